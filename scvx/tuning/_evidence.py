"""The table that the test for clusters looks at: the data, less what would pass for clusters and is not."""

import math

import numpy as np

from scvx import _defaults
from scvx._labels import first_members
from scvx._thinning import evenly
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx.graph._measures import EUCLIDEAN, Lookup, Measure, SharedColumns
from scvx.graph._neighbors import nearest_neighbors
from scvx.graph._ties import rounding_steps
from scvx.model._recipe import default_neighbors
from scvx.model._rows import DistinctRows, count_records

_MIN_ROWS = 8
_MAX_COPIES = 10**7
# Axes that find this share of the given neighbours show the data. Further ones only bend the picture.
_ENOUGH_NEIGHBORS = 0.5


def evidence(
    rows: DistinctRows, columns: BoolArray, rng: np.random.Generator, measure: Measure = EUCLIDEAN
) -> FloatArray:
    """Rows that count as independent, with their rounding undone by noise of one rounding step."""
    X, originals = rows.observed[:, columns], first_members(rows.units)
    if isinstance(measure, Lookup):
        X = X[:, : _count_faithful_axes(X, measure.points(X, first_members(rows.inverse)), measure)]
    elif isinstance(measure, SharedColumns):
        X = _one_column_each(X, measure.variables)
    X = X - np.nanmin(X, axis=0)
    X = X[:, np.nanmax(X, axis=0) > 0]
    steps = rounding_steps(X[originals])
    with np.errstate(divide="ignore"):
        log_cells = np.log1p(np.nanmax(X, axis=0) / steps).sum()
    copies = rows.counts if rows.are_frequencies else np.bincount(rows.inverse).astype(float)
    n, count = copies.sum(), len(originals)
    if log_cells < math.log(10 * n) or count < _MIN_ROWS:  # On a coarse lattice, rows are equal by chance.
        chosen = np.repeat(np.arange(len(X)), np.ceil(copies * min(_MAX_COPIES / n, 1)).astype(np.intp))
    else:
        chosen = np.repeat(originals, np.minimum(count_records(rows.units, copies), _MAX_COPIES))
    if count < _MIN_ROWS and log_cells > math.log(1.9 * count):
        steps = steps / n  # A few points that leave most of their lattice empty were not rounded to it.
    X = X[rng.permutation(chosen)[: _defaults.TEST_ROWS]]
    dithered: FloatArray = X + steps * rng.uniform(-0.5, 0.5, X.shape)
    return dithered[:, np.count_nonzero(~np.isnan(X), axis=0) >= _MIN_ROWS]


def _count_faithful_axes(X: FloatArray, points: FloatArray, measure: Lookup) -> int:
    """Scaling a distance that is not Euclidean adds axes that are curved functions of the first ones."""
    probes = evenly(len(X), _defaults.TEST_ROWS)
    X, points = X[probes], points[probes]
    k = default_neighbors(len(X))
    given = measure.neighbors(points, k, tie_free=True, progress=False)[0]
    for count in range(2, X.shape[1]):
        found = nearest_neighbors(X[:, :count], k)[0]
        if (found[:, :, None] == given[:, None]).any(axis=2).mean() >= _ENOUGH_NEIGHBORS:
            return count
    return int(X.shape[1])


def _one_column_each(X: FloatArray, variables: IntArray) -> FloatArray:
    """A category's indicators become the rank of its level by frequency, which has one mode."""
    blocks = np.split(X, first_members(variables)[1:], axis=1)
    ranks = (np.argsort(np.argsort(np.nansum(block, axis=0), kind="stable")) + 1 for block in blocks)
    return np.column_stack([block @ rank for block, rank in zip(blocks, ranks, strict=True)])
