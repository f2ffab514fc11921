import numpy as np
import pytest
from scipy.cluster import hierarchy

import scvx
from support.certificates import (
    NORMS,
    SOLVERS,
    SOLVERS_AND_NORMS,
    assert_certified,
    assert_same_optimum,
    together,
)
from support.oracle import cvxpy_solution
from support.problems import blobs

every_solver = pytest.mark.parametrize("solver", SOLVERS)


@every_solver
def test_a_path_that_splits(solver):
    # Rows 0 and 1 fuse while both are pulled to the right. Then row 2 turns row 0 round and tears them apart.
    X = np.array([[0.0, 0], [0.1, 0], [1, 0], [30, 0], [-30, 0]])
    graph = scvx.Graph(5, [[0, 1], [0, 2], [1, 3], [2, 4]], [1, 2, 2, 5])
    path = scvx.solve_path(X, graph, [0.01, 0.08, 1, 100], True, solver=solver, tol=1e-10)
    assert [fit.labels[0] == fit.labels[1] for fit in path] == [False, True, False, True]
    for fit in path:
        assert_certified(fit, 1e-10)
        np.testing.assert_allclose(fit.centroids, cvxpy_solution(X, graph, fit.gamma)[0], atol=1e-3)
    with pytest.warns(UserWarning, match="hides a split.*gamma=1"):
        tree = path.linkage()
    assert hierarchy.is_valid_linkage(tree)
    assert hierarchy.cophenet(tree)[0] == 100


@pytest.mark.parametrize(("solver", "norm"), SOLVERS_AND_NORMS)
def test_the_default_grid_runs_from_no_fusion_to_full_fusion(solver, norm):
    X, graph = blobs(0, n=12, p=2)
    path = scvx.solve_path(X, graph, keep_dual=True, norm=norm, solver=solver)
    counts, gammas = path.n_clusters, path.gammas
    assert (counts[0], counts[-1]) == (12, 1)
    assert (counts[:-1] > 1).all()
    assert (np.diff(gammas) > 0).all()
    coarse = -np.diff(counts) > np.maximum(1, 0.2 * counts[:-1])
    assert (gammas[1:] / gammas[:-1])[coarse].max(initial=1) <= 1.01
    for fit in path:
        assert_certified(fit)


LINE = np.array([[0.0], [1], [10], [12]])
CHAIN = [[0, 1], [1, 2], [2, 3]]
ODD_GRAPHS = {
    "two rows": (LINE[:2], scvx.Graph.complete(2), 2, [0, 0]),
    "distant pairs": (1e3 * LINE**3, scvx.knn_graph(1e3 * LINE**3, 1), 4, [0, 0, 0, 0]),
    "two components": (LINE, scvx.Graph(4, CHAIN[::2]), 4, [0, 0, 1, 1]),
    "no edges": (LINE, scvx.Graph(4, []), 4, [0, 1, 2, 3]),
    "zero weight": (LINE, scvx.Graph(4, CHAIN, [1, 0, 1]), 4, [0, 0, 1, 1]),
    "tiny weight": (LINE, scvx.Graph(4, CHAIN, [1, 1e-200, 1]), 4, [0, 0, 0, 0]),
    "weight out of reach": (LINE, scvx.Graph(4, CHAIN, [1, 1e-320, 1]), 4, [0, 0, 1, 1]),
    "duplicates": (LINE[[0, 0, 2, 2]], scvx.Graph.complete(4), 2, [0, 0, 0, 0]),
    "edges between duplicates only": (LINE[[0, 0, 2, 2]], scvx.Graph(4, CHAIN[::2]), 2, [0, 0, 1, 1]),
}


@every_solver
@pytest.mark.parametrize(("X", "graph", "first", "last"), ODD_GRAPHS.values(), ids=ODD_GRAPHS)
def test_the_default_grid_on_odd_graphs(solver, X, graph, first, last):
    path = scvx.solve_path(X, graph, solver=solver, max_iter=1000)
    assert path[0].n_clusters == first
    np.testing.assert_array_equal(path[-1].labels, last)


@pytest.mark.parametrize("norm", NORMS)
def test_the_dual_stays_as_small_as_the_data_over_many_decades(norm):
    X, near = blobs(1, n=20, p=2)
    graph = scvx.Graph(20, near.edges, np.where(near.edges.min(axis=1) == 0, 1e-40, near.weights))
    path = scvx.solve_path(X, graph, np.geomspace(0.01, 1e42, 120), True, norm=norm, max_iter=2000)
    assert path[-1].n_clusters == 1
    assert max(np.abs(fit.dual).max() for fit in path) < 1e6 * np.ptp(X)


