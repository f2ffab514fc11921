"""The order of nodes and edges in memory: good for the cache, for threads and for convergence."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from scvx._typing import FloatArray, IntArray, NodeArray
from scvx.graph._graph import Graph

# Momentum works best on a sweep with no direction in space, so edges go in random rounds.
_ROUNDS = 16
# Heavy edges go first, in this many classes, so that a spanning tree grown in this order is a strong one.
_CLASSES, _SAMPLED_WEIGHTS = 8, 1000
# A lane must outweigh the cost of waking a thread, and most edges must stay inside their block of nodes.
_MIN_LANE_ENTRIES = 20_000
_MAX_LANES = 64
_MAX_CROSSING = 0.15
_MAX_EDGES = 2**31 - 1  # The kernels number them by ints.


class Layout(NamedTuple):
    """Node i is row ``rows[i]``, row r is node ``nodes[r]``, and edge l is ``graph.edges[order[l]]``."""

    rows: IntArray
    nodes: NodeArray
    order: IntArray
    edges: NodeArray
    weights: FloatArray
    lanes: IntArray


def arrange(graph: Graph, p: int) -> Layout:
    """It depends on the problem alone, so that results do not depend on the number of threads."""
    order = np.flatnonzero(graph.weights)
    if len(order) > _MAX_EDGES:
        raise ValueError(f"graph has {len(order):,} edges, over {_MAX_EDGES:,}; use scvx.knn_graph(X)")
    edges = graph.edges.astype(np.intc).take(order, axis=0)
    rows, nodes = np.arange(graph.n), np.arange(graph.n, dtype=np.intc)
    groups = np.random.default_rng(0).integers(_ROUNDS, size=len(order), dtype=np.int16)
    groups += _ROUNDS * _weight_classes(graph.weights.take(order))
    lanes = np.array([[0, len(order)]], dtype=np.intp)
    if (most := min(len(order) * p // _MIN_LANE_ENTRIES, _MAX_LANES)) > 1:
        rows = _banded_order(edges, graph.n)
        nodes[rows] = nodes.copy()
        edges = nodes.take(edges)
        lane_of_edge, lanes = _assign_lanes(edges, graph.n, most)
        groups += _ROUNDS * _CLASSES * lane_of_edge
    shuffle = np.argsort(groups, kind="stable")
    order = order.take(shuffle)
    return Layout(rows, nodes, order, edges.take(shuffle, axis=0), graph.weights.take(order), lanes)


def pays_for_threads(lanes: IntArray, p: int) -> bool:
    """Whether lanes that were cut for more columns are still long enough with ``p``."""
    return bool(lanes[-1, -1] * p >= 2 * _MIN_LANE_ENTRIES)


def _weight_classes(weights: FloatArray) -> NDArray[np.int16]:
    """Classes of about equal size, numbered from the heaviest."""
    sample = np.sort(weights[:: len(weights) // _SAMPLED_WEIGHTS + 1])
    classes = np.zeros(len(weights), dtype=np.int16)
    for bound in sample[len(sample) * np.arange(1, _CLASSES) // _CLASSES] if len(sample) else ():
        classes += weights < bound
    return classes


def _banded_order(edges: NodeArray, n: int) -> IntArray:
    upper = sparse.csr_array((np.ones(len(edges), dtype=np.int8), tuple(edges.T)), shape=(n, n))
    order: IntArray = csgraph.reverse_cuthill_mckee(upper + upper.T, symmetric_mode=True).astype(np.intp)
    return order


def _assign_lanes(edges: NodeArray, n: int, most: int) -> tuple[IntArray, IntArray]:
    """Three phases: edges within a block of nodes, edges across the seam of two blocks, and the rest."""
    count = 1 << (most.bit_length() - 1)
    while True:
        first, second = (np.arange(n) * (2 * count) // n).astype(np.int16).take(edges).T  # Half blocks.
        within = first // 2 == second // 2
        if count <= 2 or within.mean() >= 1 - _MAX_CROSSING:
            break
        count //= 2
    across = np.where(np.abs(first - second) == 1, count + np.minimum(first, second) // 2, 2 * count)
    lane_of_edge = np.where(within, first // 2, across)
    starts = np.concatenate([[0], np.cumsum(np.bincount(lane_of_edge, minlength=3 * count))])
    return lane_of_edge, np.stack([starts[phase * count : (phase + 1) * count + 1] for phase in range(3)])
