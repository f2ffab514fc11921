"""From centroids, which draw together but never coincide, to a label for every row."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist

from scvx._biconvex._branches import Distances
from scvx._biconvex._tree_cut import hybrid_cut
from scvx._labels import cluster_means, first_members, renumber
from scvx._typing import FloatArray, IntArray
from scvx._validation import require_memory
from scvx._warnings import warn

_USUAL_MIN_SIZE = 20
_BLOCK_PRODUCTS = 2**26


def require_dendrogram_memory(n: int) -> None:
    """Average linkage holds the distances of all pairs twice."""
    require_memory(
        8 * n * (n - 1),
        f"The dendrogram of n = {n:,} centroids",
        "fit a sample and predict the rest, or use scvx.SparseConvexClustering, whose graph is sparse",
    )


def partition(
    centroids: FloatArray, copies: IntArray, n_clusters: int | None, min_size: int | None, deep_split: int
) -> tuple[IntArray, FloatArray]:
    """The labels, and the average linkage they were cut from. Rows with equal ``copies`` stay together."""
    n = len(centroids)
    if n == 1:
        return np.zeros(1, dtype=np.intp), np.empty((0, 4))
    # The sweep reaches copies at different moments, which leaves their centroids slightly apart.
    condensed = _all_distances(cluster_means(centroids, copies)[copies])
    tree, distances = hierarchy.linkage(condensed, "average"), Distances(condensed, n)
    if n_clusters is None:
        labels = hybrid_cut(tree, distances, min_size or _default_min_size(n, 6), deep_split)
    else:
        labels = _cut_into(tree, n_clusters, min_size or _default_min_size(n, 4 * n_clusters))
    labels = renumber(_fill(labels, distances)[first_members(copies)][copies])
    if n_clusters is not None and labels.max() + 1 < n_clusters:
        warn(f"n_clusters = {n_clusters}, but only {labels.max() + 1} of the centroids are distinct")
    return labels, tree


def _default_min_size(n: int, parts: int) -> int:
    return int(np.clip(n // parts, 1, _USUAL_MIN_SIZE))


def _all_distances(points: FloatArray) -> FloatArray:
    """``pdist``, a block of rows at a time, so that it can be interrupted."""
    n = len(points)
    condensed, filled = np.empty(n * (n - 1) // 2), 0
    block = int(np.clip(_BLOCK_PRODUCTS // max(points.size, 1), 1, 64))
    for start in range(0, n, block):
        square = cdist(points[start : start + block], points[start:])
        upper = square[np.arange(n - start) > np.arange(len(square))[:, None]]
        condensed[filled : filled + len(upper)] = upper
        filled += len(upper)
    return condensed


def _cut_into(tree: FloatArray, n_clusters: int, min_size: int) -> IntArray:
    """The highest cut with ``n_clusters`` branches of ``min_size`` rows; the other rows get -1.

    If there is none, the size is lowered until there is. Merges at height 0 are never undone.
    """
    n = len(tree) + 1
    sizes = np.concatenate([np.ones(n), tree[:, 3]])
    child_sizes, first = sizes[tree[:, :2].astype(np.intp)], int(np.sum(tree[:, 2] == 0))
    for size in range(min(min_size, n // n_clusters), 0, -1):
        gains = (tree[:, 3] >= size).astype(int) - np.sum(child_sizes >= size, axis=1)
        counts = np.cumsum([n * (size == 1), *gains])  # Of large branches, after each number of merges.
        enough = first + np.flatnonzero(counts[first:] == n_clusters)
        if len(enough):
            branches = _branches_after(tree, enough[-1])
            return np.where(sizes[branches] >= size, branches, -1)
    return _branches_after(tree, first)


def _branches_after(tree: FloatArray, n_merges: int) -> IntArray:
    """The node that each row is under once the first ``n_merges`` merges are made."""
    n = len(tree) + 1
    tops = np.arange(2 * n - 1)
    for step in reversed(range(n_merges)):
        tops[tree[step, :2].astype(np.intp)] = tops[n + step]
    return tops[:n]


def _fill(labels: IntArray, distances: Distances) -> IntArray:
    """Put each row labelled -1 in the cluster nearest on average; with no cluster, all rows are one."""
    names, strays = np.unique(labels[labels >= 0]), np.flatnonzero(labels < 0)
    filled = labels.copy()
    if len(names) and len(strays):
        clusters = [np.flatnonzero(labels == name) for name in names]
        filled[strays] = names[distances.mean_to_each(strays, clusters).argmin(axis=1)]
    return filled
