from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist

from scvx.datasets import make_gaussian_clusters, make_shells, make_sparse_setting

TWO, FOUR = [(1, 1), (-1, -1)], [(1, -1), (-1, -1), (-1, 1), (1, 1)]


def pooled(setting, draws=40):
    samples = [make_sparse_setting(setting, seed) for seed in range(draws)]
    return np.vstack([s.X for s in samples]), np.concatenate([s.labels for s in samples])


@pytest.mark.parametrize(
    ("setting", "p", "mu", "signs"),
    [(1, 150, 0.6, TWO), (2, 500, 0.7, TWO), (3, 150, 0.9, FOUR), (4, 500, 1.2, FOUR)],
)
def test_spherical_settings_have_the_papers_distribution(setting, p, mu, signs):
    sample = make_sparse_setting(setting, 0)
    assert sample.X.shape == (60, p)
    assert_array_equal(np.flatnonzero(sample.features), np.arange(20))
    X, labels = pooled(setting)
    assert stats.chisquare(np.bincount(labels, minlength=len(signs))).pvalue > 1e-3
    for label, (first, second) in enumerate(signs):
        noise = X[labels == label] - np.r_[[first * mu] * 10, [second * mu] * 10, np.zeros(p - 20)]
        assert np.abs(noise.mean(axis=0)).max() < 5 / np.sqrt(len(noise))
        assert abs(noise[:, :10].mean()) < 4 / np.sqrt(10 * len(noise))
        assert noise.std() == pytest.approx(1, abs=0.01)


def test_setting_5_is_two_moons_among_noise():
    sample = make_sparse_setting(5, 0)
    assert sample.X.shape == (100, 40)
    assert_array_equal(np.flatnonzero(sample.features), [0, 1])
    X, labels = pooled(5)
    offsets = X[:, :2] - np.array([[0, 0], [1, 0.5]])[labels]
    assert np.linalg.norm(offsets, axis=1).mean() == pytest.approx(1, abs=0.02)
    assert_allclose([offsets[labels == k, 1].mean() for k in (0, 1)], [2 / np.pi, -2 / np.pi], atol=0.03)
    assert X[:, 2:].var() == pytest.approx(0.5, abs=0.01)


def test_the_level_reading_of_setting_5():
    samples = [make_sparse_setting(5, seed, moons="level") for seed in range(40)]
    X, labels = np.vstack([sample.X for sample in samples]), np.tile(samples[0].labels, 40)
    offsets = X[:, :2] - np.array([[0, 0], [1, 0]])[labels]
    assert np.linalg.norm(offsets, axis=1).mean() == pytest.approx(1, abs=0.02)
    assert X[:, 2:].std() == pytest.approx(0.5, abs=0.01)
    with pytest.raises(ValueError, match="moons must be one of"):
        make_sparse_setting(5, moons="full")


def test_shells_are_uniform_in_volume(seed):
    X, labels, _ = make_shells(4001, random_state=seed)
    assert_array_equal(np.bincount(labels), [2000, 2001])
    radii = np.linalg.norm(X, axis=1)
    for label, (inner, outer) in enumerate([(1, 1.4), (1.6, 2)]):
        shares = (radii[labels == label] ** 3 - inner**3) / (outer**3 - inner**3)
        assert stats.kstest(shares, "uniform").pvalue > 1e-3
    assert stats.kstest(X[:, 2] / radii, "uniform").pvalue > 1e-3  # Archimedes' hat-box theorem.


@pytest.mark.parametrize("k", [2, 5])
def test_gaussian_clusters_sit_one_apart(k, seed):
    exact, labels, _ = make_gaussian_clusters(100 * k + 1, n_clusters=k, noise=0)
    assert set(np.bincount(labels)) == {100, 101}
    assert pdist(np.unique(exact, axis=0)).min() == pytest.approx(1)
    noisy = make_gaussian_clusters(100 * k + 1, n_clusters=k, noise=0.3, random_state=seed).X
    assert (noisy - exact).std() == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize(
    "make",
    [partial(make_sparse_setting, 1), partial(make_sparse_setting, 5), make_shells, make_gaussian_clusters],
)
def test_the_seed_decides_the_draw(make):
    assert_array_equal(make(random_state=1).X, make(random_state=np.random.default_rng(1)).X)
    assert not np.array_equal(make(random_state=1).X, make(random_state=2).X)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(make_sparse_setting, 6), "setting must be one of"),
        (partial(make_shells, 1), "n_samples must be at least 2"),
        (partial(make_gaussian_clusters, 4), "n_samples must be at least 5"),
        (partial(make_gaussian_clusters, noise=-1), "noise must be non-negative"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
