import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.neighbors import kneighbors_graph

from scvx import knn_graph
from scvx.graph import _neighbors
from scvx.graph._neighbors import nearest_neighbors, nearest_rows

# Few features are searched with a tree, many with matrix products.
both_searches = pytest.mark.parametrize("p", [2, 30, 120])


def normal(n, p, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


def dense(graph):
    return graph.to_sparse().toarray()


def assert_same_graph(graph, expected, rtol=1e-12):
    assert_array_equal(graph.edges, expected.edges)
    assert_allclose(graph.weights, expected.weights, rtol=rtol)


@both_searches
def test_nearest_rows_match_brute_force_across_blocks(p, monkeypatch):
    monkeypatch.setattr(_neighbors, "_BLOCK_ENTRIES", 100)
    queries, reference = normal(50, p), normal(40, p, seed=1)
    distances = cdist(queries, reference, "sqeuclidean")
    found, squared = nearest_rows(queries, reference, 4)
    assert_array_equal(found, np.argsort(distances)[:, :4])
    assert_allclose(squared, np.sort(distances)[:, :4])
    edges = np.column_stack(np.triu_indices(50, 1))
    assert_allclose(_neighbors.squared_edge_lengths(queries, edges), pdist(queries, "sqeuclidean"))


@both_searches
def test_one_huge_value_does_not_scramble_the_other_rows_neighbours(p):
    X = normal(60, p)
    X[0, 0] = 99_999_999_999
    distances = cdist(X, X, "sqeuclidean")[1:]
    found, squared = nearest_neighbors(X, 5)
    assert_array_equal(found[1:], np.argsort(distances)[:, 1:6])
    assert_allclose(squared[1:], np.sort(distances)[:, 1:6], rtol=1e-6)


@both_searches
def test_a_row_is_never_its_own_neighbour_among_copies(p):
    found, squared = nearest_neighbors(np.repeat(normal(2, p), 10, axis=0), 3)
    assert (found != np.arange(20)[:, None]).all()
    assert (found // 10 == np.arange(20)[:, None] // 10).all()
    assert_allclose(squared, 0, atol=1e-12)


@both_searches
@pytest.mark.parametrize("k", [1, 5])
def test_the_papers_graph_matches_scikit_learn(p, k):
    X = normal(80, p)
    near = kneighbors_graph(X, k).toarray() > 0
    graph = knn_graph(X, k, phi=0.1, connected=False)
    assert_allclose(dense(graph), (near | near.T) * np.exp(-0.1 * cdist(X, X, "sqeuclidean")))
    assert graph.edges.tolist() == sorted(map(sorted, graph.edges.tolist()))


@both_searches
def test_default_weights_use_the_mean_squared_neighbour_distance_and_a_floor(p):
    X = normal(80, p)
    X[0] += 50
    squared = cdist(X, X, "sqeuclidean")
    weights = np.exp(-0.5 * squared / np.sort(squared)[:, 1:6].mean())
    graph = knn_graph(X)
    assert_allclose(graph.weights, np.maximum(weights, 1e-3)[tuple(graph.edges.T)])
    assert graph.weights.min() == 1e-3


@both_searches
@pytest.mark.parametrize("seed", range(5))
def test_bridges_complete_the_minimum_spanning_tree(p, seed):
    # Each row's nearest neighbour is on that tree, so one neighbour and the shortest bridges are the tree.
    X = normal(120, p, seed)
    assert knn_graph(X, 1, connected=False).components().max() > 3
    tree = minimum_spanning_tree(squareform(pdist(X))).toarray()
    assert_array_equal(dense(knn_graph(X, 1)) > 0, tree + tree.T > 0)


def test_two_distant_pairs_are_joined_by_their_shortest_edge():
    X = [[0], [1], [1000], [1001]]
    assert knn_graph(X, 1, connected=False).edges.tolist() == [[0, 1], [2, 3]]
    assert knn_graph(X, 1).edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert_allclose(knn_graph(X, 1).weights, [np.exp(-0.5), 1e-3, np.exp(-0.5)])


def test_a_lattice_full_of_ties_is_connected():
    X = np.indices((12, 12)).reshape(2, -1).T
    graph = knn_graph(X, 1)
    assert graph.components().max() == 0
    assert_allclose(graph.weights, np.exp(-0.5))


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize(("n", "p"), [(1, 1), (1, 30), (2, 1), (4, 30)])
def test_more_neighbours_than_rows_gives_all_pairs(n, p, connected):
    assert knn_graph(normal(n, p), 10, connected=connected).n_edges == n * (n - 1) // 2


@both_searches
def test_copies_do_not_crowd_out_other_neighbours(p):
    X = normal(20, p)
    weights = dense(knn_graph(np.vstack([X, np.repeat(X[[3]], 10, axis=0)])))
    assert_allclose(weights[:20, :20], dense(knn_graph(X)))
    assert_array_equal(weights[20:], np.tile(np.eye(30)[3], (10, 1)))


@both_searches
@pytest.mark.parametrize("connected", [True, False])
def test_equal_rows_get_unit_weights(p, connected):
    graph = knn_graph(np.full((9, p), 7.0), connected=connected)
    assert graph.n_edges >= 8
    assert_array_equal(graph.weights, 1)


@pytest.mark.parametrize("p", [2, 30, 3571])
@pytest.mark.parametrize(
    "change",
    [lambda X: X + 5e5, lambda X: X * 1e-6, lambda X: X * 1e200, lambda X: np.c_[X, np.full(len(X), 3.0)]],
    ids=["shifted", "small", "huge", "constant column"],
)
def test_the_default_graph_ignores_origin_and_unit(p, change):
    X = normal(40, p)
    assert_same_graph(knn_graph(change(X), 2), knn_graph(X, 2), rtol=1e-7)


@both_searches
def test_permuting_rows_permutes_the_graph(p):
    X, order = normal(50, p), np.random.default_rng(1).permutation(50)
    assert_allclose(dense(knn_graph(X[order], 2)), dense(knn_graph(X, 2))[np.ix_(order, order)])


@pytest.mark.parametrize(
    "convert", [np.int64, np.float32, np.asfortranarray, pd.DataFrame, lambda X: X.repeat(2, axis=1)[:, ::2]]
)
def test_type_and_layout_do_not_matter(convert):
    X = np.round(1000 * normal(30, 3))
    X.flags.writeable = False
    assert_same_graph(knn_graph(convert(X)), knn_graph(X))


def test_more_rows_than_32_bit_pair_indices_allow():
    n = 70_000
    graph = knn_graph(np.arange(n)[:, None] ** 1.5, 1)
    assert_array_equal(graph.edges, np.c_[np.arange(n - 1), np.arange(1, n)])


def test_an_underflowing_phi_is_named():
    with pytest.raises(ValueError, match=r"phi = 0\.5 underflows the weights"):
        knn_graph(normal(20, 3571), phi=0.5)
    with pytest.warns(UserWarning, match=r"phi = 0\.5 underflows 1 of 3 weights") as caught:
        knn_graph([[0], [1], [1000], [1001]], 1, phi=0.5)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": [[0, 1], [2, np.nan]]}, "X contains NaN at row 1, column 1"),
        ({"n_neighbors": 0}, "n_neighbors must be at least 1"),
        ({"n_neighbors": 2.5}, "n_neighbors must be a whole number"),
        ({"phi": -1}, "phi must be non-negative"),
        ({"X": np.zeros((10**6, 1)), "n_neighbors": 10**6}, "GB of memory"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        knn_graph(**{"X": np.eye(3)} | change)


@both_searches
def test_a_coded_value_leaves_the_other_weights_alone(p):
    X = normal(80, p)
    coded = knn_graph(np.vstack([X, np.full(p, 9999)])).to_sparse()[:80, :80]
    assert_allclose(coded.toarray(), knn_graph(X).to_sparse().toarray(), rtol=1e-6)


@pytest.mark.parametrize("p", [4, 20])
@pytest.mark.parametrize(("scale", "shift"), [(0.1, 0), (1, 0.1), (1 / 3, -7.7)])
def test_rounding_does_not_break_ties(p, scale, shift):
    X = np.random.default_rng(0).integers(1, 6, size=(200, p)).astype(float)
    np.testing.assert_array_equal(knn_graph(X * scale + shift).edges, knn_graph(X).edges)


@pytest.mark.parametrize("p", [2, 14, 120])
@pytest.mark.parametrize("tie_free", [False, True])
def test_search_in_blocks_is_exact(p, tie_free, monkeypatch):
    monkeypatch.setattr("scvx.graph._neighbors._BLOCK_ROWS", 64)
    X = normal(300, p)
    found, _ = nearest_neighbors(X, 4, tie_free=tie_free)
    np.testing.assert_array_equal(found, np.argsort(cdist(X, X))[:, 1:5])


@pytest.mark.parametrize("n", [1, 2, 31, 32, 33, 65, 1000])
@pytest.mark.parametrize("p", [1, 3, 17])
def test_the_tree_is_exact_with_any_number_of_leaves(n, p):
    queries, reference, k = 3 * normal(70, p), np.sort(normal(n, p, seed=1), axis=0), min(n, 40)
    found, squared = nearest_rows(queries, reference, k, tie_free=True)
    distances = cdist(queries, reference, "sqeuclidean")
    assert_array_equal(found, np.argsort(distances)[:, :k])
    assert_allclose(squared, np.sort(distances)[:, :k])


def test_ties_in_few_columns_fall_as_in_scipy():
    X = np.round(normal(500, 3), 1)
    assert_array_equal(nearest_rows(X, X, 6)[0], KDTree(X).query(X, 6)[1])
