"""The hybrid dynamic tree cut of Langfelder, Zhang and Horvath (2008)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform

from scvx._biconvex._branches import Distances, Forest, Shape
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_choice, as_count, as_flag, as_matrix, as_scalar, as_vector

# The largest core scatter at each deep_split, as a share of the heights between the floor and the cut.
_MAX_SCATTER = (0.64, 0.73, 0.82, 0.91, 0.95)
_GAP_PER_SLACK = 0.75
_FLOOR_QUANTILE, _CUT_SHARE = 0.05, 0.99


def dynamic_tree_cut(
    linkage: ArrayLike,
    distances: ArrayLike,
    *,
    min_cluster_size: int = 20,
    deep_split: int = 1,
    cut_height: float | None = None,
    assign_strays: bool = True,
) -> IntArray:
    """Cut a dendrogram where its branches have the shape of clusters, at whatever height that is.

    This is the hybrid method of Langfelder, Zhang and Horvath (2008), with the defaults of R's
    ``cutreeHybrid``. A branch is a cluster if it is large enough, its core is tight, and a gap separates
    the core from the rest of the tree. Rows between clusters then join the nearest one on their branch.

    Parameters
    ----------
    linkage : array_like of shape (n - 1, 4)
        From ``scipy.cluster.hierarchy.linkage``, with heights that never fall. The method is meant for
        average linkage.
    distances : array_like of shape (n (n - 1) / 2,) or (n, n)
        The distances that the dendrogram was built from.
    min_cluster_size : int
    deep_split : {0, 1, 2, 3, 4}
        Higher values give more and smaller clusters.
    cut_height : float, optional
        Nothing is joined above it. By default 99% of the way from the 5th percentile of the heights to
        the highest.
    assign_strays : bool
        Whether rows between clusters join one (R's ``pamStage``).

    Returns
    -------
    ndarray of shape (n,)
        0 for the largest cluster, 1 for the next, and so on; -1 for a row in none. R's labels are 1 higher.

    Examples
    --------
    >>> import numpy as np
    >>> import scvx
    >>> from scipy.cluster.hierarchy import linkage
    >>> from scipy.spatial.distance import pdist
    >>> centers = np.repeat([[0, 0], [20, 0], [0, 20]], [40, 30, 25], axis=0)
    >>> distances = pdist(np.random.default_rng(0).normal(centers))
    >>> np.bincount(scvx.dynamic_tree_cut(linkage(distances, "average"), distances))
    array([40, 30, 25])
    """
    tree = _as_linkage(linkage)
    pairs = Distances(_as_condensed(distances, len(tree) + 1), len(tree) + 1)
    min_size = as_count(min_cluster_size, "min_cluster_size", minimum=1)
    depth = as_deep_split(deep_split)
    height = None if cut_height is None else as_scalar(cut_height, "cut_height", minimum=0)
    assign = as_flag(assign_strays, "assign_strays")
    return hybrid_cut(tree, pairs, min_size, depth, height, assign)


def as_deep_split(value: object) -> int:
    return as_choice(value, "deep_split", range(len(_MAX_SCATTER)))


def hybrid_cut(
    tree: FloatArray,
    distances: Distances,
    min_size: int,
    deep_split: int,
    cut_height: float | None = None,
    assign_strays: bool = True,
) -> IntArray:
    """``dynamic_tree_cut`` on checked arguments."""
    labels = np.full(distances.n, -1, dtype=np.intp)
    if len(tree) == 0:
        return labels
    shape = _shape(tree[:, 2], min_size, deep_split, cut_height)
    forest = Forest(tree, distances, shape)
    for label, rows in enumerate(forest.clusters):
        labels[rows] = label
    if assign_strays:
        _assign_strays(labels, forest, distances, shape.cut_height)
    return _largest_first(labels)


def _shape(heights: FloatArray, min_size: int, deep_split: int, cut_height: float | None) -> Shape:
    floor, top = heights[max(round(_FLOOR_QUANTILE * len(heights)), 1) - 1], heights[-1]
    cut = floor + _CUT_SHARE * (top - floor) if cut_height is None else min(cut_height, top)
    share, span = _MAX_SCATTER[deep_split], cut - floor
    return Shape(min_size, floor + share * span, _GAP_PER_SLACK * (1 - share) * span, floor, cut)


def _assign_strays(labels: IntArray, forest: Forest, distances: Distances, reach: float) -> None:
    """Each stray joins the nearest cluster of its branch, if within ``reach`` or that cluster's radius."""
    clusters = [np.array(rows) for rows in forest.clusters]
    for stray in forest.strays:
        options = stray.options
        means = distances.mean_to_each(np.array(stray.rows), [clusters[i] for i in options]).mean(axis=0)
        nearest = options[means.argmin()]
        if means.min() < reach or means.min() < _radius(clusters[nearest], distances):
            labels[stray.rows] = nearest


def _radius(cluster: IntArray, distances: Distances) -> float:
    """The largest mean distance from a member to the others."""
    return float(distances.mean_to(cluster, cluster).max()) * len(cluster) / (len(cluster) - 1)


def _largest_first(labels: IntArray) -> IntArray:
    order = np.argsort(-np.bincount(labels[labels >= 0]), kind="stable")
    return np.append(np.argsort(order), -1)[labels]


def _as_linkage(value: ArrayLike) -> FloatArray:
    tree = as_matrix(value, "linkage", allow_empty=True)
    if tree.shape[1] != 4:
        raise ValueError(f"linkage must have shape (n - 1, 4), as SciPy's has, got {tree.shape}")
    n, children, heights = len(tree) + 1, tree[:, :2], tree[:, 2]
    used_once = np.array_equal(np.sort(children, axis=None), np.arange(2 * n - 2))
    if not used_once or (children.max(axis=1) >= n + np.arange(n - 1)).any():
        raise ValueError(
            "linkage is not a tree: it must join each row, and each earlier branch, exactly once"
        )
    falls = np.flatnonzero(np.diff(heights, prepend=0) < 0)
    if len(falls):
        raise ValueError(
            f"linkage must have non-negative heights that never fall, but row {falls[0]} has "
            f"{heights[falls[0]]:g}; centroid and median linkage cannot be cut"
        )
    return tree


def _as_condensed(value: ArrayLike, n: int) -> FloatArray:
    if np.ndim(value) == 2:
        square = as_matrix(value, "distances")
        if square.shape != (n, n):
            raise ValueError(f"distances must have shape ({n}, {n}) for this linkage, got {square.shape}")
        if (
            max(np.abs(square - square.T).max(), np.abs(square.diagonal()).max())
            > 1e-6 * np.abs(square).max()
        ):
            raise ValueError("distances must be symmetric with a zero diagonal")
        value = squareform(square, checks=False)
    return as_vector(value, "distances", length=n * (n - 1) // 2, per="pair of rows", minimum=0)
