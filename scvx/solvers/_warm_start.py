"""The dual point a solve starts from: on the straight line through two solutions nearby."""

from collections.abc import Callable
from typing import NamedTuple

from scvx._kernels import duality
from scvx._typing import FloatArray
from scvx.solvers._level import Level, Penalty

# Further out, the line amplifies the error of the two solutions more than it predicts.
_MAX_RATIO = 3.0
# Flow around a cycle changes no centroid, so no solve removes it. Ever longer steps would multiply it
# until it drowned the data in rounding; one start without extrapolation ends the growth.
_MAX_GROWTH = 1e4
# Below this share of their gammas, the solutions are further from the new one than 0 is.
_COLD_SHARE = 0.2
# A search that goes back and forth needs more than the last two solutions. They get this much memory.
_MAX_KEPT, _SPARE_BYTES = 6, 2**25


class _Solved(NamedTuple):
    gamma: float
    gamma2: float
    dual: FloatArray


class WarmStart:
    def __init__(self) -> None:
        self._solved: list[_Solved] = []  # The newest is last.
        self._growth, self._has_turned = 1.0, False

    def remember(self, gamma: float, gamma2: float, dual: FloatArray) -> None:
        others = [solved for solved in self._solved if solved[:2] != (gamma, gamma2)]
        self._solved = [*others[1 - self._capacity(dual) :], _Solved(gamma, gamma2, dual)]

    def convert(self, function: Callable[[FloatArray], FloatArray]) -> None:
        """Follow a change of columns."""
        self._solved = [solved._replace(dual=function(solved.dual)) for solved in self._solved[-2:]]

    def start(
        self, level: Level, penalty: Penalty, gamma2: float, *, stay: bool
    ) -> tuple[FloatArray, FloatArray]:
        """A feasible dual that the caller may overwrite, and its z. ``stay`` asks for the last solution."""
        if all(penalty.gamma < _COLD_SHARE * solved.gamma for solved in self._solved):
            self._solved, self._growth = [], 1.0
            return duality.origin(level)
        last = self._solved[-1]
        self._has_turned |= penalty.gamma < last.gamma and gamma2 == last.gamma2
        if len(self._solved) == 1:
            self._solved.insert(0, _Solved(0.0, last.gamma2, duality.origin(level)[0]))
        anchor, other = (last, self._solved[-2]) if stay else self._line(penalty.gamma, gamma2)
        ratio = 0.0 if stay else _ratio(anchor, other, penalty.gamma, gamma2)
        self._growth = max(1.0, self._growth * abs(ratio))
        if self._growth > _MAX_GROWTH:
            ratio, self._growth = 0.0, 1.0
        is_spent = self._capacity(other.dual) == 2
        if is_spent:
            self._solved = [anchor]
        return duality.extrapolate(level, penalty, anchor.dual, other.dual, ratio, is_spent)

    def _capacity(self, dual: FloatArray) -> int:
        return min(2 + _SPARE_BYTES // max(dual.nbytes, 1), _MAX_KEPT) if self._has_turned else 2

    def _line(self, gamma: float, gamma2: float) -> tuple[_Solved, _Solved]:
        """The nearest solution, and one beyond ``gamma`` or else far enough behind to show the way."""
        alike = [solved for solved in self._solved if solved.gamma2 == gamma2] if self._has_turned else []
        if len(alike) < 2:
            return self._solved[-1], self._solved[-2]
        anchor, *others = sorted(alike, key=lambda solved: abs(solved.gamma - gamma))
        step = gamma - anchor.gamma
        beyond = [solved for solved in others if (solved.gamma > gamma) == (step > 0)]
        behind = [solved for solved in others if _MAX_RATIO * abs(solved.gamma - anchor.gamma) >= abs(step)]
        return anchor, [*beyond, *behind, others[-1]][0]


def _ratio(anchor: _Solved, other: _Solved, gamma: float, gamma2: float) -> float:
    """The step from ``anchor`` over that from ``other`` to it, if both follow the same parameter."""
    ratio = 0.0
    if other.gamma2 == anchor.gamma2 == gamma2 and other.gamma != anchor.gamma:
        ratio = (gamma - anchor.gamma) / (anchor.gamma - other.gamma)
    elif other.gamma == anchor.gamma == gamma and other.gamma2 != anchor.gamma2:
        ratio = (gamma2 - anchor.gamma2) / (anchor.gamma2 - other.gamma2)
    return min(max(ratio, -1.0), _MAX_RATIO)
