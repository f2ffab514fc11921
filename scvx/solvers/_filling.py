"""Fit the observed cells by a sequence of complete problems, each solved only roughly.

The plain way fills the missing cells with their centroids, solves, and repeats. It crawls where a row is only
weakly tied to its neighbours, because the row's own mass holds its fill in place. So such a row gets less
mass, and its observed cells are shifted to make up for that. This is Douglas-Rachford splitting between the
loss and the penalties, with one step length per row; at full mass it is the plain way.
"""

import math

import numpy as np

from scvx._kernels import duality
from scvx._typing import FloatArray
from scvx.solvers._anderson import Anderson
from scvx.solvers._ascent import Multilevel
from scvx.solvers._level import Level, Penalty, Primal
from scvx.solvers._minimise import Method, Minimiser, Outcome
from scvx.solvers._observed import Observed
from scvx.solvers._shares import Shares

_SWEEPS = 3
# A complete problem is solved well enough once a sweep's squared move is this share of the last fill's.
_ACCURACY = 1e-4
# But a fill gets at most one cycle, and this many more sweeps for each fill before it.
_PATIENCE = 0.3
# Bold cycles can stir up a cluster at every fill. A fill that leaves over this share of the gap makes later
# cycles more cautious.
_POOR_RATE, _MAX_CAUTION = 0.7, 5
# The shares of the tolerance for the missing cells and for rounding. Each failed attempt halves them.
_FILL_SHARE, _ROUNDING_SHARE = 0.7, 0.3
# Leaves room for the rounding of whoever recomputes the gap.
_SAFETY = 0.98
# The forecast of the gap can be too gloomy, so the certificate is also tried after so many fills, doubling.
_FIRST_TRIAL = 32
# The fills between two reviews of the rows' masses.
_REVIEW = 16


class Splitting:
    """The complete problem (``level``, ``penalty``), whose data move until it has the solution sought.

    ``movement`` is the squared length of the data's last step, or 0 before the first.
    """

    level: Level
    _mixer: Anderson

    def __init__(self, observed: Observed, penalty: Penalty, dual: FloatArray, guess: FloatArray) -> None:
        self._observed, self._true_penalty, self.penalty = observed, penalty, penalty
        self._shares, self.movement, self._n_fills = Shares(observed, penalty, guess), 0.0, 0
        if penalty.thresholds is not None:  # They are weighted by the masses, and must not shrink with them.
            share = self._shares.values[0]
            thresholds = penalty.thresholds / math.sqrt(share)
            self.penalty = penalty._replace(thresholds=thresholds, lasso=penalty.lasso / share)
        forces = duality.shrunk(observed.level, penalty, guess + observed.inflow(dual)) - guess
        forces[observed.missing] = 0
        self._restart(guess + forces, forces)

    def forecast(self, z: FloatArray) -> float:
        """About the relative gap of the incomplete problem, if the complete one is solved at ``z``."""
        centroids = duality.shrunk(self.level, self.penalty, z)
        inflow = self._shares.values[:, None] * (z - self.level.X)
        return self._observed.forecast(self._true_penalty, centroids, inflow)

    def refill(self, z: FloatArray) -> None:
        """A missing cell moves to its centroid. An observed one moves until its force equals its residual."""
        observed, data, shares = self._observed, self.level.X, self._shares.values[:, None]
        centroids = duality.shrunk(self.level, self.penalty, z)
        offsets = centroids - data
        forces, self._n_fills = shares * offsets, self._n_fills + 1
        mismatch = observed.level.X - centroids + forces
        if self._n_fills % _REVIEW == 0 and self._shares.review(np.where(observed.missing, forces, mismatch)):
            self._restart(centroids, forces)
            return
        step = np.where(observed.missing, offsets, mismatch / (1 + shares))
        data = self._mixer.next_point(data + step, np.sqrt(self.level.mass)[:, None] * step)
        observed.confine(data)
        self.level, self.movement = self.level._replace(X=data), self._mixer.squared_residual

    def _restart(self, centroids: FloatArray, forces: FloatArray) -> None:
        """Take the data that the penalties' ``forces`` move to ``centroids``, given the rows' masses."""
        level, shares = self._observed.level, self._shares.values
        data = centroids - forces / shares[:, None]
        self._observed.confine(data)
        self.level, self._mixer = level._replace(X=data, mass=level.mass * shares), Anderson(data.size)


def fit_observed(
    observed: Observed, penalty: Penalty, dual: FloatArray, guess: FloatArray, tol: float, max_iter: int
) -> tuple[Outcome, FloatArray, int]:
    """The outcome, its dual and the number of fills. It takes over ``dual``, which must be feasible."""
    splitting = Splitting(observed, penalty, dual, guess)
    n_iter, n_fills, next_trial, aim = 0, 0, _FIRST_TRIAL, tol
    forecast, caution = math.inf, 0
    while True:
        level, n_fills = splitting.level, n_fills + 1
        method = Multilevel(level, splitting.penalty, dual, duality.shifted_data(level, dual), caution)
        budget = _SWEEPS * (2 + int(_PATIENCE * n_fills / _SWEEPS))
        n_iter += _improve(method, _ACCURACY * splitting.movement, min(budget, max_iter - n_iter))
        before, forecast = forecast, splitting.forecast(method.z)
        caution = min(caution + (forecast > _POOR_RATE * before), _MAX_CAUTION)
        is_due = forecast <= _FILL_SHARE * aim
        if is_due or n_fills >= next_trial or n_iter >= max_iter:
            # Rounding to clusters may need more sweeps, which are wasted unless the fills have settled.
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
