"""Quick Gaussian mixtures, whose components borrow their shape from each other.

scikit-learn's have no such prior, and with few rows a free covariance matrix fits noise.
"""

from typing import Literal

import numpy as np
from scipy.special import softmax
from sklearn.cluster import kmeans_plusplus

from scvx._typing import FloatArray, IntArray

Freedom = Literal["none", "size", "shape"]

_STEPS, _STEPS_BEFORE_SHAPES = 15, 3
# The prior is worth this many rows for a component's size, and this many per axis for its shape.
_SIZE_PRIOR, _SHAPE_PRIOR = 3, 2
_RIDGE = 1e-3
_BLOCK_ROWS = 4096


def mixture_labels(sample: FloatArray, points: FloatArray, k: int, freedom: Freedom, seed: int) -> IntArray:
    """Fit k components to ``sample`` by a few steps of EM, and give each point to the likeliest.

    ``freedom`` is how their covariances may differ.
    """
    n, p = sample.shape
    starts = kmeans_plusplus(sample, k, random_state=seed)[0]
    shares = np.eye(k)[:, np.sum((sample - starts[:, None]) ** 2, axis=2).argmin(axis=0)]
    sizes, ridge = np.ones((k, 1, 1)), _RIDGE * sample.var(axis=0).mean() * np.eye(p)
    for step in range(_STEPS):
        counts = shares.sum(axis=1)[:, None, None] + 1e-9
        means = shares[:, None] @ sample / counts
        residuals = sample - means
        scatters = (residuals * shares[..., None]).mT @ residuals
        shape = np.sum(scatters / sizes, axis=0) / n + ridge
        if freedom != "none":
            spreads = np.sum(scatters * np.linalg.inv(shape), axis=(1, 2), keepdims=True) / p
            sizes = (spreads + _SIZE_PRIOR * sizes.mean()) / (counts + _SIZE_PRIOR)
        covariances = sizes * shape
        if freedom == "shape" and step >= _STEPS_BEFORE_SHAPES:
            covariances = (scatters + _SHAPE_PRIOR * p * covariances) / (counts + _SHAPE_PRIOR * p)
        roots = np.linalg.cholesky(np.linalg.inv(covariances))
        shares = softmax(_log_densities(residuals, roots, counts), axis=0)
    blocks = (points[start : start + _BLOCK_ROWS] for start in range(0, len(points), _BLOCK_ROWS))
    return np.concatenate([_log_densities(block - means, roots, counts).argmax(axis=0) for block in blocks])


def _log_densities(residuals: FloatArray, roots: FloatArray, counts: FloatArray) -> FloatArray:
    """Of each row under each component, times the component's share, up to a constant."""
    whitened = residuals @ roots
    heights = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1) + np.log1p(counts.ravel())
    densities: FloatArray = heights[:, None] - np.einsum("kni,kni->kn", whitened, whitened) / 2
    return densities
