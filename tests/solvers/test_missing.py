"""Fits to the observed cells only, against CVXPY and against a gap computed apart from the solver."""

import pickle

import numpy as np
import pandas as pd
import pytest

import scvx
from scvx.solvers._driver import Solver
from scvx.solvers._incomplete import make_solver
from scvx.solvers._problem import make_problem
from support.certificates import NORMS, SOLVERS, assert_certified, assert_identical, together
from support.oracle import cvxpy_solution, objective_and_gap
from support.problems import blobs, holed

PENALTIES = {
    "fusion": {},
    "weighted": {"sample_weight": True},
    "group": {"gamma2": 2.5},
    "lasso": {"gamma3": 0.4},
    "everything": {"gamma2": 1.5, "gamma3": 0.2, "feature_weights": True, "sample_weight": True},
}
ENTRY_POINTS = {
    "solve": lambda X, graph, **options: scvx.solve(X, graph, 1.0, **options),
    "solve_path": lambda X, graph, **options: scvx.solve_path(X, graph, [0.5, 1.0], True, **options)[1],
    "solve_n_clusters": lambda X, graph, **options: scvx.solve_n_clusters(X, graph, 1, **options),
}


def impute(X, graph, gamma, **options):
    return scvx.solve(X, graph, gamma, missing="impute", **options)


def observed_distance(fit, centroids):
    differences = np.where(np.isnan(fit.problem.X), 0, fit.centroids - centroids)
    return np.sqrt(np.sum(fit.problem.sample_weight @ differences**2))


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(("n", "p", "gamma"), [(24, 3, 0.02), (24, 4, 1.0), (9, 14, 0.7)])
def test_agrees_with_cvxpy(n, p, gamma, penalty, norm):
    X, graph = holed(n + p, n, p)
    rng, options = np.random.default_rng(0), {"norm": norm, **PENALTIES[penalty]}
    if "sample_weight" in options:
        options["sample_weight"] = rng.uniform(0.3, 3, n)
    if "feature_weights" in options:
        options["feature_weights"] = rng.uniform(0.2, 2, p)
    centroids, optimum = cvxpy_solution(X, graph, gamma, **options)
    fit = impute(X, graph, gamma, **options)
    assert_certified(fit)
    assert fit.objective == pytest.approx(optimum, rel=1e-6)
    assert observed_distance(fit, centroids) <= fit.distance_bound + np.sqrt(2e-8 * optimum)
    assert np.all(
        (np.nanmin(X, axis=0) - 1e-12 <= fit.centers) & (fit.centers <= np.nanmax(X, axis=0) + 1e-12)
    )


@pytest.mark.parametrize("gamma2", [0, 2.5])
@pytest.mark.parametrize("norm", NORMS)
def test_the_gap_of_an_unfinished_fit_is_a_true_bound(norm, gamma2):
    X, graph = holed(3)
    optimum = cvxpy_solution(X, graph, 0.5, gamma2, norm=norm)[1]
    for max_iter in (1, 4, 10):
        with pytest.warns(scvx.ConvergenceWarning, match="missed tol"):
            fit = impute(X, graph, 0.5, gamma2=gamma2, norm=norm, max_iter=max_iter, tol=1e-9)
        assert (fit.converged, fit.n_iter) == (False, max_iter)
        assert (fit.objective, fit.gap) == pytest.approx(objective_and_gap(fit, X, graph, norm=norm))
        assert fit.objective * (1 - fit.gap) <= optimum <= fit.objective


@pytest.mark.parametrize("seed", range(3))
def test_clusters_and_fills_are_those_of_cvxpy(seed):
    X, graph = holed(seed, n=30)
    centroids = cvxpy_solution(X, graph, 2.0)[0]
    fit = impute(X, graph, 2.0, tol=1e-10)
    assert_certified(fit, 1e-10)
    assert 1 < fit.n_clusters < 15
    np.testing.assert_allclose(fit.centroids, centroids, atol=1e-3)
    is_fused = np.linalg.norm(centroids[:, None] - centroids, axis=2) < 1e-3
    np.testing.assert_array_equal(together(fit.labels), is_fused)


