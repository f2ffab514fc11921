"""How far apart two rows are. Graphs and votes ask a measure, so they work for any kind of distance."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from scvx._progress import progress_bar
from scvx._thinning import evenly
from scvx._typing import FloatArray, IntArray
from scvx.graph._neighbors import nearest_neighbors, nearest_rows, squared_edge_lengths, without_self
from scvx.graph._ties import JITTER, break_ties, squares_from_median

_BLOCK_ENTRIES = 2**20
_PROBES = 300


class Measure:
    """Euclidean distance between the rows of a matrix of points. All distances are returned squared."""

    def neighbors(
        self, points: FloatArray, k: int, *, tie_free: bool, progress: bool | None
    ) -> tuple[IntArray, FloatArray]:
        """The min(k, n - 1) nearest other points of each point, nearest first, and their distances."""
        return nearest_neighbors(points, k, tie_free=tie_free, progress=progress)

    def nearest(self, queries: FloatArray, reference: FloatArray, k: int) -> tuple[IntArray, FloatArray]:
        """The k nearest points of ``reference`` for each query, nearest first, and their distances."""
        return nearest_rows(queries, reference, k)

    def lengths(self, points: FloatArray, edges: IntArray) -> FloatArray:
        return squared_edge_lengths(points, edges)

    def spread(self, points: FloatArray) -> float:
        """The distance of a typical point from the middle."""
        return float(np.median(squares_from_median(points)))

    def untied(self, points: FloatArray, k: int) -> FloatArray:
        """Points whose neighbours rounding cannot change."""
        return break_ties(points, k)


EUCLIDEAN = Measure()


class Pairwise(Measure, ABC):
    """A distance with no geometry to exploit: every pair is looked at, a block of rows at a time."""

    @abstractmethod
    def between(self, queries: FloatArray, reference: FloatArray) -> FloatArray:
        """The squared distance of each query from each point of ``reference``."""

    def points(self, X: FloatArray, rows: IntArray) -> FloatArray:
        """What stands for the caller's ``rows``, whose cells are X."""
        return X

    def neighbors(
        self, points: FloatArray, k: int, *, tie_free: bool, progress: bool | None
    ) -> tuple[IntArray, FloatArray]:
        return without_self(*self.nearest(points, points, min(k + 1, len(points)), progress))

    def nearest(
        self, queries: FloatArray, reference: FloatArray, k: int, progress: bool | None = False
    ) -> tuple[IntArray, FloatArray]:
        found, squared = np.empty((len(queries), k), dtype=np.intp), np.empty((len(queries), k))
        step, rng = max(_BLOCK_ENTRIES // len(reference), 1), np.random.default_rng(0)
        for start in progress_bar(range(0, len(queries), step), "neighbours", progress):
            block = self.between(queries[start : start + step], reference)
            # Ties are common here. Broken by position, they would make the first rows everybody's neighbours.
            untied = block * (1 + JITTER * rng.random(block.shape))
            columns = np.argpartition(untied, k - 1, axis=1)[:, :k]
            columns = np.take_along_axis(columns, np.take_along_axis(untied, columns, 1).argsort(axis=1), 1)
            found[start : start + step] = columns
            squared[start : start + step] = np.take_along_axis(block, columns, axis=1)
        return found, squared

    def spread(self, points: FloatArray) -> float:
        probes = points[evenly(len(points), _PROBES)]
        return float(np.median(self.between(probes, probes))) / 2

    def untied(self, points: FloatArray, k: int) -> FloatArray:
        return points


@dataclass(frozen=True, eq=False)
class Lookup(Pairwise):
    """Distances that the user gave. A point is the number of a row or column of them."""

    distances: FloatArray

    def points(self, X: FloatArray, rows: IntArray) -> FloatArray:
        return rows[:, None].astype(float)

    def between(self, queries: FloatArray, reference: FloatArray) -> FloatArray:
        return self.distances[queries.astype(np.intp), reference.astype(np.intp).T] ** 2

    def lengths(self, points: FloatArray, edges: IntArray) -> FloatArray:
        first, second = points[edges.T, 0].astype(np.intp)
        squared: FloatArray = self.distances[first, second] ** 2
        return squared


@dataclass(frozen=True, eq=False)
class SharedColumns(Pairwise):
    """A weighted sum of |x - y|^power over the columns that two rows share, scaled up to all columns.

    Columns with one value of ``variables`` count as one. Rows that share no column are ``farthest`` apart.
    """

    power: int
    weights: FloatArray
    variables: IntArray
    farthest: float

    @property
    def shares(self) -> FloatArray:
        """Of its variable, that each column is."""
        return 1 / np.bincount(self.variables)[self.variables]

    def between(self, queries: FloatArray, reference: FloatArray) -> FloatArray:
        known, others_known = ~np.isnan(queries), ~np.isnan(reference)
        if known.all() and others_known.all():
            name = "cityblock" if self.power == 1 else "sqeuclidean"
            return self._squared(cdist(queries, reference, name, w=self.weights), self.shares.sum())
        sums = np.zeros((len(queries), len(reference)))
        for weight, own, others in zip(self.weights, queries.T, reference.T, strict=True):
            sums += weight * self._terms(own[:, None] - others)
        return self._squared(sums, (known * self.shares) @ others_known.T)

    def lengths(self, points: FloatArray, edges: IntArray) -> FloatArray:
        squared, step = np.empty(len(edges)), max(_BLOCK_ENTRIES // points.shape[1], 1)
        for start in range(0, len(edges), step):
            differences = np.subtract(*points[edges[start : start + step].T])
            shared = ~np.isnan(differences) @ self.shares
            squared[start : start + step] = self._squared(self._terms(differences) @ self.weights, shared)
        return squared

    def _terms(self, differences: FloatArray) -> FloatArray:
        return np.fmax(np.abs(differences) if self.power == 1 else differences**2, 0)

    def _squared(self, sums: FloatArray, shared: FloatArray | float) -> FloatArray:
        whole: FloatArray = np.divide(
            sums * self.shares.sum(), shared, np.full_like(sums, self.farthest), where=shared > 0
        )
        return whole**2 if self.power == 1 else whole


def euclidean_measure(X: FloatArray) -> Measure:
    """Euclidean distance, over the columns that two rows share if X has gaps."""
    if not np.isnan(X).any():
        return EUCLIDEAN
    p, ranges = X.shape[1], np.nanmax(X, axis=0) - np.nanmin(X, axis=0)
    return SharedColumns(2, np.ones(p), np.arange(p), 2 * p * float(ranges.max()) ** 2)
