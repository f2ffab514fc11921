import numpy as np
import pytest

import scvx
from scvx._network import _systems
from scvx.losses import LogisticLoss, RidgeLoss, SmoothLoss
from support.network import N, chain, cvxpy_network_lasso, make_case, random_graph

STRONGLY_CONVEX = ["squared", "ridge", "ridge, one row", "logistic", "huber with ridge"]
GRAPHS = {"complete": scvx.Graph.complete(N), "chain": chain(N), "random": random_graph(N, 0)}


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("name", [*STRONGLY_CONVEX, "ridge, one row, no ridge", "huber"])
def test_agrees_with_cvxpy(name, graph):
    (loss, total), graph = make_case(name), GRAPHS[graph]
    for fit in scvx.network_lasso_path(loss, graph, np.array([3, 12]) / graph.n_edges, tol=1e-9):
        centroids, objective = cvxpy_network_lasso(total, loss.shape, graph, fit.gamma)
        assert fit.converged
        assert fit.objective == pytest.approx(objective, rel=1e-6)
        assert np.isnan(fit.gap) == (name not in STRONGLY_CONVEX)
        if name in STRONGLY_CONVEX:
            np.testing.assert_allclose(fit.centroids, centroids, atol=2e-3)


def test_step_with_nothing_factored_agrees_with_cvxpy(monkeypatch):
    monkeypatch.setattr(_systems.Systems, "_factor_is_affordable", False)
    (loss, total), graph = make_case("ridge"), GRAPHS["random"]
    fit = scvx.network_lasso_path(loss, graph, 1.0)[0]
    assert fit.objective == pytest.approx(cvxpy_network_lasso(total, loss.shape, graph, 1.0)[1], rel=2e-6)


@pytest.mark.parametrize("name", STRONGLY_CONVEX[1:])
def test_gap_of_an_unfinished_fit_bounds_its_excess_and_warns(name):
    (loss, total), graph = make_case(name), GRAPHS["random"]
    with pytest.warns(scvx.ConvergenceWarning, match="missed tol"):
        fit = scvx.network_lasso_path(loss, graph, 0.7, max_iter=6)[0]
    excess = 1 - cvxpy_network_lasso(total, loss.shape, graph, 0.7)[1] / fit.objective
    assert not fit.converged
    assert 1e-6 < excess <= fit.gap


@pytest.mark.parametrize("name", ["squared", "ridge", "logistic"])
def test_dual_is_feasible_and_balances_the_gradients(name):
    loss, graph = make_case(name)[0], GRAPHS["random"]
    fit = scvx.network_lasso_path(loss, graph, 0.5, tol=1e-11, keep_dual=True)[0]
    first, second = np.eye(N)[graph.edges.T]
    assert (np.linalg.norm(fit.dual, axis=1) <= 0.5 * graph.weights + 1e-12).all()
    np.testing.assert_allclose((first - second).T @ fit.dual, loss.gradient(fit.centroids), atol=1e-4)


def test_badly_conditioned_models_converge_after_a_leap_in_gamma(monkeypatch):
    monkeypatch.setattr(_systems, "_SMALL_FACTOR", 0)  # The factor must be earned by iterating.
    rng = np.random.default_rng(0)
    X, y = rng.normal(100, size=(40, 2)), rng.integers(2, size=40)
    for loss in (LogisticLoss(X, y), RidgeLoss(X, y)):
        path = scvx.network_lasso_path(loss, scvx.knn_graph(X, 12), [0.01, 1000], max_iter=5000)
        assert path.to_frame().gap.max() <= 1e-6


def test_squared_loss_is_convex_clustering():
    X = np.random.default_rng(0).normal(size=(N, 2))
    ours, theirs = scvx.network_lasso_path(X, chain(N), 0.5)[0], scvx.solve(X, chain(N), 0.5)
    assert (ours.objective, ours.gap) == (theirs.objective, theirs.gap)


def test_two_points_fuse_at_the_known_gamma():
    points = np.array([[0.0, 0], [1, -1]])
    loss = SmoothLoss(lambda x: np.sum((x - points) ** 2, axis=1) / 2, lambda x: x - points, (2, 2), 1, 1)
    path = scvx.network_lasso_path(loss, None, np.sqrt(0.5) * np.array([0.99, 1.01]))
    assert path.n_clusters.tolist() == [2, 1]


