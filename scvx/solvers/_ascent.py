"""The solvers "auto" and "ama": accelerated ascent on the dual."""

import math

import numpy as np

from scvx._kernels import ascent, duality
from scvx._typing import FloatArray, NodeArray
from scvx.solvers._level import Level, Penalty

# The first cycles are bold, since one or two finish most fits of a path. _ext/multilevel.pxd has the terms.
_SWEEPS, _MARGIN = 3.0, 30.0
_BOLD_CYCLES, _LATER_TRUST = 2, 0.7
# A cycle is poor if it loses ground, or gains over this share of the last one's gain. Each poor cycle makes
# the next more cautious and longer, so at worst the method turns into plain sweeps, which converge.
_POOR_RATE, _SWEEP_GROWTH, _MARGIN_GROWTH = 0.5, 1.3, 3.0
# Groups formed with this margin are all but surely inside clusters, and the error left is between clusters.
# Then the coarsest level is worth this multiple of the work on the full graph.
_SURE_MARGIN, _COARSEST_WORK = 200.0, 1.5
# A cycle through trees costs a third as much. It finishes a fit at once, or else soon does harm.
_TREE_CYCLES, _TREE_SWEEPS = 2, 4.0
# Once the clusters are level, the error is local and sweeps suit it. They get about the cost of a cycle.
_PATIENCE = 12


class Multilevel(ascent.Ascent):
    """Sweeps in which each edge takes its exact step, and between them corrections on coarser graphs."""

    def __init__(
        self, level: Level, penalty: Penalty, dual: FloatArray, z: FloatArray, caution: int = 0
    ) -> None:
        """It starts with the margin that ``caution`` poor cycles would have left."""
        super().__init__(level, penalty.for_dual, dual, z, False)
        self._level, self._penalty = level, penalty.for_dual
        self._n_sweeps, self._margin, self._gain = _SWEEPS, _MARGIN * _MARGIN_GROWTH**caution, math.inf
        self._n_cycles = self._n_trees = self._trees_left = self._n_plain_sweeps = 0
        self.leaders: NodeArray | None = None

    def expect_large_clusters(self) -> None:
        """Say that the start is warm and its clusters large, so that trees may finish the fit."""
        self._trees_left = _TREE_CYCLES

    def advance(self, suggested: int, limit: int, *, is_level: bool = False) -> int:
        self.leaders, count = None, 0
        if self._trees_left and not self._n_plain_sweeps and limit > 1:
            count = self._smooth(1)
        is_due = self._n_plain_sweeps >= (_PATIENCE if is_level else 1)
        if is_due and (more := self._tree_cycle() or self._cycle(limit - count)):
            self._n_plain_sweeps = more
            return count + more
        return count + self._smooth(min(suggested, limit - count))

    def info(self) -> dict[str, float]:
        return {"cycles": self._n_cycles + self._n_trees}

    def _smooth(self, count: int) -> int:
        self.sweep(count)
        self._n_plain_sweeps += count
        return count

    def _tree_cycle(self) -> int:
        """Return the number of sweeps, or 0 if trees cannot carry the missing flow."""
        leaders = np.empty(len(self.z), dtype=np.intc)
        if not (self._trees_left and self.correct_by_trees(_TREE_SWEEPS, self._margin, leaders)):
            self._trees_left = 0
            return 0
        self.sweep(1)
        self.leaders, self._trees_left, self._n_trees = leaders, self._trees_left - 1, self._n_trees + 1
        return 1

    def _cycle(self, limit: int) -> int:
        """Return the number of sweeps, or 0 if too little is fused for a coarser graph."""
        count, before = min(int(self._n_sweeps), limit), self._energy()
        if self._margin >= _SURE_MARGIN:
            effort, trust = _COARSEST_WORK * count * len(self._level.edges), 1.0
        else:
            effort, trust = 0.0, 1.0 if self._n_cycles < _BOLD_CYCLES else _LATER_TRUST
        if not self.correct(count, effort, self._margin, trust):
            return 0
        self.sweep(count)
        gain = before - self._energy()
        if not 0 < gain < _POOR_RATE * self._gain:
            self._n_sweeps, self._margin = _SWEEP_GROWTH * self._n_sweeps, _MARGIN_GROWTH * self._margin
        self._gain, self._n_cycles = gain, self._n_cycles + 1
        return count

    def _energy(self) -> float:
        return duality.energy(self._level, self._penalty, self.z)


class Ama(ascent.Ascent):
    """Accelerated AMA (Chi and Lange, 2015), with the step 1 / (degree i + degree j) on edge (i, j)."""

    leaders = None

    def __init__(self, level: Level, penalty: Penalty, dual: FloatArray, z: FloatArray) -> None:
        super().__init__(level, penalty.for_dual, dual, z, True)

    def advance(self, suggested: int, limit: int, *, is_level: bool = False) -> int:
        count = min(suggested, limit)
        self.sweep(count)
        return count

    def info(self) -> dict[str, float]:
        return {}