@pytest.mark.parametrize("norm", NORMS)
def test_a_default_path_is_certified_from_no_fusion_to_the_observed_means(norm):
    X, graph = holed(1, n=20, p=5)
    weights = np.linspace(1, 2, 20)
    path = scvx.solve_path(X, graph, keep_dual=True, norm=norm, sample_weight=weights, missing="impute")
    for fit in path:
        assert_certified(fit)
    assert (path[0].n_clusters, path[-1].n_clusters) == (20, 1)
    means = np.ma.average(np.ma.masked_invalid(X), axis=0, weights=weights)
    np.testing.assert_allclose(path[-1].centers[0], means)


@pytest.mark.parametrize("gamma", [1e-8, 1e-4, 1e300])
def test_the_work_stays_small_at_extreme_gammas(gamma):
    fit = impute(*holed(0, n=60), gamma, max_iter=1000)
    assert_certified(fit)


@pytest.mark.parametrize("norm", [1, np.inf])
def test_missing_cells_that_drift_under_weak_edges_arrive(norm):
    X, graph = holed(0, n=30)
    weights = 10 ** np.random.default_rng(0).uniform(-4, 0, graph.n_edges)
    assert_certified(impute(X, scvx.Graph(30, graph.edges, weights), 1e-3, norm=norm, max_iter=10_000))


def test_a_search_finds_separated_clusters():
    X, labels, _ = scvx.datasets.make_gaussian_clusters(45, n_clusters=3, noise=0.05, random_state=0)
    graph = scvx.knn_graph(X)
    X[::5, 0] = X[1::5, 1] = np.nan
    fit = scvx.solve_n_clusters(X, graph, 3, missing="impute")
    np.testing.assert_array_equal(together(fit.labels), together(labels))


def test_a_path_in_gamma2_drops_features_to_their_observed_means():
    X, graph = holed(2, p=6)
    path = scvx.solve_path(X, graph, 0.5, True, gamma2=[*np.linspace(0, 6, 13), 1e3, 0], missing="impute")
    for fit in path:
        assert_certified(fit)
        assert np.abs(fit.centers - np.nanmean(X, axis=0))[:, ~fit.features].max(initial=0) < 1e-12
    counts = [fit.features.sum() for fit in path]
    assert (counts[0], counts[-2], counts[-1]) == (6, 0, 6)
    assert any(0 < count < 6 for count in counts)


@pytest.mark.parametrize("gamma2", [0, 2])
@pytest.mark.parametrize("has_edges", [True, False])
def test_without_fusion_missing_cells_take_the_column_means(gamma2, has_edges):
    X, graph = holed(0)
    graph, gamma = (graph, 0) if has_edges else (scvx.Graph(24, np.empty((0, 2))), 1)
    fit = impute(X, graph, gamma, gamma2=gamma2)
    missing = np.isnan(X)
    np.testing.assert_allclose(fit.centroids[missing], np.nanmean(X, axis=0)[np.nonzero(missing)[1]])
    assert fit.objective == pytest.approx(cvxpy_solution(X, graph, gamma, gamma2)[1], abs=1e-6)
    assert fit.gap == 0


@pytest.mark.parametrize("norm", NORMS)
def test_a_component_may_lack_a_whole_column_and_a_row_all_edges(norm):
    X, _ = holed(0, n=11, p=3)
    X[5:10, 0], X[5:, 1], X[10, 2] = np.nan, np.arange(6), np.nan
    graph = scvx.Graph(11, [(i, i + 1) for i in range(9) if i != 4])
    for gamma in (0.1, 100):
        fit = impute(X, graph, gamma, norm=norm)
        assert_certified(fit)
        assert fit.objective == pytest.approx(cvxpy_solution(X, graph, gamma, norm=norm)[1], rel=1e-6)
    assert fit.labels.tolist() == [0] * 5 + [1] * 5 + [2]