@every_solver
def test_unsorted_and_repeated_gammas_keep_their_order(solver):
    X, graph = blobs(2)
    gammas = [1, 0.1, 0.1, 500, 900, 0, 2, 1, 500, 0.3]
    path = scvx.solve_path(X, graph, gammas, solver=solver, tol=1e-9)
    np.testing.assert_array_equal(path.gammas, gammas)
    for fit in path:
        alone = scvx.solve(X, graph, fit.gamma, tol=1e-9)
        assert_same_optimum(fit, alone.centroids, alone.distance_bound)
        np.testing.assert_array_equal(fit.labels, alone.labels)


@every_solver
def test_keep_dual_changes_nothing_else(solver):
    X, graph = blobs(3)
    gammas = [0.2, 0.4, 0.6, 0.8]
    lean, full = (scvx.solve_path(X, graph, gammas, keep, solver=solver) for keep in (False, True))
    for without, fit in zip(lean, full, strict=True):
        assert without.dual is None
        np.testing.assert_array_equal(without.centers, fit.centers)
        assert_certified(fit)  # Later fits have not overwritten it.


@pytest.mark.parametrize("norm", NORMS)
def test_the_tree_of_all_pairs_is_complete_and_cuts_into_the_fits(norm):
    X = blobs(4, n=15, p=2)[0]
    path = scvx.solve_path(X, scvx.Graph.complete(15), norm=norm, tol=1e-10)
    tree = path.linkage()
    assert hierarchy.is_valid_linkage(tree)
    assert hierarchy.is_monotonic(tree)
    np.testing.assert_array_equal(tree[-1, 2:], [path[-1].gamma, 15])
    np.testing.assert_array_equal(path[::-1].linkage(), tree)
    for fit in path:
        cut = hierarchy.fcluster(tree, fit.gamma, "distance")
        np.testing.assert_array_equal(together(cut), together(fit.labels))


@pytest.mark.parametrize("gammas", [None, [0]])
def test_an_unfinished_tree_is_closed_with_a_warning(gammas):
    path = scvx.solve_path(LINE, scvx.Graph(4, CHAIN[::2]), gammas)
    with pytest.warns(UserWarning, match=f"ends in {path[-1].n_clusters} clusters"):
        tree = path.linkage()
    assert hierarchy.is_valid_linkage(tree)
    assert tree[-1, 2] > path[-1].gamma


def test_one_row_has_an_empty_tree():
    assert scvx.solve_path([[1, 2]], scvx.Graph(1, [])).linkage().shape == (0, 4)


def test_a_path_in_gamma2_has_no_tree():
    with pytest.raises(ValueError, match="same gamma2"):
        scvx.solve_path(*blobs(5), 1, gamma2=[0, 1]).linkage()


@pytest.mark.parametrize(("gammas", "gamma2"), [([], 0), ([1, 2], [1, 2, 3]), (1, []), (None, [1, 2])])
def test_grids_that_do_not_pair_are_refused(gammas, gamma2):
    with pytest.raises(ValueError, match=r"gammas is empty|gamma2 must"):
        scvx.solve_path(*blobs(5), gammas, gamma2=gamma2)


def test_the_frame_and_slices_follow_the_fits():
    path = scvx.solve_path(*blobs(5), [0, 1, 1e3], gamma2=[0, 4, 0])
    frame = path.to_frame()
    for name in ("gamma", "gamma2", "n_clusters", "objective", "gap", "converged", "n_iter"):
        assert frame[name].tolist() == [getattr(fit, name) for fit in path]
    assert frame["n_features"].tolist() == [4, path[1].features.sum(), 0]
    assert repr(path[::2]) == "Path(2 fits, gamma from 0 to 1000, 24 to 1 clusters)"
    assert path[:0].to_frame().empty


def test_fits_beyond_full_fusion_are_free_certified_and_share_no_array():
    X, graph = blobs(0)
    path = scvx.solve_path(X, graph, [1e6, 2e6, 0.1, 3e6, 4e6], keep_dual=True)
    assert [fit.n_iter > 0 for fit in path] == [True, False, True, True, False]
    for fit in path:
        assert_certified(fit)
    for name in ("labels", "centers", "features", "dual"):
        assert not np.shares_memory(getattr(path[0], name), getattr(path[1], name))


def test_gamma2_in_the_place_of_keep_dual_is_pointed_out():
    X, graph = blobs(0)
    with pytest.warns(UserWarning, match="fourth argument of solve_path is keep_dual") as caught:
        fit = scvx.solve_path(X, graph, 1, 1)[0]
    assert (fit.gamma2, fit.dual is None, caught[0].filename) == (0, False, __file__)
    for slip in (0.5, [0, 1]):
        with pytest.raises(ValueError, match="pass gamma2 by name"):
            scvx.solve_path(X, graph, 1, slip)
    for flag in (True, np.True_, False, 0):
        assert (scvx.solve_path(X, graph, 1, flag)[0].dual is not None) == flag
    assert scvx.solve_path(X, graph, 1, keep_dual=1)[0].dual is not None
