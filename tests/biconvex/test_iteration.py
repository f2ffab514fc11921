"""The iteration against plain NumPy, CVXPY and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.stats import zscore

from benchmarks import _biconvex_numpy
from scvx import BiconvexClustering, ConvergenceWarning, Graph, knn_graph
from scvx._biconvex._affinities import NeighborTracker
from scvx._biconvex._descent import optimal_weights
from scvx._biconvex._table import make_table
from scvx.datasets import make_corners


def corners(seed, n=40, n_noise=5):
    return zscore(make_corners(n, n_noise, random_state=seed).X, ddof=1)


@pytest.mark.parametrize("sweep", ["directed", "symmetric"])
@pytest.mark.parametrize("affinity", ["adaptive", "fixed"])
@pytest.mark.parametrize(("lam", "gamma", "k"), [(0, 0.5, 3), (0.3, 20, 5), (0.05, 0.01, 39)])
def test_iterates_equal_plain_numpy(sweep, affinity, lam, gamma, k):
    X = corners(k)
    model = BiconvexClustering(
        lam, gamma, n_neighbors=k, max_iter=12, tol=None, sweep=sweep, affinity=affinity
    )
    model.fit(X)
    centroids, weights, objectives = _biconvex_numpy.iterate(
        X, lam, gamma, 12, n_neighbors=k, adaptive=affinity == "adaptive", symmetric=sweep == "symmetric"
    )
    np.testing.assert_allclose(model.centroids_, centroids, atol=1e-10)
    np.testing.assert_allclose(model.feature_weights_, weights, atol=1e-10)
    np.testing.assert_allclose(model.objective_history_, objectives, rtol=1e-9)


def test_dropped_features_return_only_with_reentry():
    X = zscore(np.random.default_rng(0).normal(size=(20, 40)), ddof=1)
    first = BiconvexClustering(0.5, 100, max_iter=1, tol=None).fit(X).get_support()
    barred = BiconvexClustering(0.5, 100, max_iter=30, tol=None).fit(X)
    free = BiconvexClustering(0.5, 100, max_iter=30, tol=None, reentry=True).fit(X)
    assert not barred.get_support()[~first].any()
    assert free.get_support()[~first].any()
    centroids, weights, _ = _biconvex_numpy.iterate(X, 0.5, 100, 30, reentry=True)
    np.testing.assert_allclose(free.centroids_, centroids, atol=1e-9)
    np.testing.assert_allclose(free.feature_weights_, weights, atol=1e-9)


@pytest.mark.parametrize("lam", [0, 0.02, 0.5, 30])
def test_weight_step_equals_cvxpy(lam):
    residuals = np.random.default_rng(1).lognormal(size=25)
    w = cp.Variable(25, nonneg=True)
    cp.Problem(cp.Minimize(residuals @ (w**2 + lam * w)), [cp.sum(w) == 1]).solve(solver=cp.CLARABEL)
    np.testing.assert_allclose(optimal_weights(residuals, lam), w.value, atol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_symmetric_sweep_with_fixed_affinities_never_raises_the_objective(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_t(3, size=(rng.integers(3, 50), rng.integers(1, 30)))
    lam, gamma = 10 ** rng.uniform(-3, 1), 10 ** rng.uniform(-3, 3)
    model = BiconvexClustering(
        lam, gamma, max_iter=40, tol=None, sweep="symmetric", affinity="fixed", reentry=seed % 2 == 0
    )
    history = model.fit(X).objective_history_
    assert (np.diff(history) <= 1e-12 * history[0]).all()


def test_symmetric_limit_solves_both_subproblems():
    X, lam, gamma = corners(0), 0.1, 0.02
    graph = knn_graph(X)
    model = BiconvexClustering(lam, gamma, affinity=graph, tol=1e-12, max_iter=5000, reentry=True).fit(X)
    w, laplacian = model.feature_weights_, csgraph.laplacian(graph.to_sparse()).toarray()
    for column in np.flatnonzero(w):
        scale = w[column] ** 2 + lam * w[column]
        exact = np.linalg.solve(np.eye(len(X)) + gamma / scale * laplacian, X[:, column])
        np.testing.assert_allclose(model.centroids_[:, column], exact, atol=1e-9)
    residuals = np.sum((X - model.centroids_) ** 2, axis=0)
    np.testing.assert_allclose(w, _biconvex_numpy.best_weights(residuals, lam), atol=1e-9)
    np.testing.assert_allclose(model.graph_.weights, graph.weights)


def test_two_points_have_a_closed_form():
    model = BiconvexClustering(0.5, 3, affinity=Graph(2, [[0, 1]]), tol=1e-12, standardize=False)
    half_distance = 1.5 / (1.5 + 2 * 3)
    np.testing.assert_allclose(
        model.fit([[9.0], [11.0]]).centroids_[:, 0], 10 + np.array([-1, 1]) * half_distance
    )


def test_last_objective_follows_from_the_attributes():
    X = corners(2)
    model = BiconvexClustering(0.3, 10).fit(X)
    w, mu, (first, second) = model.feature_weights_, model.centroids_, model.graph_.edges.T
    fusion = model.graph_.weights @ np.sum((mu[first] - mu[second]) ** 2, axis=1)
    assert (w == 0).any()
    assert model.objective_history_[-1] == pytest.approx(
        np.sum((w**2 + 0.3 * w) * (X - mu) ** 2) + 10 * fusion
    )


@pytest.mark.parametrize(
    ("n", "p", "masked"), [(60, 6, False), (230, 4, False), (230, 16, False), (60, 6, True)]
)
def test_tracked_neighbors_are_exact(n, p, masked):
    rng = np.random.default_rng(n + p)
    table, _ = make_table(rng.normal(size=(n, p)), True, rng.random((n, p)) > 0.1 if masked else None)
    differences = (table.X[:, None] - table.X) ** 2
    if masked:
        differences = table.observed[:, None] * (differences + table.variances)
    tracker, scales = NeighborTracker(n, p, 4), np.ones(p)
    for step in range(12):
        scales = scales * rng.lognormal(sigma=0.2, size=p) * (np.arange(p) >= step // 6)
        found = tracker.affinities(table.select(scales > 0), scales)
        squared = differences @ scales + np.diag(np.full(n, np.inf))
        np.testing.assert_allclose(found.phi.reshape(n, 4), np.exp(-np.sort(squared)[:, :4] / p))
        np.testing.assert_allclose(found.phi, np.exp(-squared[np.arange(n).repeat(4), found.targets] / p))


def test_reaching_max_iter_warns_unless_tol_is_none():
    with pytest.warns(ConvergenceWarning, match="max_iter = 2"):
        model = BiconvexClustering(max_iter=2).fit(corners(0))
    assert (model.converged_, model.n_iter_) == (False, 2)
    assert "NOT converge" in model.summary().as_text()
    assert BiconvexClustering(max_iter=7, tol=None).fit(corners(0)).n_iter_ == 7


def test_collapsing_centroids_are_followed_until_their_shape_settles():
    """On a complete graph they settle into a tiny copy of the data, tilted by their slow common drift."""
    X = corners(0, n=24, n_noise=0)[:, :1]
    model = BiconvexClustering(0.1, 1e4, affinity=Graph.complete(24)).fit(X)
    shape = zscore(model.centroids_[:, 0])
    (slope, tilt), *_ = np.linalg.lstsq(zscore(np.column_stack([X, np.arange(24)])), shape)
    assert slope > 5 * abs(tilt)
    np.testing.assert_allclose(slope * zscore(X[:, 0]) + tilt * zscore(np.arange(24)), shape, atol=1e-3)
