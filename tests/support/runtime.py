"""Threads and Ctrl-C. A test that compares numbers of threads skips where only one would ever run."""

import _thread
import signal
import threading
import time

import joblib
import pytest

from scvx._threads import thread_count
from scvx.solvers._layout import arrange, pays_for_threads

needs_threads = pytest.mark.skipif(
    min(thread_count(2), joblib.cpu_count()) < 2, reason="needs two cores, and kernels built with OpenMP"
)


def skip_unless_threaded(X, graph):
    """The solver keeps a small problem on one thread, however many it is given."""
    lanes = arrange(graph, X.shape[1]).lanes
    if lanes.shape[1] <= 2 or not pays_for_threads(lanes, X.shape[1]):
        pytest.skip("this problem is too small to be shared among threads")


def seconds_to_stop(job, after=0.15):
    """CPU seconds, which a busy machine does not stretch, from Ctrl-C until the job gives way."""
    pressed = []

    def press():
        pressed.append(time.process_time())
        _thread.interrupt_main()

    # A process started in the background ignores SIGINT, and the job would then never end.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(after, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            job()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    return time.process_time() - pressed[0]
