"""Rows that are equally far apart, or all but equal: neither may be left to rounding."""

import numpy as np
from scipy.spatial.distance import cdist

from scvx import _defaults
from scvx._labels import large_groups, linked_groups
from scvx._thinning import evenly
from scvx._typing import FloatArray, IntArray
from scvx.graph._neighbors import squared_edge_lengths

# In units of the neighbours' distance: far above rounding, and far below any real difference.
JITTER = 1e-8
# In units of the data's spread: rows this close are copies however many there are.
_COPY_PRECISION = 1e-7
_PROBES, _PROJECTIONS = 64, 3


def break_ties(X: FloatArray, k: int) -> FloatArray:
    """X with a fixed, tiny jitter, so that its neighbours do not change with its unit or origin."""
    noise = np.random.default_rng(0).random(X.shape) - 0.5
    jittered: FloatArray = X + JITTER * _neighbor_distance(X, k) * noise
    return jittered


def near_copies(X: FloatArray, min_cluster_size: int) -> IntArray:
    """Give one label to distinct rows that are far closer together than neighbours usually are.

    Such rows follow each other in nearly any projection, so no search for neighbours is needed. Enough of
    them are a tight cluster instead, unless they differ by little more than rounding.
    """
    spread = np.sqrt(np.median(squares_from_median(X)))
    usual = _neighbor_distance(X, min(_defaults.MAX_NEIGHBORS, len(X) // 4))
    directions = np.random.default_rng(0).normal(size=(X.shape[1], _PROJECTIONS))
    orders = np.argsort((X - X[len(X) // 2]) @ directions, axis=0)
    pairs = np.column_stack([orders[:-1].ravel(), orders[1:].ravel()])
    lengths = np.sqrt(squared_edge_lengths(X, pairs))
    close = lengths < _defaults.COPY_DISTANCE * usual
    groups = linked_groups(pairs[close], len(X))
    close &= ~large_groups(groups, min_cluster_size)[groups[pairs[:, 0]]]
    return linked_groups(pairs[close | (lengths < _COPY_PRECISION * spread)], len(X))


def squares_from_median(X: FloatArray) -> FloatArray:
    """The squared distance of each row from the columns' medians."""
    centred = X - np.median(X, axis=0)
    squares: FloatArray = np.einsum("ij,ij->i", centred, centred)
    return squares


def rounding_steps(X: FloatArray) -> FloatArray:
    """The smallest difference between two values of each column; 0 for a constant one."""
    ordered = np.sort(X, axis=0)
    gaps, known = np.diff(ordered, axis=0), np.count_nonzero(~np.isnan(X), axis=0)
    low, high = np.take_along_axis(ordered, np.array([known // 20, known - 1 - known // 20]), axis=0)
    real = gaps > _COPY_PRECISION * (high - low)
    steps = np.where(real, gaps, np.inf).min(axis=0, initial=np.inf)
    return np.where(np.isfinite(steps), steps, 0.0)


def _neighbor_distance(X: FloatArray, k: int) -> float:
    """The median distance from a row to its k-th neighbour, judged on a few rows."""
    k, probes = min(k, len(X) - 1), X[evenly(len(X), _PROBES)]
    return float(np.median([np.partition(cdist(row[None], X)[0], k)[k] for row in probes]))
