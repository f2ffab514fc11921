"""How many bootstrap pairs to draw, and where they run."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from scvx._progress import progress_bar
from scvx._threads import thread_count
from scvx._typing import Seed
from scvx._validation import as_choice, as_count
from scvx._warnings import warn_convergence

Score = TypeVar("Score")
_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True)
class Resampling:
    """How many pairs to draw, and where to run them."""

    n_pairs: int | None
    n_jobs: int | None
    random_state: Seed
    progress: bool | None


def make_resampling(n_pairs: Any, n_jobs: Any, random_state: Any, progress: Any) -> Resampling:
    """Check the user's arguments."""
    if n_jobs is not None and (n_jobs := as_count(n_jobs, "n_jobs", minimum=-(2**31))) == 0:
        raise ValueError("n_jobs must not be 0; use 1 for one process or -1 for all cores")
    if not (random_state is None or isinstance(random_state, np.random.Generator | np.random.RandomState)):
        as_count(random_state, "random_state", maximum=2**64)
        random_state = int(random_state)
    pairs = None if n_pairs is None else as_count(n_pairs, "n_pairs", minimum=2)
    return Resampling(pairs, n_jobs, random_state, as_choice(progress, "progress", (None, True, False)))


def run_pairs(
    score: Callable[..., Score],
    arguments: Iterable[tuple[Any, ...]],
    n_pairs: int,
    resampling: Resampling,
    *,
    threads: bool = False,
) -> list[Score]:
    """Results come back in order, so the workers do not affect them.

    ``threads`` uses every core unless the caller has chosen workers or a backend. BLAS then gets one thread.
    """
    backend, configured = joblib.parallel.get_active_backend(prefer="threads")
    own = (
        threads
        and resampling.n_jobs is None
        and configured is None
        and getattr(backend, "uses_threads", False)
    )
    options = {"n_jobs": thread_count(), "prefer": "threads"} if own else {"n_jobs": resampling.n_jobs}
    parallel = joblib.Parallel(
        return_as="generator" if backend.supports_return_generator else "list", **options
    )
    with _thread_pools().limit(limits=1, user_api="blas") if own else nullcontext():
        scores = parallel(joblib.delayed(score)(*pair) for pair in arguments)
        return list(progress_bar(scores, "bootstrap pairs", resampling.progress, n_pairs))


def warn_missed(missed: int, total: int) -> None:
    """One warning for all the fits that missed their tolerance."""
    if missed:
        warn_convergence(
            f"{missed} of the {total} fits of stability selection missed tol. Raise max_iter or tol."
        )
