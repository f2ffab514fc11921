"""The parameters that a fitted network gives to rows of known and of new nodes.

A new node takes the weighted geometric median of its neighbours' parameters (Hallac et al., 2015).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from scvx._network._task import Task, as_node_ids
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_matrix, as_vector
from scvx._warnings import warn_convergence
from scvx.graph._neighbors import nearest_rows
from scvx.losses._blocks import membership

_TOLERANCE, _MAX_ITER = 1e-9, 10_000
_BLOCK_CELLS = 2**21


def row_parameters(
    task: Task,
    labels: IntArray,
    centers: FloatArray,
    X: FloatArray,
    nodes: ArrayLike | None,
    neighbors: Any,
    n_nearest: int,
) -> FloatArray:
    """One row of parameters for each row of X; ``labels`` and ``centers`` are those of the nodes."""
    known = np.full(len(X), -1) if nodes is None else task.node_ids.get_indexer(as_node_ids(nodes, len(X)))
    parameters, new = centers[labels[known]], np.flatnonzero(known < 0)
    if len(new):
        weights = (
            _nearest_nodes(task, X[new], n_nearest)
            if neighbors is None
            else _as_neighbors(neighbors, (len(X), len(labels)), new)
        )
        to_clusters = sparse.csr_array(weights @ membership(labels).T)
        to_clusters.eliminate_zeros()
        parameters[new] = weber_points(centers, to_clusters)
    return parameters


def _nearest_nodes(task: Task, X: FloatArray, k: int) -> sparse.csr_array:
    """The nodes of the nearest training rows, by inverse distance; rows at distance 0 take all the weight."""
    found, squared = nearest_rows(X, task.X, min(k, len(task.X)))
    weights = np.sqrt(np.divide(squared[:, :1], squared, out=np.ones_like(squared), where=squared > 0))
    entries = np.repeat(np.arange(len(X)), found.shape[1]), task.nodes[found].ravel()
    return sparse.csr_array((weights.ravel(), entries), shape=(len(X), len(task.node_ids)))


def _as_neighbors(value: Any, shape: tuple[int, int], new: IntArray) -> sparse.csr_array:
    weights = sparse.csr_array(
        value if sparse.issparse(value) else as_matrix(value, "neighbors"), dtype=float
    )
    if weights.shape != shape:
        raise ValueError(f"neighbors must have shape {shape}, rows of X by known nodes, got {weights.shape}")
    as_vector(weights.data, "neighbors", minimum=0)
    lonely = new[weights.sum(axis=1)[new] == 0]
    if len(lonely):
        raise ValueError(f"neighbors row {lonely[0]} has no positive weight, and that row's node is new")
    return weights[new]


def weber_points(centers: FloatArray, weights: sparse.csr_array) -> FloatArray:
    """For each row w of ``weights``, a minimizer of sum_k w_k |x - centers_k|_2. No row may be empty."""
    counts = np.diff(weights.indptr)
    points = np.empty((len(counts), centers.shape[1]))
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        n_blocks = 1 + len(rows) * count * centers.shape[1] // _BLOCK_CELLS
        for block in np.array_split(rows, min(n_blocks, len(rows))):
            entries = weights.indptr[block, None] + np.arange(count)
            shares = weights.data[entries] / weights.data[entries].sum(axis=1, keepdims=True)
            points[block] = _medians(centers[weights.indices[entries]], shares)
    return points


def _medians(anchors: FloatArray, shares: FloatArray) -> FloatArray:
    """Weiszfeld's iteration, with the nearest anchor's term kept exact, so medians can land on it."""
    points: FloatArray = anchors[np.arange(len(anchors)), shares.argmax(axis=1)]
    enough = _TOLERANCE * np.ptp(anchors, axis=1).max(axis=1)
    active = np.flatnonzero(shares.max(axis=1) < 0.5)  # An anchor with half the weight is the median.
    for _ in range(_MAX_ITER):
        if not len(active):
            return points
        stepped = _step(points[active], anchors[active], shares[active])
        moving = np.abs(stepped - points[active]).max(axis=1) > enough[active]
        points[active], active = stepped, active[moving]
    warn_convergence(f"The geometric median of {len(active)} new node(s) did not settle.")
    return points


def _step(points: FloatArray, anchors: FloatArray, shares: FloatArray) -> FloatArray:
    rows, distances = np.arange(len(points)), np.linalg.norm(anchors - points[:, None], axis=2)
    nearest = distances.argmin(axis=1)
    distances[rows, nearest] = np.inf
    pulls, base = shares / distances, anchors[rows, nearest]
    force = np.einsum("ij,ijk->ik", pulls, anchors - base[:, None])
    strength = np.maximum(np.linalg.norm(force, axis=1), shares[rows, nearest])
    stepped: FloatArray = base + force * ((1 - shares[rows, nearest] / strength) / pulls.sum(axis=1))[:, None]
    return stepped
