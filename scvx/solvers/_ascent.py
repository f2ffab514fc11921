"""The solvers "auto" and "ama": accelerated ascent on the dual."""

import math

from scvx._kernels import ascent, duality
from scvx._typing import FloatArray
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


class Multilevel(ascent.Ascent):
    """Sweeps in which each edge takes its exact step, and between them corrections on coarser graphs."""

    def __init__(
        self, level: Level, penalty: Penalty, dual: FloatArray, z: FloatArray, caution: int = 0
    ) -> None:
        """It starts with the margin that ``caution`` poor cycles would have left."""
        super().__init__(level, penalty.for_dual, dual, z, False)
        self._level, self._penalty = level, penalty.for_dual
        self._n_sweeps, self._margin, self._gain = _SWEEPS, _MARGIN * _MARGIN_GROWTH**caution, math.inf
        self._is_smooth, self._n_cycles = False, 0

    def advance(self, suggested: int, limit: int) -> int:
        if self._is_smooth and (count := self._cycle(limit)):
            return count
        count, self._is_smooth = min(suggested, limit), True
        self.sweep(count)
        return count

    def info(self) -> dict[str, float]:
        return {"cycles": self._n_cycles}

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

    def __init__(self, level: Level, penalty: Penalty, dual: FloatArray, z: FloatArray) -> None:
        super().__init__(level, penalty.for_dual, dual, z, True)

    def advance(self, suggested: int, limit: int) -> int:
        count = min(suggested, limit)
        self.sweep(count)
        return count

    def info(self) -> dict[str, float]:
        return {}
