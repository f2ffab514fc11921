"""The solver "admm": Algorithm 3 of Sun, Toh and Yuan (2021), with one more split for the feature penalties.

The centroid step solves (M + sigma L) on the sparse graph by conjugate gradients. Nothing is factorised,
so memory stays linear in the edges and sigma is free to adapt.
"""

import math

from scvx._kernels import duality, newton
from scvx._typing import FloatArray
from scvx.solvers._level import Level, Penalty, sum_of_squares

_STEP_LENGTH = 1.618
_CG_REDUCTION, _MAX_CG_STEPS = 0.1, 200
# Sigma follows the ratio of the residuals at ever longer intervals, so that it settles.
_FIRST_REVIEW, _REVIEW_GROWTH, _IMBALANCE = 3, 1.2, 3.0


class Admm:
    """The split variable of an edge is never stored: it follows from two successive multipliers."""

    leaders = None

    def __init__(self, level: Level, penalty: Penalty, dual: FloatArray, z: FloatArray) -> None:
        self._level, self._penalty = level, penalty.for_dual
        self.dual, self.z, self.movement = dual, z, 0.0
        self.centroids = duality.shrunk(level, self._penalty, z).copy()
        self.sigma = float(level.mass.mean())
        self._multiplier, self._multiplier_z = dual.copy(), z.copy()
        self._feature_multiplier = z - self.centroids
        self._iterations, self._next_review, self._cg_steps = 0, _FIRST_REVIEW, 0

    def advance(self, suggested: int, limit: int, *, is_level: bool = False) -> int:
        count = min(suggested, limit)
        for _ in range(count):
            self._iterate()
        return count

    def info(self) -> dict[str, float]:
        return {"sigma": self.sigma, "cg_steps": self._cg_steps}

    def _iterate(self) -> None:
        level = self._level
        self.dual = newton.multiplier_step(
            level, self._penalty, self._multiplier, self.centroids, self.sigma
        )[0]
        z = duality.shifted_data(level, self.dual)
        self.z, self.movement = z, level.squared_norm(z - self.z)
        step, z_step = self.dual - self._multiplier, z - self._multiplier_z
        self._multiplier += _STEP_LENGTH * step
        self._multiplier_z += _STEP_LENGTH * z_step
        force, inertia = self._multiplier_z + z_step - self.centroids, 1.0
        if self._penalty.thresholds is not None:
            force, inertia = force + self._feature_force(), 2.0
        self._iterations += 1
        factor = self._review(step) if self._iterations >= self._next_review else 1.0
        change, steps = newton.conjugate_gradients(
            level, self.sigma / inertia, force / inertia, _CG_REDUCTION, _MAX_CG_STEPS
        )
        self.centroids += change
        self.sigma *= factor
        self._cg_steps += steps

    def _feature_force(self) -> FloatArray:
        """Update the copy of the centroids that carries the feature penalties; its own sigma is 1."""
        copy = duality.shrunk(self._level, self._penalty, self.centroids + self._feature_multiplier)
        self._feature_multiplier += _STEP_LENGTH * (self.centroids - copy)
        return copy - self.centroids - self._feature_multiplier

    def _review(self, step: FloatArray) -> float:
        """The factor for sigma that balances the primal and the dual residual."""
        self._next_review = math.ceil(_REVIEW_GROWTH * self._iterations) + _FIRST_REVIEW
        primal = sum_of_squares(step) / self.sigma
        dual = self._level.squared_norm(duality.shrunk(self._level, self._penalty, self.z) - self.centroids)
        if primal > _IMBALANCE * dual:
            return 2.0
        return 0.5 if dual > _IMBALANCE * primal else 1.0
