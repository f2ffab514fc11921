"""The network lasso for any loss, by ADMM that stops on a certificate."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scvx._kernels import network as kernel
from scvx._labels import cluster_means
from scvx._network._fits import NetworkFit
from scvx._network._problem import NetworkProblem, fused_groups, merge_equal_centers
from scvx._network._systems import Systems
from scvx._typing import FloatArray, IntArray
from scvx.losses._blocks import membership

_FIRST_CHECK, _CHECK_GROWTH = 30, 1.3
_RHO_RANGE = 1e6
_FIRST_MARGIN, _MARGIN_GROWTH = 1.0, 4
_FIRST_GAMMA, _GAMMA_GROWTH, _MAX_GAMMAS = 0.01, 1.3, 300


class LassoSolver:
    """Solves at one gamma after another, each from the solution before."""

    def __init__(self, problem: NetworkProblem, tol: float, max_iter: int, keep_dual: bool = False) -> None:
        self._problem, self._tol, self._max_iter, self._keep_dual = problem, tol, max_iter, keep_dual
        self._systems, n = Systems(problem), problem.graph.n
        self._first, self._second = problem.edges.T
        self._incidence = membership(self._first, n) - membership(self._second, n)
        self._x = problem.loss.separate_minimizers
        self._y = np.zeros((len(problem.edges), problem.loss.shape[1]))
        self._rho = self._first_rho = problem.curvature / max(problem.degrees.mean(), 1)
        # Below these, a relative error would measure only rounding.
        origin = np.zeros(problem.loss.shape)
        self._least_objective = 1e-20 * np.abs(problem.loss.values(origin)).sum()
        self._least_force = 1e-8 * np.linalg.norm(problem.loss.gradient(origin))

    def fit(self, gamma: float) -> NetworkFit:
        if gamma == 0 or not len(self._y):
            separate = self._problem.loss.separate_minimizers
            return self._certify(np.arange(len(separate)), separate, np.zeros_like(self._y), gamma, 0)
        return self._iterate(gamma)

    def rising_fits(self) -> Iterator[NetworkFit]:
        """Fits at geometrically rising gammas, from little fusion until each component is one cluster."""
        problem = self._problem
        pulls = problem.loss.gradient(problem.loss.refitted(problem.components))
        strengths = np.bincount(problem.edges.ravel(), np.repeat(problem.weights, 2), problem.graph.n)
        ratios = np.linalg.norm(pulls, axis=1)[strengths > 0] / strengths[strengths > 0]
        gamma = _FIRST_GAMMA * float(np.median(ratios[ratios > 0])) if ratios.any() else 1.0
        for _ in range(_MAX_GAMMAS):
            yield (fit := self.fit(gamma))
            if (fit.labels[self._first] == fit.labels[self._second]).all():
                return
            gamma *= _GAMMA_GROWTH

    def _iterate(self, gamma: float) -> NetworkFit:
        """Blocks of iterations, of growing length, with a certificate and a new rho after each."""
        radii, n_iter, block = gamma * self._problem.weights, 0, float(_FIRST_CHECK)
        margin = _FIRST_MARGIN
        admm, system = self._resume(radii), self._system_near(margin)
        while True:
            done = admm.run(system, min(int(block), self._max_iter - n_iter))[0]
            x, y, n_iter = admm.x.copy(), admm.rho * admm.q[:, : admm.x.shape[1]], n_iter + done
            labels = fused_groups(admm, radii)
            fit = self._certify(labels, cluster_means(x, labels), y, gamma, n_iter)
            finished = fit.converged or n_iter == self._max_iter
            reach = self._problem.loss.reach(x - self._x)
            if reach > margin and not finished:  # The bound on the curvature did not hold: undo the block.
                margin *= _MARGIN_GROWTH
                admm, system = self._resume(radii), self._system_near(margin)
                continue
            rho = self._balanced_rho(x - self._x, y - self._y)
            self._x, self._y, block, margin = x, y, block * _CHECK_GROWTH, _FIRST_MARGIN + 2 * reach
            upgraded = self._systems.reconsider(done)
            if finished:
                return fit
            if reach or upgraded or not 0.5 < rho / self._rho < 2:
                admm.set_rho(rho)
                self._rho = rho
                system = self._system_near(margin)

    def _resume(self, radii: FloatArray) -> kernel.Admm:
        admm = self._problem.start_admm(self._x, radii)
        admm.set_rho(self._rho)
        admm.q[:, : self._x.shape[1]] = self._y / self._rho
        return admm

    def _system_near(self, margin: float) -> kernel.System:
        self._systems.set_curvature(self._problem.loss.curvature_near(self._x, margin))
        return self._systems.at(self._rho)

    def _balanced_rho(self, x_change: FloatArray, y_change: FloatArray) -> float:
        """Halfway, in logarithms, to the rho at which y and x have lately moved equally far."""
        primal, dual = self._systems.length(x_change), np.linalg.norm(y_change)
        rho = math.sqrt(self._rho * dual / primal) if primal and dual else self._rho
        return min(max(rho, self._first_rho / _RHO_RANGE), self._first_rho * _RHO_RANGE)

    def _certify(
        self, labels: IntArray, centers: FloatArray, y: FloatArray, gamma: float, n_iter: int
    ) -> NetworkFit:
        """The gap is the Fenchel-Young slack of the loss plus that of the penalty."""
        loss, x = self._problem.loss, centers[labels]
        differences, gradient, flow = self._problem.differences(x), loss.gradient(x), self._incidence @ y
        penalty = gamma * float(
            self._problem.weights @ np.sqrt(np.einsum("ij,ij->i", differences, differences))
        )
        objective = loss.total(x) + penalty
        size = max(abs(objective), self._least_objective) or 1.0
        slack = max(penalty - float(np.vdot(differences, y)), 0.0) / size
        gap = loss.excess(gradient + flow) / size + slack
        force = max(np.linalg.norm(gradient), np.linalg.norm(flow), self._least_force) or 1.0
        residual = max(float(np.linalg.norm(gradient + flow) / force), slack)
        converged = (residual if math.isnan(gap) else gap) <= self._tol
        fit = NetworkFit(
            *merge_equal_centers(labels, centers), gamma, objective, gap, residual, converged, n_iter, None
        )
        return replace(fit, dual=self._on_all_edges(-y)) if self._keep_dual else fit

    def _on_all_edges(self, rows: FloatArray) -> FloatArray:
        padded = np.zeros((self._problem.graph.n_edges, rows.shape[1]))
        padded[self._problem.present] = rows
        return padded