def test_gammas_keep_their_order_and_zero_separates():
    loss = make_case("ridge")[0]
    path = scvx.network_lasso_path(loss, None, [50, 0, 0.1, 50])
    assert path.to_frame().gamma.tolist() == [50, 0, 0.1, 50]
    assert path.n_clusters.tolist() == [1, N, N, 1]
    np.testing.assert_allclose(loss.gradient(path[1].centroids), 0, atol=1e-10)
    assert repr(path[1:]) == f"NetworkPath(3 fits, {N} to 1 clusters)"


def test_default_path_ends_with_one_cluster_per_component():
    loss, graph = make_case("logistic")[0], scvx.Graph(N, [[0, 1], [1, 2], [3, 4], [5, 6]], [1, 1e-3, 1, 0])
    path = scvx.network_lasso_path(loss, graph)
    assert path[0].n_clusters == N
    np.testing.assert_array_equal(path[-1].labels, graph.components())


def test_node_without_rows_follows_its_neighbours():
    X = np.random.default_rng(0).normal(size=(20, 1))
    loss = RidgeLoss(X, 2 * X[:, 0] + 1, np.repeat([0, 2], 10), alpha=0, n_nodes=4)
    fit = scvx.network_lasso_path(loss, chain(4), 1.0)[0]
    np.testing.assert_allclose(fit.centroids, [[2, 1]] * 4, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_response_and_gamma_scale_together(unit):
    X, y = np.random.default_rng(0).normal(size=(2, 30))
    plain, scaled = (
        scvx.network_lasso_path(RidgeLoss(X[:, None], c * y), chain(30), 0.8 * c)[0] for c in (1, unit)
    )
    np.testing.assert_array_equal(plain.labels, scaled.labels)
    np.testing.assert_allclose(scaled.centroids / unit, plain.centroids, atol=1e-6)


def heavy_inside(labels, outside):
    edges = scvx.Graph.complete(len(labels)).edges
    return scvx.Graph(len(labels), edges, np.where(np.equal(*labels[edges.T]), 1, outside))


@pytest.mark.parametrize("name", STRONGLY_CONVEX)
def test_partition_is_recovered_at_both_ends_of_the_recovery_interval(name):
    loss, labels = make_case(name)[0], np.arange(N) % 2
    graph = heavy_inside(labels, 1e-3)
    interval = scvx.network_recovery_interval(loss, labels, graph)
    assert not interval.is_empty
    for fit in scvx.network_lasso_path(
        loss, graph, [interval.gamma_min, 0.99 * interval.gamma_max], tol=1e-10
    ):
        np.testing.assert_array_equal(fit.labels, labels)


def test_recovery_interval_is_the_formula_of_theorem_2():
    rng, labels = np.random.default_rng(0), np.arange(6) // 3
    A, y = rng.normal(size=(6, 4, 2)), rng.normal(size=(6, 4))
    H, B = A.mT @ A + 0.5 * np.eye(2), np.einsum("irj,ir->ij", A, y)
    loss = RidgeLoss(A.reshape(-1, 2), y.ravel(), np.repeat(np.arange(6), 4), alpha=0.5, fit_intercept=False)
    interval = scvx.network_recovery_interval(loss, labels, heavy_inside(labels, 0.01))
    sums, L = [H[labels == k].sum(axis=0) for k in (0, 1)], np.linalg.eigvalsh(H)[:, -1]
    centers = np.array([np.linalg.solve(sums[k], B[labels == k].sum(axis=0)) for k in (0, 1)])
    reach, slopes = 0.09 / np.linalg.eigvalsh(sums)[:, 0], np.einsum("ijk,ik->ij", H, centers[labels]) - B
    ratios = [
        np.linalg.norm(slopes[i] - slopes[j]) / (3 - (L[i] + L[j]) * reach[labels[i]])
        for i, j in np.argwhere(labels[:, None] == labels)
    ]
    overall = np.linalg.solve(H.sum(axis=0), B.sum(axis=0))
    assert interval.gamma_min == pytest.approx(max(ratios))
    assert interval.gamma_max == pytest.approx(np.linalg.norm(centers[0] - centers[1]) / reach.sum())
    assert interval.gamma_coarsening == pytest.approx(np.linalg.norm(sums[0] @ (overall - centers[0])) / 0.09)


def test_recovery_interval_is_empty_without_informative_weights_and_needs_strict_convexity():
    assert scvx.network_recovery_interval(make_case("ridge")[0], np.arange(N) % 2).is_empty
    with pytest.raises(ValueError, match="strictly convex"):
        scvx.network_recovery_interval(make_case("huber")[0], np.arange(N) % 2)
