"""The first stage of the hybrid tree cut: find the branches of a dendrogram that have a cluster's shape.

Langfelder, Zhang and Horvath (2008) ask four things of a cluster: enough rows, all joined below the cut,
a tight core (the rows that joined first), and a gap between the core and the height where the branch ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from scvx._typing import FloatArray, IntArray

_BLOCK_ENTRIES = 2**20


class Distances:
    """The distances of all pairs of n rows, in the order of ``pdist``."""

    def __init__(self, condensed: FloatArray, n: int) -> None:
        self.n, self._condensed = n, condensed
        rows = np.arange(n)
        self._offsets = rows * (2 * n - rows - 3) // 2 - 1

    def mean_to(self, rows: IntArray, others: IntArray) -> FloatArray:
        """For each of ``rows``, its mean distance to ``others``."""
        means, block = np.empty(len(rows)), max(1, _BLOCK_ENTRIES // len(others))
        for start in range(0, len(rows), block):
            part = rows[start : start + block, None]
            low, high = np.minimum(part, others), np.maximum(part, others)
            found = np.where(low == high, 0, self._condensed[self._offsets[low] + high])
            means[start : start + block] = found.mean(axis=1)
        return means

    def mean_to_each(self, rows: IntArray, clusters: Sequence[IntArray]) -> FloatArray:
        """The mean distance of each row to each cluster."""
        return np.column_stack([self.mean_to(rows, cluster) for cluster in clusters])


@dataclass(eq=False)
class Branch:
    """A subtree. A basic one may yet become a cluster; a composite one holds two or more.

    Attributes
    ----------
    rows : list of int
        Of a basic branch, in the order they joined. Of a composite one, empty.
    clusters : list of int
        The clusters below a composite branch, as positions in ``Forest.clusters``.
    start : int
        The merge at which a basic branch got its second row.
    """

    rows: list[int]
    clusters: list[int] = field(default_factory=list)
    start: int = -1


@dataclass(frozen=True)
class Stray:
    """Rows outside every cluster that are placed together, and the clusters that they may join."""

    rows: list[int]
    options: list[int]


@dataclass(frozen=True)
class Shape:
    """What a branch needs to be a cluster, in the units of the distances."""

    min_size: int
    max_scatter: float
    min_gap: float
    floor: float
    cut_height: float


class Forest:
    """The ``clusters`` below the cut, as lists of rows, and the ``strays`` that hang between them."""

    def __init__(self, linkage: FloatArray, distances: Distances, shape: Shape) -> None:
        self._distances, self._shape = distances, shape
        self.clusters: list[list[int]] = []
        self.strays: list[Stray] = []
        n = distances.n
        # Rows of a branch that lacked only size stay together: those of the youngest such branch, as in R.
        self._groups = np.arange(-n, 0)
        open_branches = {row: Branch([row]) for row in range(n)}
        for step, (first, second, height, _) in enumerate(
            linkage[linkage[:, 2] <= shape.cut_height].tolist()
        ):
            pair = open_branches.pop(int(first)), open_branches.pop(int(second))
            open_branches[n + step] = self._join(*pair, height, step)
        for branch in open_branches.values():
            if not branch.clusters and self._is_cluster(branch, shape.cut_height):
                self.clusters.append(branch.rows)

    def _join(self, first: Branch, second: Branch, height: float, step: int) -> Branch:
        if len(first.rows) == len(second.rows) == 1:
            return Branch(first.rows + second.rows, start=step)
        small, large = sorted((first, second), key=lambda branch: len(branch.rows) or math.inf)
        for branch, other in ((small, large), (large, small)):
            if not branch.clusters and not self._is_cluster(branch, height):
                self._dissolve(branch, other, height)
                return other
        return Branch([], self._close(small) + self._close(large))

    def _dissolve(self, branch: Branch, into: Branch, height: float) -> None:
        rows = np.array(branch.rows)
        if len(rows) > 1 and self._is_distinct(branch, height):
            self._groups[rows] = np.maximum(self._groups[rows], branch.start)
        if into.clusters:
            groups = self._groups[rows]
            self.strays += [
                Stray(rows[groups == group].tolist(), into.clusters) for group in np.unique(groups)
            ]
        else:
            into.rows += branch.rows

    def _close(self, branch: Branch) -> list[int]:
        if branch.clusters:
            return branch.clusters
        self.clusters.append(branch.rows)
        return [len(self.clusters) - 1]

    def _is_cluster(self, branch: Branch, height: float) -> bool:
        large = len(branch.rows) >= max(self._shape.min_size, 2)
        return large and height >= self._shape.floor and self._is_distinct(branch, height)

    def _is_distinct(self, branch: Branch, height: float) -> bool:
        scatter = self._scatter(branch)
        return scatter <= self._shape.max_scatter and height - scatter >= self._shape.min_gap

    def _scatter(self, branch: Branch) -> float:
        """The mean distance between rows of the core."""
        core = np.array(branch.rows[: _core_size(len(branch.rows), self._shape.min_size)])
        return float(self._distances.mean_to(core, core).sum()) / (len(core) - 1)


def _core_size(size: int, min_size: int) -> int:
    base = min_size / 2 + 1
    return int(base + math.sqrt(size - base)) if size > base else size
