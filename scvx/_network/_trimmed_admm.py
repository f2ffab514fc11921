"""The network trimmed lasso at one K after another: Algorithm 3 of Yagishita and Gotoh."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from scvx._labels import cluster_means, linked_groups
from scvx._network._fits import TrimmedFit
from scvx._network._problem import NetworkProblem, fused_groups, fused_slots, merge_equal_centers
from scvx._network._systems import Systems
from scvx._network._threshold import graph_threshold
from scvx._typing import FloatArray, IntArray
from scvx.losses import SquaredLoss
from scvx.losses._oracle import Oracle

_ITERATIONS_PER_RHO, _PATIENCE = 100, 1000  # Both as in the paper, which stops after the latter.
_MAX_RAISES, _KEPT_SYSTEMS = 3, 16
_LARGE_RHO = 1e4
_MARGIN = 1.001  # The thresholds are strict inequalities.
_COMPLETE_STEPS, _SPARSE_STEPS = 100, 40


class TrimmedSolver:
    """Holds x from one K to the next. The refit is never fed back."""

    def __init__(
        self,
        problem: NetworkProblem,
        start: FloatArray,
        gamma: float | None,
        rhos: FloatArray | None,
        tol: float,
        max_iter: int,
    ) -> None:
        self._problem, self._max_iter = problem, max_iter
        self._working, self._x = _in_few_coordinates(problem, start)
        threshold = graph_threshold(self._working.loss)
        self._gamma = _above(threshold, problem) if gamma is None else gamma
        self._is_exact = self._gamma > threshold
        self._radii = np.full(len(problem.edges), self._gamma)
        self._rhos = default_rhos(problem) if rhos is None else rhos
        self._system = functools.lru_cache(_KEPT_SYSTEMS)(Systems(self._working).at)
        self._last: tuple[IntArray, FloatArray] | None = None  # Many K in a row give one partition.
        self._tol, self._unit = _tolerances(self._working.loss.separate_minimizers, tol)

    def fits(self, ks: Iterable[int]) -> Iterator[TrimmedFit]:
        """One fit for each of the decreasing ``ks``."""
        for k in ks:
            if k >= len(self._radii):
                yield self._refit(np.arange(len(self._x)), k, True, 0)
            else:
                yield self._iterate(k)

    def _iterate(self, k: int) -> TrimmedFit:
        admm, n_iter = self._working.start_admm(self._x, self._radii, k), 0
        for rho, length, restart in self._stages():
            if restart:
                groups = linked_groups(admm.ends[: len(admm.q)], len(admm.x))
                admm = self._working.start_admm(cluster_means(admm.x, groups)[groups], self._radii, k)
            admm.set_rho(rho)
            allowed = min(length, self._max_iter - n_iter)
            done, converged = admm.run(self._system(rho), allowed, self._tol, self._unit)
            n_iter += done
            # With an exact penalty an open penalised edge is no optimum, however slowly it closes.
            converged &= not self._is_exact or bool(fused_slots(admm, self._radii).all())
            if converged or n_iter == self._max_iter:
                break
        self._x = admm.x
        return self._refit(fused_groups(admm, self._radii), k, converged, n_iter)

    def _stages(self) -> Iterator[tuple[float, int, bool]]:
        """Each stage's rho, its number of iterations, and whether it starts by closing all penalised edges.

        A few edges draw two large groups together only over tens of thousands of iterations, and where K
        leaves slack ADMM cycles at a distance of order 1 / rho. With an exact penalty the edges must close
        in the end: averaging across them skips the wait, and a larger rho shrinks the cycle.
        """
        *rising, last = self._rhos.tolist()
        yield from ((rho, _ITERATIONS_PER_RHO, False) for rho in rising)
        yield last, _PATIENCE if self._is_exact else self._max_iter, False
        for restarts in itertools.count(1):
            yield last * 10.0 ** min(restarts, _MAX_RAISES), _PATIENCE, True

    def _refit(self, groups: IntArray, k: int, converged: bool, n_iter: int) -> TrimmedFit:
        loss = self._problem.loss
        if self._last is None or not np.array_equal(groups, self._last[0]):
            self._last = groups, loss.minimizers(groups)
        labels, centers = merge_equal_centers(*self._last)
        n_cuts = int(np.not_equal(*labels[self._problem.edges].T).sum())
        objective = loss.total(centers[labels])
        return TrimmedFit(labels, centers, k, n_cuts, n_cuts <= k, objective, self._gamma, converged, n_iter)


def default_ks(problem: NetworkProblem) -> IntArray:
    """Equal steps over all pairs, as in the paper. Few cuts divide a sparse graph, so there steps shrink."""
    m = len(problem.edges)
    if problem.is_complete:
        ks = np.linspace(0, m, _COMPLETE_STEPS + 1)
    else:
        ks = np.geomspace(1, m + 1, _SPARSE_STEPS) - 1
    return np.unique(ks.round().astype(np.intp))[::-1]


def default_rhos(problem: NetworkProblem) -> FloatArray:
    """A large rho over all pairs; otherwise the rising schedule of section 5.4, in units of the curvature."""
    if problem.is_complete:
        return np.array([_LARGE_RHO * problem.curvature])
    last = _LARGE_RHO
    if problem.is_forest:
        # Theorem 14 applies, and of all trees a chain has the least smallest eigenvalue of D D'.
        sigma = 4 * math.sin(math.pi / (2 * np.bincount(problem.components).max())) ** 2
        last = max(last, 2 / (0.99 * sigma))
    rhos: FloatArray = np.minimum(10.0 ** np.arange(math.ceil(math.log10(last)) + 1), last)
    return rhos * problem.curvature


def _tolerances(minimizers: FloatArray, tol: float) -> tuple[float, float]:
    """The relative tolerance, and the unit of the absolute one, which for standardized data is the paper's 1.

    Both measure x from the origin, so they tighten where the nodes lie far from it but close together.
    """
    size, spread = math.sqrt(np.mean(minimizers**2)), math.sqrt(minimizers.var(axis=0).mean())
    return tol * (min(max(100 * spread / size, 1e-7), 1) if size else 1), size


def _above(threshold: float, problem: NetworkProblem) -> float:
    if math.isinf(threshold):
        raise ValueError(
            f"gamma must be given: the loss of node {problem.loss.strong_convexity.argmin()} is not strongly "
            "convex, so no exact-penalty threshold is known. A ridge term, with a row at each node and "
            "standardized columns, provides one."
        )
    return _MARGIN * threshold or 1.0


def _in_few_coordinates(problem: NetworkProblem, start: FloatArray) -> tuple[NetworkProblem, FloatArray]:
    """Centre a squared loss, and turn it so that it needs no more columns than it has dimensions."""
    if not problem.loss.weighted_rows:
        return problem, start
    X, masses = problem.loss.weighted_rows
    rows = (X if np.array_equal(X, start) else np.vstack([X, start])) - X.mean(axis=0)
    if rows.shape[1] > len(rows):
        rows = np.transpose(np.linalg.qr(rows.T, mode="r"))
    turned = Oracle(SquaredLoss(rows[: len(X)], masses))
    return NetworkProblem(turned, problem.graph), rows[-len(X) :]
