"""Large problems, threads, processes, instruction sets and Ctrl-C."""

import functools
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import scvx
from support.certificates import SOLVERS, assert_certified, assert_identical, assert_same_optimum
from support.problems import blobs
from support.runtime import needs_threads, seconds_to_stop, skip_unless_threaded

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork")


def lattice(rows, columns, p):
    nodes = np.arange(rows * columns).reshape(rows, columns)
    pairs = [(nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])]
    edges = np.vstack([np.column_stack([first.ravel(), second.ravel()]) for first, second in pairs])
    return np.random.default_rng(p).normal(size=(nodes.size, p)), scvx.Graph(nodes.size, edges)


@needs_threads
@pytest.mark.parametrize(
    ("p", "options"),
    [(p, {"solver": solver}) for solver in SOLVERS for p in (3, 9)]
    + [(2, {}), (9, {"norm": 1}), (9, {"norm": np.inf}), (9, {"gamma2": 5, "gamma3": 0.1})],
)
def test_threads_do_not_change_a_bit(p, options):
    X, graph = lattice(30, 1500 // p, p)
    skip_unless_threaded(X, graph)
    one, two = (scvx.solve(X, graph, 0.3, tol=1e-3, n_threads=count, **options) for count in (1, 2))
    assert_identical(one, two)
    assert_certified(two, 1e-3)


@needs_threads
def test_threads_do_not_change_a_bit_with_missing_cells():
    X, graph = lattice(30, 1500 // 9, 9)
    skip_unless_threaded(X, graph)
    X[::3, 0] = np.nan
    one, two = (scvx.solve(X, graph, 3, tol=1e-2, missing="impute", n_threads=count) for count in (1, 2))
    assert_identical(one, two)
    assert_certified(two, 1e-2)


def test_the_threads_of_blas_do_not_change_a_bit():
    X, graph = blobs(0, n=200, p=1500)
    fits = []
    for count in (1, 2):
        with threadpool_limits(count):
            before = threadpool_info()
            if not any(pool["user_api"] == "blas" and pool["num_threads"] == count for pool in before):
                pytest.skip(f"this BLAS cannot be set to {count} thread(s)")
            fits.append(scvx.solve(X, graph, 3, tol=1e-3))
            assert threadpool_info() == before
    assert_identical(*fits)


@posix_only
@needs_threads
def test_importing_scvx_is_enough_for_thread_limits_and_forks():
    script = """
import os, scvx, threadpoolctl
if not os.fork():
    from scvx._threads import thread_count
    os._exit(thread_count(2))
with threadpoolctl.threadpool_limits(1):
    from scvx._threads import thread_count
    print(thread_count(), os.waitstatus_to_exitcode(os.wait()[1]))
"""
    environment = os.environ | {"OMP_NUM_THREADS": "2", "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, timeout=120)
    assert output.split() == [b"1", b"1"]


@needs_threads
def test_threads_on_a_graph_with_no_narrow_ordering():
    X, graph = np.random.default_rng(0).normal(size=(200, 5)), scvx.Graph.complete(200)
    skip_unless_threaded(X, graph)
    one, two = (scvx.solve(X, graph, 0.01, n_threads=count) for count in (1, 2))
    assert_identical(one, two)
    assert_certified(two)


@pytest.mark.parametrize("solver", ["auto", "ama"])
def test_more_than_65536_clusters_on_a_chain(solver):
    """Close pairs alternate between two heights: each is pulled in from both sides, and fuses."""
    nodes = np.arange(140_000)
    pairs = nodes // 2
    X, graph = (10.0 * (pairs % 2) + pairs / 1e5 + nodes % 2 / 10)[:, None], lattice(1, len(nodes), 1)[1]
    fit = scvx.solve(X, graph, 1, solver=solver, n_threads=2)
    assert_certified(fit)
    np.testing.assert_array_equal(fit.labels[2:-2], fit.labels[2] - 1 + pairs[2:-2])


def test_the_baseline_kernels_agree():
    script = (
        "import pickle, sys, scvx, scvx._kernels; assert scvx._kernels.INSTRUCTION_SET == 'baseline';"
        "pickle.dump([scvx.solve(**job) for job in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)"
    )
    variants = [{"solver": solver} for solver in SOLVERS] + [{"norm": 1}, {"norm": np.inf}, {"gamma2": 2}]
    jobs = [
        {"X": X, "graph": graph, "gamma": 1, "tol": 1e-10, **options}
        for X, graph in (blobs(p, p=p) for p in (1, 2, 3, 9))
        for options in variants
    ]
    environment = os.environ | {"SCVX_KERNELS": "baseline", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", script]
    output = subprocess.check_output(command, input=pickle.dumps(jobs), env=environment, timeout=120)
    for job, baseline in zip(jobs, pickle.loads(output), strict=True):
        fit = scvx.solve(**job)
        assert_certified(baseline, 1e-10)
        assert_same_optimum(fit, baseline.centroids, baseline.distance_bound)
        np.testing.assert_array_equal(fit.labels, baseline.labels)


def solve_on_two_threads(solver):
    return scvx.solve(*lattice(30, 100, 8), 0.3, solver=solver, tol=1e-3, n_threads=2)


def test_concurrent_calls_do_not_disturb_each_other():
    expected = [solve_on_two_threads(solver) for solver in SOLVERS]
    with ThreadPoolExecutor(4) as pool:
        for fit, other in zip(pool.map(solve_on_two_threads, 2 * SOLVERS), 2 * expected, strict=True):
            assert_identical(fit, other)


@posix_only
@needs_threads
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_forked_worker_solves_after_its_parent_used_threads():
    skip_unless_threaded(*lattice(30, 100, 8))
    expected = solve_on_two_threads("auto")
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=lambda: sender.send(solve_on_two_threads("auto")), daemon=True)
    worker.start()
    assert receiver.poll(60)
    assert_identical(receiver.recv(), expected)
    worker.join()


@pytest.mark.parametrize("solver", SOLVERS)
def test_ctrl_c_stops_a_long_solve(solver):
    X, graph = lattice(200, 200, 4)
    options = {"solver": solver, "tol": 1e-15, "max_iter": 5000, "n_threads": 1}
    assert seconds_to_stop(functools.partial(scvx.solve, X, graph, 1.2, **options)) < 1
