"""Exact nearest neighbours without an n x n matrix."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from scvx._kernels.neighbors import Tree
from scvx._progress import progress_bar
from scvx._threads import thread_count
from scvx._typing import BoolArray, FloatArray, IntArray

# With more columns matrix products are faster than the tree, and with more neighbours its sorted lists slow.
_TREE_MAX_FEATURES, _TREE_MAX_NEIGHBORS = 100, 200
# Ties are left to SciPy's tree up to this many columns, and to the products beyond, so that graphs of tied
# data are the same in every version. Squared distances are tied if they differ by this share.
_SCIPY_MAX_FEATURES, _TIED = 12, 1e-11
_BLOCK_ENTRIES = 2**21
_BLOCK_ROWS = 2048
_CANCELLATION = 1e-8


def nearest_neighbors(
    X: FloatArray, k: int, *, tie_free: bool = False, progress: bool | None = False
) -> tuple[IntArray, FloatArray]:
    """The min(k, n - 1) nearest other rows of each row, nearest first, and their squared distances."""
    return without_self(*nearest_rows(X, X, min(k + 1, len(X)), tie_free=tie_free, progress=progress))


def without_self(found: IntArray, squared: FloatArray) -> tuple[IntArray, FloatArray]:
    """From each row's nearest rows to its nearest other rows."""
    n, k = found.shape
    others = other_than_self(found, np.arange(n))
    return found[others].reshape(n, k - 1), squared[others].reshape(n, k - 1)


def other_than_self(found: IntArray, rows: IntArray) -> BoolArray:
    """Mark all but one entry in the list of nearest rows of each of ``rows``: itself, or else the last."""
    others: BoolArray = found != rows[:, None]
    others[others.all(axis=1), -1] = False  # Among many duplicates a row may miss its own list.
    return others


def nearest_rows(
    queries: FloatArray,
    reference: FloatArray,
    k: int,
    *,
    tie_free: bool = False,
    progress: bool | None = False,
) -> tuple[IntArray, FloatArray]:
    """The k nearest rows of ``reference`` for each query, nearest first, and their squared distances.

    ``tie_free`` says that it does not matter which of two equally near rows comes first.
    """
    if not 0 < reference.shape[1] <= _TREE_MAX_FEATURES or k > _TREE_MAX_NEIGHBORS:
        return _nearest_with_ties(queries, reference, k, progress)
    found, squared = _nearest_in_tree(queries, reference, k if tie_free else k + 1, progress)
    if tie_free:
        return found, squared
    tied = np.flatnonzero((squared[:, :-1] >= (1 - _TIED) * squared[:, 1:]).any(axis=1))
    found, squared = found[:, :k], squared[:, :k]
    if len(tied):
        found[tied], squared[tied] = _nearest_with_ties(queries[tied], reference, k, progress)
    return found, squared


def squared_edge_lengths(X: FloatArray, edges: IntArray) -> FloatArray:
    """Squared distance between the ends of each edge."""
    squared = np.empty(len(edges))
    block = max(1, _BLOCK_ENTRIES // X.shape[1])
    for start in range(0, len(edges), block):
        first, second = edges[start : start + block].T
        difference = X[first] - X[second]
        squared[start : start + block] = np.einsum("ij,ij->i", difference, difference)
    return squared


def row_blocks(n: int, progress: bool | None, label: str = "neighbours") -> Iterable[slice]:
    """Between blocks Python can draw the bar and see Ctrl-C."""
    blocks = [slice(start, start + _BLOCK_ROWS) for start in range(0, n, _BLOCK_ROWS)]
    return progress_bar(blocks, label, progress if len(blocks) > 2 else False)


def _nearest_in_tree(
    queries: FloatArray, reference: FloatArray, k: int, progress: bool | None
) -> tuple[IntArray, FloatArray]:
    tree = Tree(np.ascontiguousarray(reference, dtype=float))
    queries = np.ascontiguousarray(queries, dtype=float)
    homes = tree.homes(queries)
    order = np.argsort(homes)
    threads = thread_count() if len(queries) > 2 * _BLOCK_ROWS else 1
    found, squared = np.empty((len(queries), k), dtype=np.intp), np.empty((len(queries), k))
    for block in row_blocks(len(queries), progress):
        rows = order[block]
        found[rows], squared[rows] = tree.search(queries[rows], homes[rows], k, threads)
    return found, squared


def _nearest_with_ties(
    queries: FloatArray, reference: FloatArray, k: int, progress: bool | None
) -> tuple[IntArray, FloatArray]:
    tree = KDTree(reference) if reference.shape[1] <= _SCIPY_MAX_FEATURES else None
    found, squared = np.empty((len(queries), k), dtype=np.intp), np.empty((len(queries), k))
    for block in row_blocks(len(queries), progress):
        if tree is None:
            found[block], squared[block] = _nearest_by_products(queries[block], reference, k)
        else:
            found[block], distances = tree.query(queries[block], np.arange(1, k + 1))[::-1]
            squared[block] = distances**2
    return found, squared


def _nearest_by_products(queries: FloatArray, reference: FloatArray, k: int) -> tuple[IntArray, FloatArray]:
    origin = reference.mean(axis=0)  # Far from the origin, the expanded square cancels.
    centered = reference - origin
    lengths = np.einsum("ij,ij->i", centered, centered)
    found, squared = np.empty((len(queries), k), dtype=np.intp), np.empty((len(queries), k))
    step = max(16, _BLOCK_ENTRIES // len(reference))
    for start in range(0, len(queries), step):
        block = slice(start, start + step)
        rows = queries[block] - origin
        scores = (-2 * rows) @ centered.T
        scores += lengths
        offsets = np.einsum("ij,ij->i", rows, rows)
        found[block], best = _smallest(scores, k)
        squared[block] = best + offsets[:, None]
        # No origin suits all rows when some lie very far out; measure directly where digits were lost.
        lost = start + np.flatnonzero(squared[block, -1] < _CANCELLATION * offsets)
        found[lost], squared[lost] = _smallest(cdist(queries[lost], reference, "sqeuclidean"), k)
    return found, np.maximum(squared, 0)


def _smallest(scores: FloatArray, k: int) -> tuple[IntArray, FloatArray]:
    """The columns and values of the k smallest scores of each row, in increasing order."""
    columns = np.argpartition(scores, k - 1, axis=1)[:, :k]
    values = np.take_along_axis(scores, columns, axis=1)
    order = np.argsort(values, axis=1, kind="stable")
    return np.take_along_axis(columns, order, axis=1), np.take_along_axis(values, order, axis=1)
