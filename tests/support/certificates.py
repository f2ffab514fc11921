"""Checks that every fit of the certified solver must pass."""

import numpy as np
import pytest

from support.oracle import objective_and_gap

SOLVERS = ("auto", "ama", "admm", "ssnal")
NORMS = (1, 2, np.inf)
SOLVERS_AND_NORMS = [(solver, norm) for solver in SOLVERS for norm in NORMS if solver != "ssnal" or norm == 2]


def assert_certified(fit, tol=1e-6):
    """The objective and the gap are the independent ones, and the labels are those of the centroids."""
    problem = fit.problem
    finite = np.nan_to_num(problem.feature_weights, posinf=1e3)  # The oracle would multiply infinity by 0.
    objective, gap = objective_and_gap(
        fit, problem.X, problem.graph, finite, problem.norm, problem.gamma3, problem.sample_weight
    )
    # The oracle subtracts two numbers as large as the total sum of squares.
    noise = 1e-14 * problem.sample_weight @ np.nansum((problem.X - problem.means) ** 2, axis=1) / objective
    assert fit.converged
    assert fit.objective == pytest.approx(objective, rel=1e-9, abs=0)
    assert fit.gap == pytest.approx(gap, abs=noise + tol / 100)
    assert 0 <= fit.gap <= tol
    assert len(np.unique(fit.centers, axis=0)) == fit.n_clusters


def assert_same_optimum(fit, centroids, bound):
    """``centroids`` are within ``bound`` of the optimum, and the fit is within its own bound."""
    weights = np.sqrt(fit.problem.sample_weight)[:, None]
    rounding = 1e-12 * np.linalg.norm(centroids)
    assert np.linalg.norm(weights * (fit.centroids - centroids)) <= fit.distance_bound + bound + rounding


def assert_identical(fit, other):
    for name in ("labels", "centers", "features", "dual", "objective", "gap", "n_iter"):
        np.testing.assert_array_equal(getattr(fit, name), getattr(other, name), err_msg=name)


def together(labels):
    return labels[:, None] == labels
