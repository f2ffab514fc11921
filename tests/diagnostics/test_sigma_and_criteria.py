import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scvx
from scvx.datasets import make_gaussian_clusters, make_sparse_setting

X, LABELS, _ = make_gaussian_clusters(60, n_clusters=3, noise=0.1, random_state=0)


@pytest.fixture(scope="module")
def path():
    return scvx.solve_path(X, scvx.knn_graph(X), np.r_[0, np.geomspace(0.01, 1e5, 15)])


def test_sigma_of_a_partition_is_that_of_a_weighted_regression_on_it():
    masses = np.random.default_rng(0).uniform(0.5, 2, 60)
    fit = scvx.solve(X, scvx.knn_graph(X), 0.3, sample_weight=masses)

    def regression_sigma(labels, weights):
        design = pd.get_dummies(labels).to_numpy(float)
        return np.sqrt(np.mean([sm.WLS(column, design, weights).fit().scale for column in X.T]))

    assert scvx.estimate_sigma(fit) == pytest.approx(regression_sigma(fit.labels, masses))
    assert scvx.estimate_sigma(fit, LABELS) == pytest.approx(regression_sigma(LABELS, masses))
    assert scvx.estimate_sigma(X, np.array(list("abc"))[LABELS]) == pytest.approx(
        regression_sigma(LABELS, 1.0)
    )


def test_sigma_of_a_path_or_matrix_finds_the_partition(path):
    expected = scvx.estimate_sigma(X, LABELS)
    for data in (path, list(path), X, X.tolist(), pd.DataFrame(X), X + 5e5):
        assert scvx.estimate_sigma(data) == pytest.approx(expected)
    assert scvx.estimate_sigma(X * 1e-6) == pytest.approx(expected * 1e-6)


@pytest.mark.parametrize("p", [1, 2, 20])
def test_noise_is_not_cut_into_clusters(p):
    noise = np.random.default_rng(p).normal(scale=3, size=(100, p))
    assert scvx.estimate_sigma(noise) == pytest.approx(np.sqrt(noise.var(axis=0, ddof=1).mean()), rel=0.05)


def test_sigma_among_many_noise_features():
    assert scvx.estimate_sigma(make_sparse_setting(1, 0).X) == pytest.approx(1, abs=0.05)


def test_copies_of_rows_do_not_pass_for_noiseless_clusters():
    assert scvx.estimate_sigma(np.repeat(X, 2, axis=0)) == pytest.approx(0.1, rel=0.25)
    assert scvx.estimate_sigma(np.full((5, 2), 0.1)) == 0


def test_criteria_follow_from_the_gaussian_likelihood(path):
    table = scvx.information_criteria(path, sigma=0.1, xi=1)
    df = np.array([scvx.degrees_of_freedom(fit) for fit in path])
    deviance = np.array([-2 * stats.norm.logpdf(X, fit.centroids, 0.1).sum() for fit in path])
    assert_allclose(table["aic"], deviance + 2 * df)
    assert_allclose(table["bic"], deviance + np.log(120) * df)
    assert_allclose(table["ebic"], deviance + 3 * np.log(120) * df)
    assert_array_equal(table["n_clusters"], path.n_clusters)
    assert_array_equal(table["gamma"], path.gammas)
    assert table["sure"][0] == pytest.approx(120 * 0.1**2)  # The risk of the data themselves.


def test_extended_bic_finds_separated_clusters_with_an_estimated_sigma(path):
    table = scvx.information_criteria(path)
    assert_array_equal(table["sigma"], scvx.estimate_sigma(path))
    assert_array_equal(path[table["ebic"].idxmin()].labels, LABELS)


def test_sure_is_unbiased_for_the_squared_error():
    rng, means = np.random.default_rng(0), make_gaussian_clusters(15, n_clusters=3, noise=0).X
    graph, excess = scvx.knn_graph(rng.normal(means, 0.3)), []
    for data in rng.normal(means, 0.3, size=(200, 15, 2)):
        fit = scvx.solve(data, graph, 0.1, 0.2)
        excess.append(
            scvx.information_criteria([fit], sigma=0.3)["sure"][0] - np.sum((fit.centroids - means) ** 2)
        )
    assert abs(np.mean(excess)) < 3 * stats.sem(excess) < 0.2


def test_fits_from_separate_solves_form_a_grid():
    graph = scvx.knn_graph(X)
    table = scvx.information_criteria(scvx.solve(X, graph, 1, gamma2) for gamma2 in (0, 100))
    assert table[["gamma2", "n_features"]].to_numpy().tolist() == [[0, 2], [100, 0]]


def fit_to(data, **options):
    return scvx.solve(data, scvx.Graph(len(data), []), 0, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scvx.estimate_sigma(fit_to(X)), "every row is its own cluster"),
        (lambda: scvx.estimate_sigma([[1.0, 2.0]]), "every row is its own cluster"),
        (lambda: scvx.estimate_sigma(X, [0, 1]), r"labels must have shape \(60,\)"),
        (lambda: scvx.estimate_sigma([[np.nan]]), "data has no observed value in column 0"),
        (lambda: scvx.information_criteria([]), "path holds no fits"),
        (lambda: scvx.information_criteria(X), "each item of path must be a scvx.Fit"),
        (lambda: scvx.information_criteria([fit_to(X), fit_to(2 * X)]), "mixes fits to different data"),
        (lambda: scvx.information_criteria([fit_to(X)], sigma=-1), "sigma must be positive"),
        (lambda: scvx.information_criteria([fit_to(X)], xi=-1), "xi must be non-negative"),
        (lambda: scvx.information_criteria([fit_to(np.ones((4, 2)))]), "do not vary; give sigma"),
        (lambda: scvx.information_criteria([fit_to(X[:5], norm=np.inf)]), "need norm 1 or 2"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
