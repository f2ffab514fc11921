"""The compiled iteration against enumeration, and against the paper's algorithm as printed."""

import itertools

import numpy as np
import pytest

import scvx
from benchmarks._network_numpy import PlainAdmm
from scvx._network._problem import make_network_problem
from scvx._network._systems import Systems
from scvx.losses import RidgeLoss, SquaredLoss
from support.network import N, chain, make_case


def run_kernel(problem, start, k, gamma, rho, n_iter, tol=0):
    admm = problem.start_admm(start, np.full(len(problem.edges), gamma), k)
    admm.set_rho(rho)
    return admm, admm.run(Systems(problem).at(rho), n_iter, tol)[0]


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("p", [1, 2, 3, 5])
def test_first_z_step_is_the_trimmed_prox_by_enumeration(p, ties):
    rng = np.random.default_rng(p)
    X = rng.integers(2, size=(5, p)).astype(float) if ties else rng.normal(size=(5, p))
    problem, threshold = make_network_problem(X, None), 0.9
    for k in range(10):
        admm, _ = run_kernel(problem, X, k, 2 * threshold, 2.0, 1)
        a = X[admm.ends[:, 0]] - X[admm.ends[:, 1]]
        z = a - np.vstack([admm.q[:, :p], np.zeros((k, p))])
        reached = threshold * np.sort(np.linalg.norm(z, axis=1))[: 10 - k].sum() + np.sum((z - a) ** 2) / 2
        lengths = np.linalg.norm(a, axis=1)
        costs = np.where(lengths < threshold, lengths**2 / 2, threshold * (lengths - threshold / 2))
        best = min(costs[list(penalised)].sum() for penalised in itertools.combinations(range(10), 10 - k))
        assert reached == pytest.approx(best, abs=1e-12)
        assert sorted(map(tuple, admm.ends)) == sorted(map(tuple, problem.edges))


@pytest.mark.parametrize("name", ["plain", "ridge", "ridge, one row"])
@pytest.mark.parametrize("graph", [None, chain(N), scvx.knn_graph(np.arange(N)[:, None] ** 2.0, 3)])
@pytest.mark.parametrize(("k", "gamma", "rho"), [(0, 0.3, 1.0), (3, 0.5, 2.0), (5, 50.0, 20.0)])
def test_iterates_and_stopping_are_those_of_algorithm_1(name, graph, k, gamma, rho):
    rng = np.random.default_rng(1)
    loss = SquaredLoss(rng.normal(size=(N, 6))) if name == "plain" else make_case(name)[0]
    problem, start = make_network_problem(loss, graph), rng.normal(size=loss.shape)
    hessians, offsets = problem.loss.quadratic_terms
    plain = PlainAdmm(None if name == "plain" else hessians, offsets, problem.graph.edges, rho)
    expected, _, n_iter = plain.run(start, k, gamma, 60, tol=1e-3)
    admm, done = run_kernel(problem, start, k, gamma, rho, 60, tol=1e-3)
    assert done == n_iter
    np.testing.assert_allclose(admm.x, expected, atol=1e-6)


@pytest.mark.parametrize("p", [1, 2, 3, 5, 10])
def test_lasso_batches_give_the_iterates_of_algorithm_1(p):
    rng, n = np.random.default_rng(p), 18  # Two whole batches of edges and part of a third.
    nodes = np.repeat(np.arange(n), 12)
    loss = RidgeLoss(
        rng.normal(size=(len(nodes), p)), rng.normal(size=len(nodes)), nodes, fit_intercept=False
    )
    problem, start = make_network_problem(loss, None), rng.normal(size=loss.shape)
    expected = PlainAdmm(*problem.loss.quadratic_terms, problem.graph.edges, 1.0).run(start, 0, 0.3, 20)[0]
    np.testing.assert_allclose(run_kernel(problem, start, 0, 0.3, 1.0, 20)[0].x, expected, atol=1e-6)


def test_edges_left_unmeasured_do_not_change_a_long_run():
    X = np.random.default_rng(0).normal(size=(40, 2))
    problem = make_network_problem(X, None)
    expected = PlainAdmm(None, X, problem.graph.edges, 100.0).run(X, 700, 300.0, 150)[0]
    np.testing.assert_allclose(run_kernel(problem, X, 700, 300.0, 100.0, 150)[0].x, expected, atol=1e-6)


def test_changing_rho_keeps_the_multiplier():
    X = np.random.default_rng(0).normal(size=(N, 2))
    problem = make_network_problem(X, chain(N))
    admm, _ = run_kernel(problem, X, 0, 0.4, 1.0, 2000)
    solution = admm.x.copy()
    admm.set_rho(7.0)
    admm.run(Systems(problem).at(7.0), 1)
    np.testing.assert_allclose(admm.x, solution, atol=1e-10)
