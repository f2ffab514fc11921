"""Fit the observed cells by a sequence of complete problems, each solved only roughly.

The plain way fills the missing cells with their centroids, solves, and repeats. It crawls where a row is only
weakly tied to its neighbours, because the row's own mass holds its fill in place. So such a row gets less
mass, and its observed cells are shifted to make up for that. This is Douglas-Rachford splitting between the
loss and the penalties, with one step length per row; at full mass it is the plain way.
"""

import math

import numpy as np

from scvx._kernels import duality
from scvx._typing import BoolArray, FloatArray
from scvx.solvers._anderson import Anderson
from scvx.solvers._ascent import Multilevel
from scvx.solvers._level import Level, Penalty, Primal
from scvx.solvers._method import Method
from scvx.solvers._minimise import Minimiser, Outcome
from scvx.solvers._observed import Observed

_SWEEPS = 3
# A complete problem is solved well enough once a sweep's squared move is this share of the last fill's.
_ACCURACY = 1e-4
# But a fill gets at most one cycle, and this many more sweeps for each fill before it.
_PATIENCE = 0.3
# The shares of the tolerance for the missing cells and for rounding. Each failed attempt halves them.
_FILL_SHARE, _ROUNDING_SHARE = 0.7, 0.3
# Leaves room for the rounding of whoever recomputes the gap.
_SAFETY = 0.98
# The forecast of the gap can be too gloomy, so the certificate is also tried after so many fills, doubling.
_FIRST_TRIAL = 32
# An edge counts as at least this share of the mean length: a shorter one is about to fuse, and pull no more.
_SHORTEST = 0.1
# Where the penalties are flat, as those of norms 1 and inf are, a missing cell drifts under a steady force.
# Every so many fills such rows are made lighter, which speeds them up, and the others regain mass.
_REVIEW, _LIGHTENING, _RECOVERY = 16, 8.0, 2.0
_STEADY, _NEGLIGIBLE, _LIGHTEST = 0.3, 0.1, 1e-60
_BLOCK_ENTRIES = 2**21


class Splitting:
    """The complete problem (``level``, ``penalty``), whose data move until it has the solution sought.

    ``movement`` is the squared length of the data's last step, or 0 before the first.
    """

    level: Level
    _shares: FloatArray
    _metric: FloatArray
    _mixer: Anderson

    def __init__(self, observed: Observed, penalty: Penalty, dual: FloatArray, guess: FloatArray) -> None:
        self._observed, self._true_penalty, self.penalty = observed, penalty, penalty
        self._first_shares = shares = _mass_shares(observed, penalty, guess)
        if penalty.thresholds is not None:  # They are weighted by the masses, whose shares are then equal.
            thresholds = penalty.thresholds / math.sqrt(shares[0])
            self.penalty = penalty._replace(thresholds=thresholds, lasso=penalty.lasso / shares[0])
        forces = duality.shrunk(observed.level, penalty, guess + observed.inflow(dual)) - guess
        forces[observed.missing] = 0
        self._restart(shares, guess + forces, forces)
        self.movement, self._n_fills, self._reviewed_forces = 0.0, 0, forces

    def forecast(self, z: FloatArray) -> float:
        """About the relative gap of the incomplete problem, if the complete one is solved at ``z``."""
        centroids = duality.shrunk(self.level, self.penalty, z)
        return self._observed.forecast(self._true_penalty, centroids, self._shares * (z - self.level.X))

    def refill(self, z: FloatArray) -> None:
        """A missing cell moves to its centroid. An observed one moves until its force equals its residual."""
        observed, data = self._observed, self.level.X
        centroids = duality.shrunk(self.level, self.penalty, z)
        offsets = centroids - data
        forces, self._n_fills = self._shares * offsets, self._n_fills + 1
        if self._n_fills % _REVIEW == 0 and self.penalty.thresholds is None:
            drifting, shares = self._drifting_rows(forces), self._shares[:, 0]
            if drifting.any():
                recovered = np.minimum(_RECOVERY * shares, self._first_shares)
                lighter = np.maximum(shares / _LIGHTENING, _LIGHTEST)
                self._restart(np.where(drifting, lighter, recovered), centroids, forces)
                return
        mismatch = (observed.level.X - centroids + forces) / (1 + self._shares)
        step = np.where(observed.missing, offsets, mismatch)
        data = self._mixer.next_point(data + step, self._metric * step)
        observed.confine(data)
        self.level, self.movement = self.level._replace(X=data), self._mixer.squared_residual

    def _restart(self, shares: FloatArray, centroids: FloatArray, forces: FloatArray) -> None:
        """Take the data that the penalties' ``forces`` move to ``centroids`` when rows have these shares."""
        level, self._shares = self._observed.level, shares[:, None]
        data = centroids - forces / self._shares
        self._observed.confine(data)
        self.level = level._replace(X=data, mass=level.mass * shares)
        self._metric, self._mixer = np.sqrt(self.level.mass)[:, None], Anderson(data.size)

    def _drifting_rows(self, forces: FloatArray) -> BoolArray:
        """Those whose missing cells feel the same force as at the last review, and not a negligible one."""
        before, self._reviewed_forces = self._reviewed_forces, np.where(self._observed.missing, forces, 0.0)
        sizes = np.abs(self._reviewed_forces).sum(axis=1)
        weighted = self._observed.level.mass * sizes
        is_steady = np.abs(self._reviewed_forces - before).sum(axis=1) < _STEADY * sizes
        drifting: BoolArray = is_steady & (weighted > _NEGLIGIBLE * weighted.max())
        return drifting


