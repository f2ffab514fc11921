"""Losses, generators, and hard or bad input to both paths."""

import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import scvx
from scvx.datasets import make_federated_regression, make_step_signal, make_two_lines
from scvx.losses import LogisticLoss, RidgeLoss, SmoothLoss, SquaredLoss
from support.network import N, chain, make_case
from support.runtime import seconds_to_stop

PATHS = [scvx.network_lasso_path, scvx.trimmed_lasso_path]
X = np.random.default_rng(0).normal(size=(4, 2))
Y = np.array([0.0, 1, 1, 0])


@pytest.mark.parametrize("name", ["squared", "ridge", "ridge, one row", "logistic"])
def test_gradient_and_its_constants_match_finite_differences(name):
    loss = make_case(name)[0]
    x, step = np.random.default_rng(1).normal(size=(2, *loss.shape))
    slope = (loss.value(x + 1e-6 * step) - loss.value(x - 1e-6 * step)) / 2e-6
    np.testing.assert_allclose(np.sum(loss.gradient(x) * step, axis=1), slope, atol=1e-6)
    bend = np.sum((loss.gradient(x + step) - loss.gradient(x)) * step, axis=1) / np.sum(step**2, axis=1)
    assert ((loss.strong_convexity - 1e-12 <= bend) & (bend <= loss.smoothness + 1e-12)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SquaredLoss([[0, 1], [2, np.nan]]), "X contains NaN at row 1, column 1"),
        (lambda: SquaredLoss(1e200 * X), "rescale"),
        (lambda: SquaredLoss(X, [1, 1, 0, 1]), "sample_weight must be positive"),
        (lambda: RidgeLoss(X, Y[:3]), "y must have length 4"),
        (lambda: RidgeLoss(X, 1e200 * Y), "y reaches"),
        (lambda: RidgeLoss(X, Y, [0, 1, 0.5, 1]), "nodes must hold whole numbers"),
        (lambda: RidgeLoss(X, Y, [0, 1, 2, 3], n_nodes=3), "from 0 to 2, got 3 at index 3"),
        (lambda: RidgeLoss(X, Y, alpha=-1), "alpha must be non-negative"),
        (lambda: RidgeLoss(np.zeros((4, 10**6)), Y), "GB of memory"),
        (lambda: LogisticLoss(X, 2 * Y), "zeros and ones, got 2 at index 1"),
        (lambda: LogisticLoss(X, Y, alpha=0), "alpha must be positive"),
        (lambda: SmoothLoss(np.sum, np.negative, (4, 2), 1), r"value\(x\) must have length 4"),
        (lambda: SmoothLoss(lambda x: x[:, 0], np.transpose, (4, 2), 1), r"gradient\(x\) must have shape"),
        (lambda: SmoothLoss(np.sum, None, (4, 2), 1), "gradient must be a function"),
        (lambda: SmoothLoss(np.sum, np.negative, (4, 2), 1, 2), "cannot exceed smoothness"),
        (lambda: scvx.network_lasso_path(X, None, [1, -1]), "gammas must be non-negative"),
        (lambda: scvx.network_lasso_path(X, None, [np.nan]), "gammas contains NaN"),
        (lambda: scvx.network_lasso_path(X, None, []), "gammas is empty"),
        (lambda: scvx.trimmed_lasso_path(X, None, [1.5]), "ks must be a whole number"),
        (lambda: scvx.trimmed_lasso_path(X, None, [-1]), "ks must be non-negative"),
        (lambda: scvx.trimmed_lasso_path(X, None, []), "ks is empty"),
        (lambda: scvx.trimmed_lasso_path(X, rho=0), "rho must be positive"),
        (lambda: scvx.trimmed_lasso_path(X, gamma=0), "gamma must be positive"),
        (lambda: scvx.trimmed_lasso_path(X, init=X.T), r"init must have shape \(4, 2\)"),
        (lambda: scvx.trimmed_lasso_path(X, init="random"), "init must be one of"),
        (lambda: make_two_lines(slopes=[1]), "slopes must have length 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("path", PATHS)
def test_bad_graphs_and_settings_are_refused(path):
    with pytest.raises(ValueError, match=r"all pairs on 200,000 nodes needs about .* GB .*knn_graph"):
        path(np.zeros((200_000, 1)))
    with pytest.raises(ValueError, match="graph has 5 nodes"):
        path(X, chain(5))
    for name in ("tol", "max_iter"):
        with pytest.raises(ValueError, match=name):
            path(X, **{name: 0})


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("make", [SquaredLoss, lambda X: RidgeLoss(X, X[:, 0])], ids=["squared", "ridge"])
def test_degenerate_data_has_the_obvious_answer(path, make):
    assert path(make(X[:1]))[-1].n_clusters == 1
    assert path(make(X[:2, :1]))[-1].n_clusters == 1
    assert path(make(X), scvx.Graph(4, []))[-1].n_clusters == 4
    assert path(make(X), scvx.Graph(4, [[0, 2], [1, 3]]))[-1].labels.tolist() == [0, 1, 0, 1]
    for value in (0.0, 3.0):
        last = path(make(np.full((4, 2), value)))[-1]
        assert last.n_clusters == 1
        assert last.objective == pytest.approx(0, abs=1e-12)


def test_node_numbers_beyond_65536():
    signal = np.repeat([0.0, 1], [69_000, 1000])[:, None]
    fit = scvx.trimmed_lasso_path(signal, chain(70_000), 1, rho=1)[0]
    np.testing.assert_array_equal(fit.centroids, signal)


def test_inputs_are_neither_changed_nor_shared():
    data, start = X.copy(), X + 1
    start.flags.writeable = False
    loss = SquaredLoss(data)
    before = scvx.trimmed_lasso_path(loss, None, 4, init=start)[0]
    np.testing.assert_array_equal(data, X)
    data[:] = 0
    assert scvx.trimmed_lasso_path(loss, None, 4, init=start)[0].objective == before.objective


@pytest.mark.parametrize("path", PATHS)
def test_threads_and_pickles_give_the_same_fits(path):
    loss = make_case("ridge")[0]

    def solve(loss):
        return pickle.loads(pickle.dumps(path(loss, chain(N), [3, 1]))).to_frame()

    with ThreadPoolExecutor(3) as pool:
        frames = list(pool.map(solve, [loss, loss, pickle.loads(pickle.dumps(loss))]))
    assert all(frame.equals(frames[0]) for frame in frames[1:])


def test_ctrl_c_stops_the_kernel():
    """Uninterrupted, this one call of the kernel would run for minutes."""
    data = np.random.default_rng(0).normal(size=(60, 4))
    options = {"gamma": 1, "rho": 1e9, "tol": 1e-300, "max_iter": 10**7, "progress": False}
    job = functools.partial(scvx.trimmed_lasso_path, data, None, 900, **options)
    assert seconds_to_stop(job, after=0.5) < 1


def test_an_error_in_a_users_gradient_reaches_the_caller():
    calls = []

    def gradient(x):
        calls.append(None)
        return x - X if len(calls) < 20 else 1 / 0

    loss = SmoothLoss(lambda x: np.sum((x - X) ** 2, axis=1) / 2, gradient, (4, 2), 1)
    with pytest.raises(ZeroDivisionError):
        scvx.network_lasso_path(loss, None, 1)


@pytest.mark.parametrize("make", [make_two_lines, make_federated_regression])
def test_regression_samples_follow_their_models(make, seed):
    sample = make(noise=0.3, random_state=seed)
    models = sample.labels[sample.nodes]
    noise = sample.y - np.sum(sample.X * sample.coef[models], axis=1) - sample.intercept[models]
    assert noise.std() == pytest.approx(0.3, rel=0.25)
    np.testing.assert_array_equal(make(noise=0.3, random_state=seed).y, sample.y)


@pytest.mark.parametrize("n", [10, 1000])
def test_step_signal_has_five_jumps(n):
    sample = make_step_signal(n, noise=0)
    np.testing.assert_array_equal(np.diff(sample.X[:, 0]) != 0, np.diff(sample.labels))
    assert sample.labels[-1] == 5
