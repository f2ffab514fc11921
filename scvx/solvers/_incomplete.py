"""The solver for data with missing cells."""

import numpy as np

from scvx._typing import FloatArray
from scvx.solvers._driver import Settings, Solver
from scvx.solvers._filling import fit_observed
from scvx.solvers._fit import Fit
from scvx.solvers._level import Penalty
from scvx.solvers._minimise import Outcome
from scvx.solvers._observed import Observed
from scvx.solvers._problem import Problem


def make_solver(problem: Problem, settings: Settings | None, guess: FloatArray | None = None) -> Solver:
    """A solver for complete or incomplete data. ``guess``, n x p, has the missing cells' starting values."""
    return IncompleteSolver(problem, settings, guess) if problem.n_missing else Solver(problem, settings)


class IncompleteSolver(Solver):
    """``Solver`` sees the column means in the missing cells, which is right for screening and for gamma = 0.

    Only the iteration differs. Each fit starts from the values that the fit before gave those cells.
    """

    def __init__(self, problem: Problem, settings: Settings | None, guess: FloatArray | None) -> None:
        if settings is not None and settings.solver != "auto":
            raise ValueError(
                f'solver="{settings.solver}" needs complete data, but X has missing cells; use solver="auto"'
            )
        super().__init__(problem, settings)
        self._guess = problem.filled(problem.means if guess is None else guess)
        if not np.isfinite(self._guess).all():
            raise ValueError("guess must have a finite value for each missing cell of X")

    def fit(self, gamma: float, gamma2: float = 0.0) -> Fit:
        fit = super().fit(gamma, gamma2)
        if gamma:
            self._guess = self.problem.filled(fit.centroids)
        return fit

    def _iterate(self, penalty: Penalty, gamma2: float) -> tuple[Outcome, FloatArray, dict[str, float]]:
        reduction, settings = self.reduction, self.settings
        observed = Observed(reduction.level, np.isnan(reduction.inner_rows(self.problem.X)), reduction.offset)
        start = self._warm_start.start(reduction.level, penalty, gamma2, stay=False)[0]
        outcome, dual, n_fills = fit_observed(
            observed, penalty, start, reduction.inner_rows(self._guess), settings.tol, settings.max_iter
        )
        self._warm_start.remember(penalty.gamma, gamma2, dual)
        return outcome, dual, {"fills": n_fills}