def fit_observed(
    observed: Observed, penalty: Penalty, dual: FloatArray, guess: FloatArray, tol: float, max_iter: int
) -> tuple[Outcome, FloatArray, int]:
    """The outcome, its dual and the number of fills. It takes over ``dual``, which must be feasible."""
    splitting = Splitting(observed, penalty, dual, guess)
    n_iter, n_fills, next_trial, aim = 0, 0, _FIRST_TRIAL, tol
    while True:
        level, n_fills = splitting.level, n_fills + 1
        method = Multilevel(level, splitting.penalty, dual, duality.shifted_data(level, dual))
        budget = _SWEEPS * (2 + int(_PATIENCE * n_fills / _SWEEPS))
        n_iter += _improve(method, _ACCURACY * splitting.movement, min(budget, max_iter - n_iter))
        is_due = splitting.forecast(method.z) <= _FILL_SHARE * aim
        if is_due or n_fills >= next_trial or n_iter >= max_iter:
            limit = min(n_iter // 2 if is_due else 0, max_iter - n_iter)
            minimiser = Minimiser(level, observed.offset, _ROUNDING_SHARE * aim, limit)
            (labels, centers), _, count = minimiser.run(splitting.penalty, method, may_be_solved=True)
            primal, n_iter = Primal(labels, np.clip(centers, observed.low, observed.high)), n_iter + count
            certificate = observed.certify(penalty, primal, method.dual)
            if certificate.gap <= _SAFETY * tol or n_iter >= max_iter:
                return Outcome(primal, certificate, n_iter), method.dual, n_fills
            aim, next_trial = aim / 2 if is_due else aim, max(next_trial, 2 * n_fills)
        dual = method.dual
        splitting.refill(method.z)


def _improve(method: Method, goal: float, limit: int) -> int:
    """A few sweeps, then cycles until a sweep moves less than ``goal``. Return the number of sweeps."""
    count = method.advance(_SWEEPS, limit)
    while method.movement > goal and count < limit:
        count += method.advance(_SWEEPS, limit - count)
    return count


def _mass_shares(observed: Observed, penalty: Penalty, guess: FloatArray) -> FloatArray:
    """The share of its mass that each row keeps: the penalties' curvature over the loss's, at most 1."""
    level = observed.level
    lengths = _edge_lengths(level, guess) / (math.sqrt(guess.shape[1]) if penalty.norm == 1 else 1)
    with np.errstate(over="ignore"):
        stiffness = level.weights / np.maximum(lengths, _SHORTEST * lengths.mean() or 1.0)
        totals = np.bincount(level.edges.ravel(), np.repeat(stiffness, 2), len(guess))
        curvatures = penalty.gamma * totals / level.mass
    movable = observed.missing.any(axis=1) & (totals > 0)
    if penalty.thresholds is None:
        return np.where(movable, np.clip(curvatures, _LIGHTEST, 1), 1.0)
    sizes = np.sqrt(np.einsum("i,ij,ij->j", level.mass, level.X, level.X))
    pulls = penalty.thresholds + penalty.lasso * math.sqrt(level.mass.sum())
    typical = np.median(curvatures[movable]) if movable.any() else 1.0
    return np.full(
        len(guess), np.clip(typical + np.median(pulls[sizes > 0] / sizes[sizes > 0]), _LIGHTEST, 1)
    )


def _edge_lengths(level: Level, rows: FloatArray) -> FloatArray:
    squares, block = np.empty(len(level.edges)), max(1, _BLOCK_ENTRIES // rows.shape[1])
    for start in range(0, len(squares), block):
        first, second = level.edges[start : start + block].T
        differences = rows.take(first, axis=0) - rows.take(second, axis=0)
        squares[start : start + block] = np.einsum("ij,ij->i", differences, differences)
    return np.sqrt(squares)
