"""How often the estimators claim clusters in a single cloud: python -m benchmarks.structureless [DRAWS].

The number of bootstrap pairs has no part in that answer, so only two are drawn.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import pdist

import scvx
from benchmarks._cases import awkward_clouds, structureless
from benchmarks._common import print_table
from scvx._typing import FloatArray

FIRST_SEED = 30_000
ESTIMATORS = (scvx.ConvexClustering, scvx.SparseConvexClustering)
Families = Callable[[np.random.Generator], Iterator[tuple[str, FloatArray]]]


def rows(families: Families, draws: int) -> Iterator[list[str]]:
    claims: Counter[tuple[str, type]] = Counter()
    shapes = {}
    for seed in range(FIRST_SEED, FIRST_SEED + draws):
        for name, X in families(np.random.default_rng(seed)):
            shapes[name] = "{} x {}".format(*X.shape)
            for estimator in ESTIMATORS:
                model = estimator(n_pairs=2, random_state=seed, progress=False).fit(X)
                claims[name, estimator] += model.n_clusters_ > 1
    for name, shape in shapes.items():
        yield [name, shape, *(f"{claims[name, estimator]} of {draws}" for estimator in ESTIMATORS)]
    totals = (sum(claims[name, estimator] for name in shapes) for estimator in ESTIMATORS)
    yield ["all", "", *(f"{total / draws / len(shapes):.1%}" for total in totals)]


def distance_rows(draws: int) -> Iterator[list[str]]:
    """One normal cloud of 150 x 5, known only by its distances."""
    for distance in ("euclidean", "cityblock", "chebyshev", "correlation"):
        claims = 0
        for seed in range(FIRST_SEED, FIRST_SEED + draws):
            X = pdist(np.random.default_rng(seed).normal(size=(150, 5)), distance)
            model = scvx.ConvexClustering(metric="precomputed", n_pairs=2, random_state=seed, progress=False)
            claims += model.fit(X).n_clusters_ > 1
        yield [distance, f"{claims} of {draws}"]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    header = ["cloud", "size", *(estimator.__name__ for estimator in ESTIMATORS)]
    print_table(header, rows(structureless, count))
    print_table(header, rows(awkward_clouds, count // 4))
    print_table(["distance", "ConvexClustering"], distance_rows(count))
