"""The estimators' graph: an edge is strong if its ends have the same neighbours."""

import numpy as np

from scvx import _defaults
from scvx._labels import first_members, linked_groups
from scvx._thinning import evenly
from scvx._typing import FloatArray, IntArray
from scvx.graph._approximate import affordable_neighbors
from scvx.graph._bridges import bridging_edges
from scvx.graph._graph import Graph
from scvx.graph._knn import WEIGHT_FLOOR, bandwidth, distinct_edges, neighbor_edges
from scvx.graph._measures import EUCLIDEAN, Measure, Pairwise

_BLOCK_ENTRIES = 2**20
_BRIDGE_ROWS = 2000


def shared_neighbor_graph(
    points: FloatArray, k: int, progress: bool | None, measure: Measure = EUCLIDEAN
) -> Graph:
    """The edges and total weight of ``knn_graph``, with the weight moved to edges inside dense groups.

    A hub is near many rows that have little else in common, so its edges become weak.
    """
    if isinstance(measure, Pairwise):
        neighbors, squared = measure.neighbors(points, k, tie_free=True, progress=progress)
    else:
        neighbors, squared = affordable_neighbors(points, k, progress)
    edges = _connect(points, neighbor_edges(neighbors), measure)
    if not len(edges):
        return Graph(len(points), edges)
    closeness = np.exp(-0.5 * measure.lengths(points, edges) / (bandwidth(squared, 1.0) or 1.0))
    weights = closeness * overlap(neighbors, edges) ** _defaults.OVERLAP_POWER
    return Graph(len(points), edges, np.maximum(weights * (closeness.sum() / weights.sum()), WEIGHT_FLOOR))


def overlap(neighbors: IntArray, edges: IntArray) -> FloatArray:
    """For each edge, the Jaccard index of its ends' neighbourhoods; a row belongs to its own."""
    n, size = len(neighbors), neighbors.shape[1] + 1
    members, shared = np.column_stack([np.arange(n), neighbors]).astype(np.intc), np.empty(len(edges))
    step = max(_BLOCK_ENTRIES // size, 1)
    for start in range(0, len(edges), step):
        both = np.sort(members[edges[start : start + step]].reshape(-1, 2 * size), axis=1)
        shared[start : start + step] = np.count_nonzero(both[:, 1:] == both[:, :-1], axis=1)
    indices: FloatArray = shared / (2 * size - shared)
    return indices


def _connect(points: FloatArray, edges: IntArray, measure: Measure) -> IntArray:
    """Add short edges between the components. They get the least weight, so a sample of rows will do."""
    n, components = len(points), linked_groups(edges, len(points))
    rows = np.union1d(np.arange(n)[evenly(n, _BRIDGE_ROWS)], first_members(components))
    bridges = bridging_edges(points[rows], components[rows], measure)
    return np.vstack([edges, distinct_edges(rows[bridges], n)])
