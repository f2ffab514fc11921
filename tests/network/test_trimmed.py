import itertools

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

import scvx
from scvx.datasets import make_federated_regression, make_step_signal
from scvx.losses import RidgeLoss
from support.network import N, chain, make_case, random_graph


def partitions(n):
    """Every partition of n nodes, as labels."""
    found = [[0]]
    for _ in range(n - 1):
        found = [[*labels, label] for labels in found for label in range(max(labels) + 2)]
    return np.array(found)


def sum_of_squares(X, labels):
    return sum(np.sum((X[labels == k] - X[labels == k].mean(axis=0)) ** 2) for k in set(labels)) / 2


def n_cuts(labels, graph):
    return np.sum(np.not_equal(*labels[graph.edges.T]) & (graph.weights > 0))


@pytest.mark.parametrize("seed", range(3))
def test_path_on_six_points_against_all_partitions(seed):
    X = np.random.default_rng(seed).normal([[0, 0]] * 3 + [[6, 0]] * 3, 0.5)
    graph = scvx.Graph.complete(6)
    table = np.array([(n_cuts(labels, graph), sum_of_squares(X, labels)) for labels in partitions(6)])
    for fit in scvx.trimmed_lasso_path(X):
        best = table[table[:, 0] <= fit.k, 1].min()
        assert fit.feasible
        assert fit.objective == pytest.approx(sum_of_squares(X, fit.labels))
        assert fit.objective >= best - 1e-12
        if fit.k in (15, 14, 9, 0):  # All apart, the closest pair, the two clouds, one cluster.
            assert fit.objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_jumps_of_a_short_signal_are_the_best_by_enumeration(seed):
    X = np.random.default_rng(seed).normal(np.repeat([0, 2, -1], [4, 5, 3]), 0.2)[:, None]
    splits = (
        np.searchsorted(jumps, np.arange(12), "right") for jumps in itertools.combinations(range(1, 12), 2)
    )
    best = min(sum_of_squares(X, labels) for labels in splits)
    assert scvx.trimmed_lasso_path(X, chain(12), 2)[0].objective == pytest.approx(best)


@pytest.mark.parametrize("graph", [scvx.Graph.complete(N), random_graph(N, 1)])
@pytest.mark.parametrize("name", ["squared", "ridge", "logistic", "huber with ridge"])
def test_fits_meet_the_constraint_and_are_refitted(name, graph):
    loss = make_case(name)[0]
    for fit in scvx.trimmed_lasso_path(loss, graph, [graph.n_edges // 2, 0]):
        assert fit.feasible
        assert fit.n_cuts == n_cuts(fit.labels, graph) <= fit.k
        slopes = np.eye(fit.n_clusters)[fit.labels].T @ loss.gradient(fit.centroids)
        np.testing.assert_allclose(slopes, 0, atol=1e-7)
    assert "local optimum only" in repr(fit)


def test_gamma_is_just_above_corollaries_8_and_10():
    rng = np.random.default_rng(0)
    X, A, y = rng.normal(size=(5, 2)), rng.normal(size=(5, 3, 2)), rng.normal(size=(5, 3))
    radius = np.linalg.norm(X - X.mean(axis=0), axis=1).max()
    assert scvx.trimmed_lasso_path(X, None, 9)[0].gamma == pytest.approx(1.001 * 3 * 5 * radius)
    H, B = A.mT @ A + 0.1 * np.eye(2), np.einsum("irj,ir->ij", A, y)
    own, values = np.linalg.solve(H, B[..., None])[..., 0], np.linalg.eigvalsh(H)
    C = np.sqrt(np.sum(B * own) / values.min()) + np.linalg.norm(own, axis=1).max()
    loss = RidgeLoss(A.reshape(-1, 2), y.ravel(), np.repeat(np.arange(5), 3), alpha=0.1, fit_intercept=False)
    threshold = np.sum(np.linalg.norm(B, axis=1) + 2 * values[:, -1] * C)
    assert scvx.trimmed_lasso_path(loss, None, 9)[0].gamma == pytest.approx(1.001 * threshold)


def test_loss_without_a_threshold_needs_gamma():
    loss = make_case("huber")[0]
    with pytest.raises(ValueError, match="gamma must be given"):
        scvx.trimmed_lasso_path(loss, chain(N), 0, init="separate")
    assert scvx.trimmed_lasso_path(loss, chain(N), 0, gamma=100)[0].n_clusters == 1


def test_a_weak_penalty_or_too_few_iterations_is_reported():
    X = np.random.default_rng(0).normal(size=(N, 2))
    with pytest.warns(scvx.ConvergenceWarning, match="1 of those fits cut more than K"):
        weak = scvx.trimmed_lasso_path(X, chain(N), 2, gamma=1e-3, rho=1)[0]
    assert (weak.converged, weak.feasible) == (True, False)
    with pytest.warns(scvx.ConvergenceWarning, match="did not settle"):
        hurried = scvx.trimmed_lasso_path(X, None, 20, max_iter=3)[0]
    assert (hurried.converged, hurried.n_iter) == (False, 3)


def test_ks_keep_their_order():
    X = np.random.default_rng(0).normal(size=(N, 2))
    shuffled, falling = (scvx.trimmed_lasso_path(X, None, ks) for ks in ([20, 99, 30, 20], [99, 30, 20]))
    assert [fit.objective for fit in shuffled] == [falling[index].objective for index in (2, 0, 1, 2)]
    assert falling[0].n_clusters == N


def test_start_decides_between_two_local_optima():
    X = np.array([[0.0], [1], [2]])
    starts = [[0], [0], [2]], [[0], [2], [2]]
    found = [scvx.trimmed_lasso_path(X, None, 2, init=start)[0].labels.tolist() for start in starts]
    assert found == [[0, 0, 1], [0, 1, 1]]


def test_permuting_shifting_scaling_and_turning_keep_the_partition():
    rng = np.random.default_rng(0)
    X = rng.normal(np.repeat(4 * np.eye(3), 6, axis=0), 0.5)
    order, turn = rng.permutation(18), np.linalg.qr(rng.normal(size=(300, 3)))[0].T

    def labels(data):
        return scvx.trimmed_lasso_path(data, None, range(150, 107, -6))[-1].labels

    expected = labels(X)
    np.testing.assert_array_equal(expected, np.arange(18) // 6)
    for changed in (X + 500_000, X * 1e-6, X @ turn, np.asfortranarray(X, np.float32)):
        np.testing.assert_array_equal(labels(changed), expected)
    assert adjusted_rand_score(labels(X[order]), expected[order]) == 1


def test_iris_reaches_table_3():
    X, species = load_iris(return_X_y=True)
    path = scvx.trimmed_lasso_path(scale(X), None, range(11000, 6900, -100))
    assert max(adjusted_rand_score(species, fit.labels) for fit in path) >= 0.577


@pytest.mark.parametrize("seed", range(3))
def test_rising_rho_finds_the_jumps_of_section_5_4(seed):
    sample = make_step_signal(random_state=seed)
    fit = scvx.trimmed_lasso_path(sample.X, chain(1000), 5)[0]
    assert adjusted_rand_score(sample.labels, fit.labels) > 0.99


@pytest.mark.parametrize("offset", [0, 500_000])
def test_lasso_start_groups_federated_clients(offset, seed):
    sample = make_federated_regression(24, rows_per_node=300, n_clusters=2, random_state=seed)
    path = scvx.trimmed_lasso_path(
        RidgeLoss(sample.X, sample.y + offset, sample.nodes), None, range(270, 100, -10)
    )
    assert max(adjusted_rand_score(sample.labels, fit.labels) for fit in path) == 1
