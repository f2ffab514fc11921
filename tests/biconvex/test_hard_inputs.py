import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from scvx import BiconvexClustering, Graph
from scvx.datasets import make_corners
from support.runtime import seconds_to_stop

X, TRUTH, _ = make_corners(80, 3, random_state=0)


@pytest.fixture(scope="module")
def plain():
    return BiconvexClustering().fit(X)


@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (2, 1), (2, 3), (3, 2), (5, 3571), (30, 1)])
@pytest.mark.parametrize("sweep", ["directed", "symmetric"])
def test_tiny_tables_and_more_neighbors_than_rows(shape, sweep):
    data = np.random.default_rng(0).normal(size=shape)
    model = BiconvexClustering(n_neighbors=50, sweep=sweep, max_iter=20, tol=None).fit(data)
    assert np.isfinite(model.centroids_).all()
    assert model.graph_.n_edges == shape[0] * (shape[0] - 1) // 2
    np.testing.assert_array_equal(model.predict(data), model.labels_)
    assert model.summary()["Clusters"]["size"].sum() == shape[0]


def test_equal_rows_are_one_cluster_without_features():
    model = BiconvexClustering().fit(np.full((30, 3), 0.1))
    assert (model.n_clusters_, model.get_support().sum()) == (1, 0)
    assert (model.centroids_ == 0.1).all()
    with pytest.warns(UserWarning, match="only 1 of the centroids"):
        BiconvexClustering(n_clusters=2).fit(np.ones((30, 3)))


@pytest.mark.parametrize("repeats", [2, 20])
@pytest.mark.parametrize("n_clusters", [None, 4])
def test_duplicates_share_a_label(repeats, n_clusters):
    model = BiconvexClustering(n_clusters=n_clusters).fit(np.tile(X[:15], (repeats, 1)))
    assert (model.labels_.reshape(repeats, 15) == model.labels_[:15]).all()
    assert model.n_clusters_ > 1
    assert model.feature_weights_.sum() == pytest.approx(1)


def test_constant_columns_change_nothing(plain):
    nearly = np.where(TRUTH > 1, 0.3, 0.1 + 0.2)
    model = BiconvexClustering().fit(np.column_stack([np.full(80, 7.7), nearly, X]))
    np.testing.assert_allclose(model.feature_weights_, [0, 0, *plain.feature_weights_])
    np.testing.assert_array_equal(model.labels_, plain.labels_)
    assert (model.centroids_[:, 0] == 7.7).all()


@pytest.mark.parametrize(
    ("unit", "origin"), [(1e-6, 0), (1, 5e5), (1e-200, 0), (1e200, 0), ([1, -9, 1e4, 1, 3], 2)]
)
def test_units_and_origin_do_not_matter(plain, unit, origin):
    model = BiconvexClustering().fit(X * unit + origin)
    np.testing.assert_array_equal(model.labels_, plain.labels_)
    np.testing.assert_allclose((model.centroids_ - origin) / unit, plain.centroids_, atol=1e-7)
    assert np.isfinite(model.summary()["Clusters"]["rms radius"]).all()


def test_order_of_columns_does_not_matter_nor_that_of_rows_for_clear_clusters(plain):
    np.testing.assert_allclose(
        BiconvexClustering().fit(X[:, ::-1]).feature_weights_[::-1], plain.feature_weights_
    )
    order = np.random.default_rng(0).permutation(80)
    assert adjusted_rand_score(BiconvexClustering().fit_predict(X[order]), plain.labels_[order]) == 1


def test_layouts_and_types_give_one_result_and_are_left_alone():
    whole = np.round(100 * X)
    frozen = whole.copy()
    frozen.flags.writeable = False
    expected = BiconvexClustering().fit(frozen).centroids_
    for data in whole.astype(int), whole.astype("f4"), np.asfortranarray(whole), whole.repeat(2, 1)[:, ::2]:
        np.testing.assert_array_equal(BiconvexClustering().fit(data).centroids_, expected)
        np.testing.assert_array_equal(data, frozen)


def test_given_graph_with_components_or_no_edges():
    data = np.array([[0.0], [1.0], [10.0], [11.0]])
    pairs = BiconvexClustering(gamma=10, affinity=Graph(4, [[0, 1], [2, 3]]), tol=1e-9).fit(data)
    np.testing.assert_allclose(pairs.centroids_.reshape(2, 2).mean(axis=1), [0.5, 10.5], atol=1e-6)
    assert pairs.labels_.tolist() == [0, 0, 1, 1]
    np.testing.assert_allclose(
        BiconvexClustering(affinity=Graph(4, [])).fit(data).centroids_, data, atol=1e-12
    )


@pytest.mark.parametrize("cell", [np.nan, np.inf, "n/a"])
def test_bad_cell_is_located(cell):
    table = pd.DataFrame(X, columns=list("abcde")).astype(type(cell) if cell != "n/a" else object)
    table.iloc[17, 2] = cell
    with pytest.raises(ValueError, match=r"row 17, column 2 \('c'\)"):
        BiconvexClustering().fit(table)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("lam", -1),
        ("lam", 1e20),
        ("gamma", np.nan),
        ("gamma", [1, 2]),
        ("n_neighbors", 0),
        ("max_iter", 0),
        ("tol", -1),
        ("n_clusters", 81),
        ("n_clusters", 2.5),
        ("min_cluster_size", 0),
        ("deep_split", 9),
        ("affinity", "knn"),
        ("affinity", np.eye(80)),
        ("affinity", Graph(3, [])),
        ("sweep", "both"),
        ("reentry", "yes"),
        ("standardize", None),
    ],
)
def test_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        BiconvexClustering(**{name: value}).fit(X)


@pytest.mark.parametrize(
    ("unit", "message"), [(1e6, "phi .* underflow"), (1e200, "overflows"), (1e-200, "underflows")]
)
def test_raw_units_that_cannot_work_are_named(unit, message):
    with pytest.raises(ValueError, match=f"{message}.*standardize=True"):
        BiconvexClustering(standardize=False).fit(X * unit)


def test_a_dendrogram_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("scvx._validation._physical_memory", lambda: 16e9)
    with pytest.raises(ValueError, match=r"n = 100,000 centroids needs about 80 GB.*SparseConvexClustering"):
        BiconvexClustering().fit(np.zeros((100_000, 2)))


def test_pickle_and_threads(plain):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(plain)).predict(X), plain.labels_)
    with ThreadPoolExecutor(3) as pool:
        for model in pool.map(lambda _: BiconvexClustering().fit(X), range(3)):
            np.testing.assert_array_equal(model.centroids_, plain.centroids_)


def test_ctrl_c_stops_a_long_fit():
    assert seconds_to_stop(lambda: BiconvexClustering(max_iter=10**9, tol=None).fit(X)) < 1
