"""Corrections on coarser graphs: they save sweeps, and cannot change the answer."""

import numpy as np
import pytest
from sklearn.datasets import make_moons

import scvx
from scvx._kernels import duality
from scvx.solvers import _ascent
from scvx.solvers._driver import Settings, Solver
from scvx.solvers._problem import make_problem
from support.certificates import NORMS, assert_certified, assert_same_optimum


def moons(p, n=400):
    X = make_moons(n, noise=0.1, random_state=0)[0]
    return X @ np.random.default_rng(p).normal(size=(2, p)), scvx.knn_graph(X, 6)


@pytest.mark.parametrize("norm", NORMS)
def test_flow_crosses_a_long_cluster_in_far_fewer_sweeps_than_it_has_edges(norm):
    """A ladder with a step in the middle has two clusters, which its two rails pull together."""
    length = 3000
    nodes = np.arange(2 * length).reshape(length, 2)
    rails = np.column_stack([nodes[:-1].ravel(), nodes[1:].ravel()])
    X = np.repeat([[0.0, 0], [1, 1]], length, axis=0)
    fit = scvx.solve(X, scvx.Graph(2 * length, np.vstack([nodes, rails])), length / 10, norm=norm)
    pull = 0.2 / {1: 1, 2: np.sqrt(2), np.inf: 2}[norm]
    assert_same_optimum(fit, np.repeat([[pull, pull], [1 - pull, 1 - pull]], length, axis=0), 0)
    assert_certified(fit)
    assert fit.n_iter < length / 10


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("p", [2, 3, 7, 18])
@pytest.mark.parametrize("gamma2", [0, 1])
def test_a_correction_keeps_the_dual_feasible_and_z_true(norm, p, gamma2):
    X, graph = moons(p)
    masses = np.random.default_rng(0).uniform(0.5, 2, len(X))
    reduction = Solver(make_problem(X, graph, norm=norm, sample_weight=masses)).reduction
    reduction.select(gamma2)
    level, penalty = reduction.level, reduction.penalty(3.0 * p)
    method = _ascent.Multilevel(level, penalty, *duality.origin(level))
    for trust in (1.0, 0.7, 1.0):
        method.sweep(3)
        before = method.dual.copy()
        assert method.correct(3, 1000, 1, trust)
        assert not np.allclose(method.dual, before)
        lengths = np.linalg.norm(method.dual, {1: np.inf, 2: 2, np.inf: 1}[norm], axis=1)
        assert (lengths <= penalty.gamma * level.weights * (1 + 1e-9)).all()
        flows = np.zeros_like(level.X)
        np.add.at(flows, level.edges[:, 0], method.dual)
        np.subtract.at(flows, level.edges[:, 1], method.dual)
        np.testing.assert_allclose(method.z, level.X + flows / level.mass[:, None], atol=1e-10)


@pytest.mark.parametrize("options", [{}, {"norm": 1}, {"norm": np.inf}, {"gamma2": 3.0, "gamma3": 0.05}])
@pytest.mark.parametrize("p", [2, 14])
def test_paths_agree_with_ama_in_fewer_sweeps(options, p):
    X, graph = moons(p)
    path, plain = (
        scvx.solve_path(X, graph, [2, 8, 32], True, solver=solver, tol=1e-5, **options)
        for solver in ("auto", "ama")
    )
    for fit, other in zip(path, plain, strict=True):
        assert_certified(fit, 1e-5)
        assert_same_optimum(fit, other.centroids, other.distance_bound)
    assert path[-1].info["cycles"] > 0
    assert 3 * sum(fit.n_iter for fit in path) < sum(fit.n_iter for fit in plain)


def test_corrections_that_only_do_harm_are_outlasted(monkeypatch):
    X, graph = moons(2)
    fit = scvx.solve(X, graph, 2)

    def forget(self, *_):
        for array, start in zip((self.dual, self.z), duality.origin(self._level), strict=True):
            array[:] = start
        return original(self, *_)

    original = _ascent.Multilevel.correct
    monkeypatch.setattr(_ascent.Multilevel, "correct", forget)
    misled = scvx.solve(X, graph, 2)
    assert misled.n_iter > fit.n_iter
    assert_certified(misled)
    assert_same_optimum(misled, fit.centroids, fit.distance_bound)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("p", [2, 3, 7])
@pytest.mark.parametrize("gamma2", [0, 1])
def test_trees_keep_the_dual_feasible_and_z_true(norm, p, gamma2):
    X, graph = moons(p)
    masses = np.random.default_rng(0).uniform(0.5, 2, len(X))
    options = {"norm": norm, "sample_weight": masses}
    reduction = Solver(make_problem(X, graph, **options)).reduction
    reduction.select(gamma2)
    level, penalty = reduction.level, reduction.penalty(21.0)
    dual = reduction.inner_dual(scvx.solve(X, graph, 20, gamma2=gamma2, **options).dual)
    method = _ascent.Multilevel(level, penalty, dual, duality.shifted_data(level, dual))
    method.sweep(1)
    leaders = np.empty(len(X), dtype=np.intc)
    assert method.correct_by_trees(4, 30, leaders)
    assert (leaders[leaders] == leaders).all()
    assert (leaders <= np.arange(len(X))).all()
    lengths = np.linalg.norm(method.dual, {1: np.inf, 2: 2, np.inf: 1}[norm], axis=1)
    assert (lengths <= penalty.gamma * level.weights * (1 + 1e-9)).all()
    np.testing.assert_allclose(method.z, duality.shifted_data(level, method.dual), atol=1e-10)


def test_trees_finish_most_fits_of_a_fine_path_in_two_sweeps():
    X, graph = moons(2)
    path = scvx.solve_path(X, graph, np.linspace(5, 10, 30), True)
    for fit in path:
        assert_certified(fit)
    assert np.median([fit.n_iter for fit in path]) <= 2


@pytest.mark.parametrize("max_iter", [1, 2, 3])
def test_trees_keep_to_max_iter(max_iter):
    X, graph = moons(2)
    solver = Solver(make_problem(X, graph), Settings(tol=1e-15, max_iter=max_iter))
    solver.start_from(5.0, 0.0, scvx.solve(X, graph, 5).dual)
    assert max(solver.fit(gamma).n_iter for gamma in (5.0, 5.1, 5.2, 5.3)) == max_iter


def test_a_search_that_goes_back_and_forth_stays_certified():
    X, graph = moons(3)
    gammas = [1, 2, 4, 3, 2.5, 3.5, 8, 6, 6, 0.1, 7, 16, 1.5]
    for fit in scvx.solve_path(X, graph, gammas, True):
        assert_certified(fit)