@pytest.mark.parametrize("norm", NORMS)
def test_rows_that_agree_where_observed_fuse_at_no_cost(norm):
    X = [[0.1, np.nan], [np.nan, 0.7], [5, 3], [5, np.nan]]
    fit = impute(X, scvx.Graph(4, [[0, 1], [2, 3]]), 0.01, norm=norm)
    assert fit.converged
    np.testing.assert_allclose(fit.centers, [[0.1, 0.7], [5, 3]])


@pytest.mark.parametrize(("scale", "shift"), [(1e-90, 0), (1e90, 0), (1, 1e6)])
def test_the_unit_and_the_origin_do_not_matter(scale, shift):
    X, graph = holed(0)
    fit, moved = impute(X, graph, 1), impute(scale * X + shift, graph, scale)
    np.testing.assert_array_equal(moved.labels, fit.labels)
    np.testing.assert_allclose((moved.centers - shift) / scale, fit.centers, atol=1e-6)


def test_a_column_with_one_observed_value_is_constant():
    X, graph = holed(0)
    fit = impute(np.c_[X, [0.1, *[np.nan] * 23]], graph, 1)
    assert_certified(fit)
    assert set(fit.centers[:, -1]) == {0.1}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_complete_data_give_the_same_bits(call, solver):
    X, graph = blobs(0)
    assert_identical(call(X, graph, solver=solver, missing="impute"), call(X, graph, solver=solver))


@pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_each_entry_point_imputes_only_when_asked(call):
    X, graph = holed(0)
    before = X.copy()
    fit = call(X, graph, missing="impute")
    assert_certified(fit)
    np.testing.assert_array_equal(X, before)
    np.testing.assert_array_equal(fit.problem.X, before)
    with pytest.raises(ValueError, match=r'X contains NaN at row \d+, column \d; pass missing="impute"'):
        call(X, graph)
    with pytest.raises(ValueError, match="missing must be one of 'error', 'impute', got None"):
        call(X, graph, missing=None)
    for solver in SOLVERS[1:]:
        with pytest.raises(ValueError, match=f'solver="{solver}" needs complete data'):
            call(X, graph, missing="impute", solver=solver)


def test_every_spelling_of_a_missing_cell_gives_the_same_fit():
    X, graph = holed(0)
    missing, fit = np.isnan(X), impute(X, graph, 1)
    masked = np.ma.array(np.where(missing, np.inf, X), mask=missing)
    for table in (masked, np.where(missing, None, X).tolist(), pd.DataFrame(X).astype("Float64")):
        assert_identical(impute(table, graph, 1), fit)


def test_an_earlier_fit_or_a_guess_saves_work():
    X, graph = holed(0, n=60)
    cold = impute(X, graph, 0.3)
    warm = impute(X, graph, 0.3, init=cold)
    problem = make_problem(X, graph, missing="impute")
    guessed = make_solver(problem, None, cold.centroids).fit(0.3, 0)
    assert_certified(warm)
    assert warm.n_iter < cold.n_iter / 2
    assert guessed.n_iter < cold.n_iter
    assert guessed.objective == pytest.approx(cold.objective, rel=1e-6)
    assert type(make_solver(make_problem(*blobs(0), missing="impute"), None)) is Solver


def test_pickles_keep_the_missing_cells_and_old_ones_have_none():
    fit = impute(*holed(0), 1)
    assert pickle.loads(pickle.dumps(fit)).problem.n_missing == np.isnan(fit.problem.X).sum() > 0
    old = scvx.solve(*blobs(0), 1)
    del vars(old.problem)["n_missing"]
    assert pickle.loads(pickle.dumps(old)).problem.n_missing == 0
