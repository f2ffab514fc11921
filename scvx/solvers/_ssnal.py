"""The solver "ssnal": the semismooth Newton augmented Lagrangian method of Sun, Toh and Yuan (2021)."""

import math
from typing import NamedTuple

import numpy as np

from scvx._kernels import duality, newton
from scvx._typing import FloatArray
from scvx.solvers._admm import Admm
from scvx.solvers._level import Level, Penalty, sum_of_squares

# The paper takes 100, which cost more than the Newton steps they save.
_ADMM_ITERATIONS = 30
_FIRST_SIGMA, _SIGMA_GROWTH, _MAX_SIGMA = 5.0, 3.0, 1e7
_MAX_NEWTON_STEPS, _EASY_NEWTON_STEPS, _MAX_CG_STEPS = 30, 10, 1000
_INNER_ACCURACY, _MAX_CG_REDUCTION = 0.3, 0.1
_ARMIJO, _MAX_HALVINGS = 1e-4, 30
_ROUNDING = 2e-15  # Of the centroids; sigma magnifies it in the gradient.


class _Point(NamedTuple):
    """Centroids with the augmented Lagrangian there, and the multiplier they lead to."""

    centroids: FloatArray
    value: float
    dual: FloatArray
    scales: FloatArray


class Ssnal:
    """Each ``advance`` is one step of Algorithm 1. A cold start first runs Algorithm 3, as in the paper."""

    leaders = None

    def __init__(self, level: Level, penalty: Penalty, dual: FloatArray, z: FloatArray) -> None:
        self._level, self._penalty = level, penalty
        self.dual, self.z, self.movement = dual, z, 0.0
        self._centroids, self._multiplier = z, dual
        self._unit = float(level.mass.mean())
        self._sigma = self._used_sigma = _FIRST_SIGMA * self._unit
        self._outer_steps = self._cg_steps = 0
        if not dual.any():
            start = Admm(level, penalty, dual, z)
            start.advance(_ADMM_ITERATIONS, _ADMM_ITERATIONS)
            self.dual, self.z, self._centroids = start.dual, start.z, start.centroids
            self._sigma = max(self._sigma, start.sigma)

    def advance(self, suggested: int, limit: int, *, is_level: bool = False) -> int:
        self._multiplier, self._used_sigma = self.dual, self._sigma
        point, z, steps = self._minimise_lagrangian(min(limit, _MAX_NEWTON_STEPS))
        self.movement = self._level.squared_norm(z - self.z)
        self._centroids, self.dual, self.z = point.centroids, point.dual, z
        if steps <= _EASY_NEWTON_STEPS:
            self._sigma = min(_SIGMA_GROWTH * self._sigma, _MAX_SIGMA * self._unit)
        self._outer_steps += 1
        return steps

    def info(self) -> dict[str, float]:
        """The paper's relative KKT residuals, at the last iterate before it is rounded to clusters."""
        level, centroids = self._level, self._centroids
        mismatch = (self._multiplier - self.dual) / self._used_sigma
        split = (
            centroids.take(level.edges[:, 0], axis=0) - centroids.take(level.edges[:, 1], axis=0) - mismatch
        )
        projected = newton.multiplier_step(level, self._penalty, self.dual - split, centroids, 0.0)[0]
        with np.errstate(over="ignore"):
            excess = np.linalg.norm(self.dual, axis=1) - self._penalty.gamma * level.weights
        data_size, split_size = math.sqrt(level.squared_norm(level.X)), math.sqrt(sum_of_squares(split))
        stationarity = math.sqrt(level.squared_norm(centroids - self.z))
        complementarity = math.sqrt(sum_of_squares(self.dual - projected))
        return {
            "eta_primal": float(np.linalg.norm(mismatch)) / (1 + split_size),
            "eta_dual": float(np.maximum(excess, 0).sum()) / (1 + data_size),
            "eta": (stationarity + complementarity) / (1 + data_size + split_size),
            "sigma": self._used_sigma,
            "outer_steps": self._outer_steps,
            "cg_steps": self._cg_steps,
        }

    def _minimise_lagrangian(self, max_steps: int) -> tuple[_Point, FloatArray, int]:
        """Algorithm 2. It stops once the gradient is small beside the multiplier's coming step."""
        level = self._level
        point = self._evaluate(self._centroids)
        z = duality.shifted_data(level, point.dual)
        first_gradient = gradient = level.squared_norm(z - point.centroids)
        noise = (_ROUNDING * self._sigma / self._unit) ** 2 * level.squared_norm(level.X)
        for steps in range(1, max_steps + 1):  # noqa: B007
            reduction = min(_MAX_CG_REDUCTION, (gradient / first_gradient) ** 0.25 if gradient else 0)
            point = self._newton_step(point, z - point.centroids, reduction)
            z = duality.shifted_data(level, point.dual)
            gradient, change = level.squared_norm(z - point.centroids), point.dual - self._multiplier
            if gradient <= _INNER_ACCURACY**2 * sum_of_squares(change) / self._sigma + noise:
                break
        return point, z, steps

    def _newton_step(self, point: _Point, force: FloatArray, reduction: float) -> _Point:
        direction, steps = newton.conjugate_gradients(
            self._level, self._sigma, force, reduction, _MAX_CG_STEPS, point.scales, point.dual
        )
        self._cg_steps += steps
        slope = self._level.inner(force, direction)
        noise = 1e-13 * abs(point.value)
        for halvings in range(_MAX_HALVINGS):
            length = 0.5**halvings
            trial = self._evaluate(point.centroids + length * direction)
            if trial.value <= point.value - _ARMIJO * length * slope + noise:
                return trial
        return point

    def _evaluate(self, centroids: FloatArray) -> _Point:
        level = self._level
        dual, scales, envelope = newton.multiplier_step(
            level, self._penalty, self._multiplier, centroids, self._sigma
        )
        return _Point(centroids, level.squared_norm(centroids - level.X) / 2 + envelope, dual, scales)
