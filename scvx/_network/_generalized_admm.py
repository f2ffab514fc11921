"""Minimise f(x) + gamma T_K(D x) for any matrix D: Algorithm 2 of Yagishita and Gotoh, then a descent.

The objective is the least of many convex functions, one for each choice of the K free blocks. ADMM on the
whole problem makes a good choice but need not settle. So the convex function of that choice is then
minimised, and the choice made again, until it stands. That ends at a local optimum, whatever ADMM did.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from scvx._network._operator import Operator
from scvx._typing import BoolArray, FloatArray
from scvx.losses._oracle import Oracle

_ITERATIONS_PER_RHO = 100  # As in section 5.4 of the paper.
# In units of the curvature over the squared length of a row of D.
_RHOS, _PINNING_RHO = 10.0 ** np.arange(9), 1e14
_DAMPING = 1e-9  # This share of the curvature keeps the x-step regular, and moves no solution.
_BALANCE_EVERY, _IMBALANCE, _KEPT_FACTORS = 50, 10, 16
Solve = Callable[[FloatArray], FloatArray]


class Outcome(NamedTuple):
    x: FloatArray
    support: BoolArray
    penalty: float
    converged: bool
    n_iter: int


class GeneralSolver:
    """Here x is flat. ``gamma`` may be infinite, which makes the penalty a constraint."""

    def __init__(
        self, loss: Oracle, D: Operator, gamma: float, rhos: FloatArray | None, tol: float, max_iter: int
    ) -> None:
        self._loss, self._D, self._gamma, self._tol, self._max_iter = loss, D, gamma, tol, max_iter
        n, p = loss.shape
        blocks = sparse.bsr_array((loss.curvature, np.arange(n), np.arange(n + 1)))
        bound = sparse.kron(blocks, sparse.eye_array(n * p // blocks.shape[0]), "csr")
        curvature = float(bound.diagonal().mean()) or 1.0
        self._bound = bound + _DAMPING * curvature * sparse.eye_array(n * p)
        self._row_length = math.sqrt(np.sum(D.matrix.data**2) / D.matrix.shape[0])
        self._unit = curvature / self._row_length**2
        self._rhos = self._unit * _RHOS if rhos is None else rhos
        self.separate = loss.separate_minimizers.ravel()
        self._size = float(np.linalg.norm(self.separate))
        self._slope = curvature * self._size
        self._factor = functools.lru_cache(_KEPT_FACTORS)(functools.partial(self._x_step, D))
        self._n_iter = 0

    def solve(self, x: FloatArray, k: int) -> Outcome:
        self._n_iter = 0
        if k >= self._D.n_blocks:
            return Outcome(self.separate, self._D.lengths(self._D.matrix @ self.separate) > 0, 0.0, True, 0)
        x, free = self._explore(x, k)
        while True:
            x, lengths, converged = self._minimise(x, free)
            better = _largest(lengths, k)
            penalty = float(lengths[~better].sum())
            if not converged or penalty >= (1 - self._tol) * lengths[~free].sum():
                return Outcome(x, lengths > 0, penalty, converged, self._n_iter)
            free = better

    def _explore(self, x: FloatArray, k: int) -> tuple[FloatArray, BoolArray]:
        """Algorithm 2 with a rising rho, until its stopping rule holds or the schedule ends."""
        D, adjoint, y = self._D, self._D.matrix.T, np.zeros(self._D.matrix.shape[0])
        Dx = D.matrix @ x
        free = _largest(D.lengths(Dx), k)
        # Half of the iterations are kept for the descent.
        for rho in np.repeat(self._rhos, _ITERATIONS_PER_RHO)[: self._max_iter // 2].tolist():
            self._n_iter += 1
            target = Dx - y / rho
            free = _largest(D.lengths(target), k)
            z = _shrink(D, target, np.where(free, 0, self._gamma / rho))
            step = self._factor(rho)(adjoint @ (y + rho * (z - Dx)) - self._gradient(x))
            x = x + step
            Dx = D.matrix @ x
            y += rho * (z - Dx)
            if self._is_settled(z - Dx, self._bound @ step + rho * (adjoint @ (D.matrix @ step))):
                break
        return x, free

    def _minimise(self, x: FloatArray, free: BoolArray) -> tuple[FloatArray, FloatArray, bool]:
        """The convex problem of one choice: x, the lengths of the blocks of D x, and whether it converged."""
        penalised = self._D.only(~free)
        end, y, converged = self._pin(x, penalised)
        z = np.zeros(len(y)) if converged else penalised.matrix @ end
        # Multipliers within gamma prove that the penalty holds every one of these blocks at 0.
        if converged and penalised.lengths(y).max() > self._gamma:
            end, z, converged = self._balance(x, penalised)
        lengths = self._D.lengths(self._D.matrix @ end)
        lengths[~free] = penalised.lengths(z)
        return end, lengths, converged

    def _pin(self, x: FloatArray, D: Operator) -> tuple[FloatArray, FloatArray, bool]:
        """Minimise f subject to D x = 0, by the proximal method of multipliers. Also return those."""
        # Eliminating y would square the condition number, which for second differences is already n^2.
        slack = sparse.eye_array(D.matrix.shape[0]) / (_PINNING_RHO * self._unit)
        system = sparse.block_array([[self._bound, -D.matrix.T], [D.matrix, slack]], format="csc")
        solve, y = linalg.splu(system).solve, np.zeros(D.matrix.shape[0])
        while self._n_iter < self._max_iter:
            self._n_iter += 1
            step = solve(np.concatenate([D.matrix.T @ y - self._gradient(x), -(D.matrix @ x)]))
            x, y = x + step[: len(x)], y + step[len(x) :]
            if self._is_settled(D.matrix @ x, self._bound @ step[: len(x)]):
                return x, y, True
        return x, y, False

    def _balance(self, x: FloatArray, D: Operator) -> tuple[FloatArray, FloatArray, bool]:
        """Convex ADMM on f + gamma sum_k |D_k x|, with a rho that levels its residuals. Also return z."""
        rho, adjoint, Dx = self._unit, D.matrix.T, D.matrix @ x
        solve, y, z = self._x_step(D, rho), np.zeros(len(Dx)), Dx
        while self._n_iter < self._max_iter:
            self._n_iter += 1
            z = _shrink(D, Dx - y / rho, self._gamma / rho)
            step = solve(adjoint @ (y + rho * (z - Dx)) - self._gradient(x))
            x, Dx = x + step, D.matrix @ (x + step)
            y += rho * (z - Dx)
            force = self._bound @ step + rho * (adjoint @ (D.matrix @ step))
            if self._is_settled(z - Dx, force):
                return x, z, True
            if not self._n_iter % _BALANCE_EVERY:
                primal, dual = self._residuals(z - Dx, force)
                if max(primal, dual) > _IMBALANCE * min(primal, dual):
                    rho *= 2 if primal > dual else 0.5
                    solve = self._x_step(D, rho)
        return x, z, False

    def _x_step(self, D: Operator, rho: float) -> Solve:
        """Equation 25, with the loss's bound on its Hessian for L I: exact for a quadratic."""
        solve: Solve = linalg.splu(sparse.csc_array(self._bound + rho * (D.matrix.T @ D.matrix))).solve
        return solve

    def _gradient(self, x: FloatArray) -> FloatArray:
        return self._loss.gradient(x.reshape(self._loss.shape)).ravel()

    def _residuals(self, mismatch: FloatArray, force: FloatArray) -> tuple[float, float]:
        """The violations of z = D x and of stationarity, relative to the size of the parameters."""
        return (
            float(np.linalg.norm(mismatch)) / (self._row_length * self._size or 1.0),
            float(np.linalg.norm(force)) / (self._slope or 1.0),
        )

    def _is_settled(self, mismatch: FloatArray, force: FloatArray) -> bool:
        return max(self._residuals(mismatch, force)) <= self._tol


def _largest(lengths: FloatArray, k: int) -> BoolArray:
    chosen = np.zeros(len(lengths), dtype=bool)
    chosen[np.argpartition(-lengths, k)[:k]] = True
    return chosen


def _shrink(D: Operator, z: FloatArray, thresholds: FloatArray | float) -> FloatArray:
    """Shorten each block by its threshold, to 0 at most."""
    lengths = D.lengths(z)
    factors = np.maximum(lengths - thresholds, 0) / np.where(lengths > 0, lengths, 1)
    shrunk: FloatArray = z * np.repeat(factors, D.size)
    return shrunk
