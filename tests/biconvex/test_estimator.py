import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import is_valid_linkage
from scipy.stats import zscore
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks._common import load_table
from benchmarks.biconvex import errors, load_libras
from scvx import BiconvexClustering, solve_n_clusters
from scvx.datasets import make_corners, make_feature_selection


@parametrize_with_checks([BiconvexClustering()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.usefixtures("data_folder")
def test_libras():
    X, y = load_libras()
    model = BiconvexClustering(0.002, 10).fit(X)
    assert adjusted_rand_score(y, model.labels_) >= 0.78
    assert (model.n_clusters_, model.get_support().sum()) == (5, 90)


@pytest.mark.usefixtures("data_folder")
def test_golub():
    X, y = load_table("golub_leukemia.csv")
    model = BiconvexClustering(0.01, 0.1).fit(X)
    assert model.n_clusters_ == 2
    assert errors(model, y) <= 4
    assert model.get_support().sum() < 700


def test_feature_selection_simulation(seed):
    X, y, informative = make_feature_selection(random_state=seed)
    model = BiconvexClustering(0.2, 100).fit(X)
    np.testing.assert_array_equal(model.get_support(), informative)
    assert adjusted_rand_score(y, model.labels_) == 1
    assert model.feature_weights_.sum() == pytest.approx(1)
    np.testing.assert_array_equal(model.transform(X), X[:, :5])
    np.testing.assert_allclose(model.centroids_[0, 5:], X[:, 5:].mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("n", [18, 30, 60, 300])
def test_defaults_find_plain_clusters_in_tables_of_any_size(n, seed):
    X, y = make_blobs(n, 6, centers=3, random_state=n + seed)
    assert adjusted_rand_score(y, BiconvexClustering().fit_predict(X)) == 1


def test_learned_graph_serves_the_convex_solver(seed):
    X, y, _ = make_feature_selection(120, 30, n_clusters=3, random_state=seed)
    graph = BiconvexClustering(0.2).fit(X).graph_
    assert adjusted_rand_score(y, solve_n_clusters(zscore(X), graph, 3).labels) == 1


@pytest.mark.parametrize("k", [1, 2, 3, 7, 39, 40])
def test_n_clusters_is_met(k):
    model = BiconvexClustering(n_clusters=k, gamma=0.1).fit(make_corners(40, 2, random_state=0).X)
    assert model.n_clusters_ == len(model.cluster_centers_) == len(set(model.labels_)) == k
    assert is_valid_linkage(model.linkage_)


def test_n_clusters_does_not_count_a_stray_point():
    X, y = make_blobs(60, centers=[[0, 0], [10, 10]], random_state=0)
    X[0] = -40
    assert adjusted_rand_score(y[1:], BiconvexClustering(gamma=0, n_clusters=2).fit_predict(X)[1:]) == 1
    lone = BiconvexClustering(gamma=0, n_clusters=2, min_cluster_size=1).fit_predict(X)
    assert np.bincount(lone).tolist() == [1, 59]


def test_predict_uses_the_learned_norm(seed):
    X, y, _ = make_corners(300, 4, random_state=seed)
    model = BiconvexClustering(0.2).fit(X[:200])
    np.testing.assert_array_equal(model.predict(X[:200]), model.labels_)
    new = X[200:] * [1, 1, 100, 100, 100, 100]
    assert adjusted_rand_score(y[200:], model.predict(new)) == 1


def test_summary_and_feature_names():
    X = pd.DataFrame(
        make_corners(80, 2, random_state=0).X * [1, 50, 1, 1], columns=["a", "b", "noise", "more"]
    )
    model = BiconvexClustering(0.2).fit(X)
    summary, by_cluster = model.summary(), X.groupby(model.labels_)
    residuals = X - by_cluster.transform("mean")
    assert model.get_feature_names_out().tolist() == ["a", "b"]
    assert summary["Fit"].loc["kept features", "value"] == 2
    np.testing.assert_allclose(model.cluster_means_, by_cluster.mean())
    np.testing.assert_allclose(model.cluster_centers_[1], model.centroids_[model.labels_ == 1].mean(axis=0))
    features = summary["Features"].loc[X.columns]
    np.testing.assert_allclose(features["explained"], 1 - residuals.var() / X.var())
    np.testing.assert_allclose(features["sd"], X.std(ddof=0))
    radii = (residuals[["a", "b"]] ** 2).sum(axis=1).groupby(model.labels_).mean() ** 0.5
    np.testing.assert_allclose(summary["Clusters"].sort_index()["rms radius"], radii)
    assert "One feature has nearly all" in BiconvexClustering(lam=50).fit(X).summary().as_text()
    with pytest.raises(NotFittedError):
        BiconvexClustering().summary()


def test_generators():
    X, labels, features = make_corners(4000, 3, random_state=0)
    assert features.tolist() == [True, True, False, False, False]
    np.testing.assert_allclose((X[:, :2] - np.sign(X[:, :2])).std(), 0.25, rtol=0.05)
    assert adjusted_rand_score(labels, np.sign(X[:, :2]) @ [1, 2]) > 0.99
    X, labels, features = make_feature_selection(random_state=0)
    assert (X.shape, features.sum(), labels.max()) == ((1000, 100), 5, 4)
    np.testing.assert_allclose(X[labels == 0].std(axis=0), np.where(features, 0.015, 1), rtol=0.25)
    np.testing.assert_array_equal(X, make_feature_selection(random_state=0).X)
    with pytest.raises(ValueError, match="n_noise"):
        make_corners(n_noise=-1)


def test_feature_importances_are_shares_that_favour_the_informative_features(seed):
    X, _, informative = make_feature_selection(120, 30, n_clusters=3, random_state=seed)
    model = BiconvexClustering(0.2).fit(np.column_stack([X, np.ones(len(X))]))
    importances = model.feature_importances_
    assert importances.sum() == pytest.approx(1)
    np.testing.assert_array_equal(np.sign(importances), [*informative, 0])
    np.testing.assert_array_equal(BiconvexClustering().fit(np.ones((5, 2))).feature_importances_, [0, 0])
    assert not hasattr(BiconvexClustering(), "feature_importances_")


@pytest.mark.parametrize("count", [3, np.int64(3)])
def test_a_count_in_the_place_of_lam_warns_once_at_the_call(count):
    with pytest.warns(UserWarning, match="Write n_clusters=3 for 3 clusters, or lam=3") as caught:
        model = BiconvexClustering(count, n_neighbors=4)
    assert [one.filename for one in caught] == [__file__]
    for copy in (clone(model), pickle.loads(pickle.dumps(model))):
        assert (copy.fit(make_corners(40, 2, random_state=0).X).lam_, copy.n_clusters) == (3, None)


def test_a_lam_that_is_meant_does_not_warn():
    class Subclass(BiconvexClustering):
        def __init__(self, lam=None):
            super().__init__(lam)

    models = [BiconvexClustering(lam) for lam in (0, 1, 3.0)]
    models += [BiconvexClustering(lam=3), BiconvexClustering(3, 10), BiconvexClustering(3, n_clusters=2)]
    assert [model.lam for model in [*models, Subclass(lam=3)]] == [0, 1, 3, 3, 3, 3, 3]
    X, y, _ = make_corners(40, 2, random_state=0)
    search = GridSearchCV(BiconvexClustering(), {"lam": [2, 3]}, scoring="adjusted_rand_score", cv=2)
    assert search.fit(X, y).best_estimator_.lam_ in (2, 3)
