"""The matrix M + rho D'D of the x-step, in the form that is cheapest to solve on a given graph."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from scvx._kernels import network as kernel
from scvx._network._problem import NetworkProblem
from scvx._typing import FloatArray

# Any proximal term leaves the solutions unchanged; this share of the curvature keeps the matrix regular.
_DAMPING = 1e-9
# A factor is worth having if it takes this few operations, or one per entry of this many sweeps of the edges.
_SMALL_FACTOR, _SWEEPS = 1e8, 1000
_MAX_FILL = 5e7


class Systems:
    """Builds the x-step's solver for any rho."""

    def __init__(self, problem: NetworkProblem) -> None:
        self._problem, self._sweeps = problem, _SWEEPS
        self._identity = np.eye(problem.loss.curvature.shape[1])
        self.set_curvature(problem.loss.curvature)

    def set_curvature(self, curvature: FloatArray) -> None:
        """Choose M."""
        typical = np.einsum("ijj->j", curvature) / len(curvature)
        self._blocks = curvature + _DAMPING * np.diag(np.where(typical > 0, typical, self._problem.curvature))

    def at(self, rho: float) -> kernel.System:
        if self._problem.is_complete:
            return self._closed_form(rho)
        return self._factored(rho) if self._factor_is_affordable else self._linearized(rho)

    def reconsider(self, n_iter: int) -> bool:
        """Count iterations spent, and return whether they have just come to justify a factor."""
        before = self._factor_is_affordable
        self._sweeps += n_iter
        return self._factor_is_affordable and not before

    def length(self, move: FloatArray) -> float:
        """The size of a move of x in the metric that rho multiplies: D'D, or the bound on it."""
        problem = self._problem
        if self._factor_is_affordable:
            return float(np.linalg.norm(problem.differences(move)))
        return float(np.sqrt(2 * problem.degrees @ np.sum(move**2, axis=1)))

    @cached_property
    def _laplacian(self) -> sparse.csr_array:
        """D'D, with unit weights."""
        problem, n = self._problem, self._problem.graph.n
        upper = sparse.csr_array((np.ones(len(problem.edges)), tuple(problem.edges.T)), shape=(n, n))
        return sparse.csr_array(sparse.diags_array(problem.degrees.astype(float)) - upper - upper.T)

    @property
    def _factor_is_affordable(self) -> bool:
        entries = len(self._problem.edges) * self._problem.loss.shape[1]
        return self._factor_work <= max(_SMALL_FACTOR, self._sweeps * entries)

    @cached_property
    def _factor_work(self) -> float:
        """Judged by the envelope in Cuthill-McKee order, a quick bound on the fill."""
        problem, n, size = self._problem, self._problem.graph.n, len(self._identity)
        if problem.is_forest or problem.is_complete:
            return 0.0
        places = np.argsort(csgraph.reverse_cuthill_mckee(self._laplacian, symmetric_mode=True))
        earlier, later = np.sort(places[problem.edges], axis=1).T
        reach = np.arange(n)
        np.minimum.at(reach, later, earlier)
        widths = size * (np.arange(n, dtype=float) - reach)
        return size * float(widths @ widths) if size * widths.sum() <= _MAX_FILL else math.inf

    def _closed_form(self, rho: float) -> kernel.System:
        """Over all pairs D'D = n I - 1 1', so Woodbury's identity applies."""
        n = len(self._blocks)
        inverses = np.linalg.inv(self._blocks + rho * n * self._identity)
        # The sum equals n (I - rho * sum of the inverses), without its cancellation.
        return kernel.BlockSystem(inverses, rho * n * np.linalg.inv(np.sum(self._blocks @ inverses, axis=0)))

    def _linearized(self, rho: float) -> kernel.System:
        """Twice the degrees bound D'D from above: proximal ADMM with nothing to factor."""
        bounds = 2 * rho * self._problem.degrees[:, None, None] * self._identity
        return kernel.BlockSystem(np.linalg.inv(self._blocks + bounds))

    def _factored(self, rho: float) -> kernel.System:
        matrix = _block_diagonal(self._blocks) + rho * sparse.kron(self._laplacian, self._identity, "csr")
        # The matrix is positive definite: with no pivoting SuperLU's U is diag(d) L'.
        factor = linalg.splu(
            sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        lower = sparse.tril(factor.L, -1, format="csc")
        starts, indices, places = (a.astype(np.intp) for a in (lower.indptr, lower.indices, factor.perm_c))
        return kernel.FactoredSystem(starts, indices, lower.data, 1 / factor.U.diagonal(), places)


def _block_diagonal(blocks: FloatArray) -> sparse.csr_array:
    n = len(blocks)
    return sparse.bsr_array((blocks, np.arange(n), np.arange(n + 1))).tocsr()
