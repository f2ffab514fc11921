"""The factors u of the group lasso, and the values of gamma2 that suit them."""

import math

import numpy as np

from scvx._labels import cluster_means, renumber
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx.solvers._fit import Fit

_NOISE_THRESHOLD = 2.0
_GRID_SIZE = 8


def column_norms(X: FloatArray, masses: FloatArray) -> FloatArray:
    """The weighted norm of each centred column; exactly 0 for a constant one."""
    shifted = X - X[0]
    norms: FloatArray = np.sqrt(masses @ (shifted - masses @ shifted / masses.sum()) ** 2)
    return norms


def noise_gamma2(n: float) -> float:
    """With screened weights, the gamma2 that drops a feature whose cluster means are within noise.

    A feature is kept if its between-cluster sum of squares exceeds gamma2^2 times its variance. That sum is
    at most n variances, hence the cap for tiny data.
    """
    return min(_NOISE_THRESHOLD, math.sqrt(n) / 2)


def screened_weights(X: FloatArray, masses: FloatArray, passed: BoolArray) -> FloatArray:
    """The standard deviation for features that passed the screen. The rest vanish at ``noise_gamma2``."""
    n, norms = masses.sum(), column_norms(X, masses)
    weights = np.where(passed, norms / math.sqrt(n), 1.001 * norms / noise_gamma2(n))
    return np.where(norms > 0, weights, np.inf)


def between_shares(X: FloatArray, masses: FloatArray, *partitions: IntArray) -> FloatArray:
    """The share of each column's variance that lies between clusters, summed over the partitions."""
    norms = column_norms(X, masses)
    scaled = (X - masses @ X / masses.sum()) / np.where(norms > 0, norms, np.inf)
    shares = np.zeros(len(norms))
    for labels in map(renumber, partitions):
        shares += np.bincount(labels, masses) @ cluster_means(scaled, labels, masses) ** 2
    return shares


def best_markers(
    X: FloatArray, masses: FloatArray, partitions: list[IntArray], among: BoolArray, count: int
) -> BoolArray:
    """The ``count`` features with the largest share of their variance between clusters.

    The share is summed over the partitions, which gives a steadier list than any one of them.
    """
    usable = np.flatnonzero(among & (np.ptp(X, axis=0) > 0))
    shares = between_shares(X[:, usable], masses, *partitions)
    chosen = np.zeros_like(among)
    chosen[usable[np.argsort(-shares, kind="stable")[:count]]] = True
    return chosen


def adaptive_weights(pilot: Fit) -> FloatArray:
    """1 / |a_j| of a fit with gamma2 = 0, rescaled to sum to 1 / sqrt(n) (Wang et al., 2018, section 4.1)."""
    masses = np.bincount(pilot.labels, pilot.problem.sample_weight).astype(float)
    norms = column_norms(pilot.centers, masses)
    # A column that is 0 but for rounding would take the whole sum.
    alive = norms > 1e-8 * norms.max()
    weights = np.full(len(norms), np.inf)
    weights[alive] = 1 / norms[alive] / np.sum(1 / norms[alive]) / math.sqrt(masses.sum())
    return weights


def gamma2_grid(X: FloatArray, masses: FloatArray, weights: FloatArray) -> FloatArray:
    """From a penalty that few features feel to one that few survive."""
    norms = column_norms(X, masses)
    penalised = (norms > 0) & (weights > 0) & np.isfinite(weights)
    if not penalised.any():
        return np.ones(1)
    fatal = norms[penalised] / weights[penalised]
    return np.geomspace(0.2 * np.median(fatal), 0.6 * fatal.max(), _GRID_SIZE)
