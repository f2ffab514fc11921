"""Labels for strays and for rows that a fit has not seen, by a vote of their neighbours."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from scvx._typing import FloatArray, IntArray
from scvx.graph._graph import Graph
from scvx.graph._measures import Measure
from scvx.graph._neighbors import squared_edge_lengths

_VOTERS = 5


def spread_labels(points: FloatArray, labels: IntArray, measure: Measure) -> IntArray:
    """Replace each negative label by the vote of the points that have one."""
    result, unknown = labels.copy(), labels < 0
    if unknown.any():
        result[unknown] = vote(points[unknown], points[~unknown], labels[~unknown], measure)
    return result


def follow_edges(X: FloatArray, graph: Graph, labels: IntArray) -> IntArray:
    """Replace each negative label by the first that a path of short, strong edges reaches, if any does."""
    if (labels >= 0).all():
        return labels
    edges, weights = graph.edges[graph.weights > 0], graph.weights[graph.weights > 0]
    with np.errstate(over="ignore"):
        costs = np.clip(np.sqrt(squared_edge_lengths(X, edges)) / weights, 1e-290, 1e290)
    matrix = sparse.csr_array((costs, tuple(edges.T.astype(np.intc))), shape=(graph.n, graph.n))
    sources = dijkstra(matrix, False, np.flatnonzero(labels >= 0), return_predecessors=True, min_only=True)[2]
    return np.where(sources >= 0, labels[np.maximum(sources, 0)], labels)


def vote(queries: FloatArray, reference: FloatArray, labels: IntArray, measure: Measure) -> IntArray:
    """The label that weighs most among the nearest reference rows, each weighing 1 / distance.

    A query that equals a reference row gets that row's label.
    """
    if (labels == labels[0]).all():
        return np.full(len(queries), labels[0])
    found, squared = measure.nearest(queries, reference, min(_VOTERS, len(reference)))
    weights = np.sqrt(np.divide(squared[:, :1], squared, out=np.ones_like(squared), where=squared > 0))
    ballots = labels[found]
    support = np.einsum("ijk,ik->ij", ballots[:, :, None] == ballots[:, None, :], weights)
    winners: IntArray = ballots[np.arange(len(queries)), support.argmax(axis=1)]
    return winners
