"""How each constant of scvx/_defaults.py moves the scores: python -m benchmarks.sensitivity [DRAWS].

The data are simulated, on seeds that played no part in choosing the constants. To save time, the test for
clusters is skipped: benchmarks.structureless covers it.
"""

import sys
import warnings
from collections.abc import Iterator
from unittest import mock

import numpy as np

import scvx
from benchmarks._cases import KINDS, Case, simulated
from benchmarks._common import print_table
from scvx import _defaults

FIRST_SEED = 1000
# For each constant, a lower and a higher value.
CHANGES = {
    "AXES_PER_ROOT": (1.5, 4),
    "METRIC_ROUNDS": (1, 8),
    "METRIC_SHRINKAGE": (0.03, 0.3),
    "NOISE_SHRINKAGE": (0.25, 1),
    "NEIGHBORS_PER_DOUBLING": (1, 1.7),
    "MAX_NEIGHBORS": (8, 18),
    "OVERLAP_POWER": (0, 4),
    "COPY_DISTANCE": (0.005, 0.08),
    "CONSENSUS_POWER": (0, 8),
    "CONSENSUS_NOISE": (0.1, 0.4),
    "CONSENSUS_ROWS": (0.01, 10),
    "CONSENSUS_FLOOR": (0.001, 0.1),
    "SIZE_PER_ROOT": (0.25, 1),
    "GAMMA_STEP": (1.1, 1.5),
    "GAMMA_REACH": (2.5, 20),
    "CUT_PRIOR": (0, 3),
    "MAX_MARKERS": (30, 300),
    "AGREEMENT_POWER": (0.8, 3.2),
    "LEAK_POWER": (0.25, 1),
    "LEAK_FLOOR": (3e-5, 3e-3),
    "LEAK_IN_NOISE": (0.01, 1),
    "SEARCH_TOL": (1e-5, 1e-3),
}
# These are scored with no parameters, and the others with k given.
CHOOSE_THE_LEVEL = ("SIZE", "GAMMA", "AGREEMENT", "LEAK")


def mean_index(cases: list[Case], k_given: bool, sparse: bool) -> float:
    estimator = scvx.SparseConvexClustering if sparse else scvx.ConvexClustering
    options = {"n_pairs": 3, "alpha": 1, "n_jobs": 1, "random_state": 0, "progress": False}
    models = (estimator(case.k if k_given else None, **options) for case in cases)
    return float(np.mean([c.score(m.fit_predict(c.X), k_given) for c, m in zip(cases, models, strict=True)]))


def rows(data: dict[str, list[Case]]) -> Iterator[list[str]]:
    """The sparse estimator takes the wide data. A constant is scored on the task that it mainly serves."""

    def scores(k_given: bool) -> list[float]:
        return [mean_index(cases, k_given, kind == "wide") for kind, cases in data.items()]

    base = {k_given: scores(k_given) for k_given in (True, False)}
    tasks = {True: "k given", False: "no parameters"}
    for k_given, task in tasks.items():
        yield ["none", "", task, *(f"{score:.2f}" for score in base[k_given])]
    for name, values in CHANGES.items():
        k_given, changed = not name.startswith(CHOOSE_THE_LEVEL), []
        for value in values:
            with mock.patch.object(_defaults, name, value):
                changed.append(np.subtract(scores(k_given), base[k_given]))
        cells = (f"{low:+.2f}, {high:+.2f}" for low, high in zip(*changed, strict=True))
        yield [
            f"`{name}` = {getattr(_defaults, name):g}",
            "{:g}, {:g}".format(*values),
            tasks[k_given],
            *cells,
        ]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "n_clusters=.* stray rows")
    draws = int(sys.argv[1]) if sys.argv[1:] else 1
    simulations = {kind: list(simulated(kind, draws, FIRST_SEED)) for kind in KINDS}
    print_table(["constant", "changed to", "task", *KINDS], rows(simulations))
