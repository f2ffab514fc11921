"""What missing cells cost the solver: ``python -m benchmarks.missing``, with SCVX_DATA set."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import scvx
from benchmarks._cases import public
from benchmarks._common import Result, print_table
from scvx._typing import FloatArray

MISSING_SHARE = 0.2


def with_holes(X: FloatArray) -> FloatArray:
    missing = np.random.default_rng(0).random(X.shape) < MISSING_SHARE
    missing[missing.all(axis=1), 0] = False
    return np.where(missing, np.nan, X)


def cpu_time(run: Callable[[], Result], repeats: int) -> tuple[float, Result]:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = run()
        times.append(time.process_time() - start)
    return min(times), result


def has_clusters(fit: scvx.Fit) -> bool:
    """Whether nine rows in ten are in clusters of some size."""
    sizes, n = np.bincount(fit.labels), len(fit.labels)
    return bool(sizes[sizes >= np.sqrt(n) / 2].sum() >= 0.9 * n)


def rows() -> Iterator[list[object]]:
    for case in public("tables"):
        X = with_holes(case.X)
        graph = scvx.knn_graph(X, missing="impute")
        options = {"graph": graph, "missing": "impute", "n_threads": 1}
        complete_path = cpu_time(partial(scvx.solve_path, case.X, **options), 1)[0]
        path_time, path = cpu_time(partial(scvx.solve_path, X, **options), 1)
        gamma = next(fit.gamma for fit in path if has_clusters(fit))
        complete_fit = cpu_time(partial(scvx.solve, case.X, gamma=gamma, **options), 3)[0]
        fit_time, fit = cpu_time(partial(scvx.solve, X, gamma=gamma, **options), 3)
        name = "{} {} x {}".format(case.name, *X.shape)
        one = [fit.n_clusters, fit.info["fills"], fit_time, f"{fit_time / complete_fit:.1f}"]
        certified = f"{sum(fit.converged for fit in path)} of {len(path)}"
        yield [name, *one, certified, path_time, f"{path_time / complete_path:.1f}"]


if __name__ == "__main__":
    header = ["data", "clusters", "fills", "one fit, s", "ratio", "path: certified", "path, s", "ratio"]
    print_table(header, rows())
