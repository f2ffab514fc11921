"""Step 4 of Algorithm 1: nearest-neighbour affinities in a metric that changes at every iteration."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from scvx._biconvex._table import Table
from scvx._kernels import biconvex as kernel
from scvx._typing import FloatArray, IntArray
from scvx.graph._graph import Graph
from scvx.graph._neighbors import nearest_rows, other_than_self

_SPARE_CANDIDATES = 10
_MIN_ROWS_TO_INDEX = 200
_BLOCK_PRODUCTS = 2**29


class Affinities(NamedTuple):
    """The directed affinities phi_ij in compressed rows."""

    starts: IntArray
    targets: IntArray
    phi: FloatArray

    @classmethod
    def from_graph(cls, graph: Graph) -> Self:
        """Each direction of an edge takes half of its weight."""
        matrix = graph.to_sparse()
        return cls(matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp), matrix.data / 2)

    def to_graph(self) -> Graph:
        """The undirected graph with weights phi_ij + phi_ji."""
        n = len(self.starts) - 1
        matrix = sparse.csr_array((self.phi, self.targets, self.starts), shape=(n, n))
        return Graph.from_sparse(matrix + matrix.T)


class NeighborTracker:
    """The exact k nearest neighbours of each row, without a full search at every change of the metric.

    Each row keeps some spare candidates, and a horizon: a squared distance that no other row is within.
    If no column's scale is multiplied by less than r, no squared distance is, and r times the horizon is
    still one. A row is searched again only when its k-th candidate lies beyond its horizon.
    """

    def __init__(self, n: int, p: int, k: int) -> None:
        self._k = min(k, n - 1)
        width = min(self._k + _SPARE_CANDIDATES, n - 1)
        self._rows = np.arange(n)
        self._starts = np.arange(n + 1) * self._k
        self._candidates = (self._rows[:, None] + np.arange(1, width + 1)) % n
        self._squared = np.empty((n, width))
        self._horizons = np.zeros(n)
        self._scales = np.ones(p)

    def affinities(self, table: Table, scales: FloatArray) -> Affinities:
        """exp(-squared distance / p) to the neighbours. ``table`` holds the columns of positive scale."""
        before = self._scales > 0
        self._horizons *= np.min(scales[before] / self._scales[before])
        self._scales, positive = scales, scales[scales > 0]
        stale = self._rows
        if self._horizons.any():
            self._rank(table, positive, stale)
            stale = np.flatnonzero(self._squared[:, self._k - 1] > self._horizons)
        if len(stale):
            self._search(table, positive, stale)
        phi = np.exp(self._squared[:, : self._k] / -len(scales))
        return Affinities(self._starts, self._candidates[:, : self._k].flatten(), phi.ravel())

    def _rank(self, table: Table, scales: FloatArray, rows: IntArray, scan: bool = False) -> None:
        kernel.rank_candidates(*table, scales, rows, self._candidates, self._squared, scan)

    def _search(self, table: Table, scales: FloatArray, rows: IntArray) -> None:
        # A tree or matrix products repay their set-up on many rows only, and need a true metric.
        scan = len(rows) < _MIN_ROWS_TO_INDEX or table.observed is not None
        if not scan:
            self._candidates[rows] = _nearest(table, scales, rows, self._candidates.shape[1])
        self._rank(table, scales, rows, scan)
        self._horizons[rows] = self._squared[rows, -1]


def _nearest(table: Table, scales: FloatArray, rows: IntArray, count: int) -> IntArray:
    points = table.X * np.sqrt(scales)
    # One search is not interruptible, so a long one is made in parts.
    parts = np.array_split(rows, min(len(rows), 1 + len(rows) * points.size // _BLOCK_PRODUCTS))
    found = np.concatenate([nearest_rows(points[part], points, count + 1)[0] for part in parts])
    return found[other_than_self(found, rows)].reshape(len(rows), count)
