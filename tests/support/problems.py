"""Seeded clustering problems for the solver tests."""

import numpy as np

import scvx


def blobs(seed, n=24, p=4, n_neighbors=4):
    """Three noisy groups away from the origin, whose later columns separate them less and less."""
    rng = np.random.default_rng(seed)
    centers = 3 * rng.normal(size=(3, p)) / (1 + np.arange(p))
    X = 5 + centers[rng.integers(3, size=n)] + rng.normal(size=(n, p))
    return X, scvx.knn_graph(X, n_neighbors)


def holed(seed, n=24, p=4, n_neighbors=4, share=0.2):
    """``blobs`` with a share of the cells missing, but no whole row. The graph is the complete data's."""
    X, graph = blobs(seed, n, p, n_neighbors)
    rng = np.random.default_rng(seed + 1)
    missing = rng.random(X.shape) < share
    missing[np.arange(n), rng.integers(p, size=n)] &= ~missing.all(axis=1)
    missing[0] &= ~missing.all(axis=0)
    return np.where(missing, np.nan, X), graph
