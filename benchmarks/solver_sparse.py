"""The Setting 4 grid beside R's scvxclust, run to the same objective: python -m benchmarks.solver_sparse"""

import itertools
import warnings
from functools import partial

import numpy as np

import scvx
from benchmarks import workloads
from benchmarks._common import best_time, print_table
from benchmarks.mirrors import Job, run_in_r
from benchmarks.workloads import SETTING4_GAMMA2, Workload
from scvx.r_compat._session import attach

TOL = 1e-6
MAX_PASSES = 10_000  # R's default.


def passes_needed(work: Workload, arguments: dict[str, object], fit: scvx.Fit) -> int:
    """The fewest passes, to within 5%, after which R's objective is as good as `fit` is certified to be.

    The search runs on the mirror, whose iterates are R's.
    """

    def suffices(passes: int) -> bool:
        centroids = scvx.scvxclust(**arguments, max_iter=passes).U[0]
        return bool(work.objective(centroids, fit.gamma, fit.gamma2) * (1 - TOL) <= fit.objective)

    low, high = 0, 1
    while high < MAX_PASSES and not suffices(high):
        low, high = high, min(2 * high, MAX_PASSES)
    while high - low > max(1, 0.05 * high):
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def time_grid(work: Workload, inner: str, n_threads: int) -> tuple[float, scvx.Path]:
    """``inner`` names the parameter that changes from one fit to the next."""
    gammas, gamma2 = np.meshgrid(work.gammas, SETTING4_GAMMA2, indexing="xy" if inner == "gamma" else "ij")
    options = {"gamma2": gamma2.ravel(), "tol": TOL, "n_threads": n_threads, "progress": False}
    return best_time(partial(scvx.solve_path, work.X, work.graph, gammas.ravel(), **options), repeats=15)


def main() -> None:
    attach("scvxclustr")
    work = workloads.setting4()
    (n, p), w = work.X.shape, work.graph.to_pair_weights()
    runs = {key: time_grid(work, *key) for key in itertools.product(("gamma", "gamma2"), (1, 2))}

    shared = {
        "X": work.X,
        "w": w,
        "Gamma2_weight": np.ones(p),
        "nu": scvx.AMA_step_size(w, n),
        "tol_abs": 0.0,
    }
    theirs, total_passes, excess = 0.0, 0, 0.0
    for fit in runs["gamma", 1][1]:
        arguments = {**shared, "Gamma1": fit.gamma, "Gamma2": fit.gamma2}
        passes = passes_needed(work, arguments, fit)
        seconds, result = run_in_r(Job("", "", "scvxclust", arguments, passes), passes)
        theirs, total_passes = theirs + seconds, total_passes + passes
        excess = max(excess, work.objective(result.U[0], fit.gamma, fit.gamma2) / fit.objective - 1)
    rows = [[f"R (worst excess objective {excess:.0e})", 1, theirs, total_passes, ""]]
    for (inner, n_threads), (ours, path) in runs.items():
        iterations = sum(fit.n_iter for fit in path)
        rows.append(
            [f"scvx, {inner} in the inner loop", n_threads, ours, iterations, f"{theirs / ours:.0f}x"]
        )
    print_table(["solver", "threads", "seconds", "iterations", "ratio"], rows)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):  # The mirror says that each run stopped at max_iter.
        main()
