"""Three ways to the trace of the inverse of a ``Hessian``: dense, through its edges, and by random probes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from scvx._typing import FloatArray
from scvx._warnings import warn_convergence
from scvx.diagnostics._hessian import Hessian

_TYPICAL_KERNEL_RANK = 15
_PROBE_BIAS = 0.01  # As a share of the scale of the standard error, sqrt(trace / probes).
_MAX_CG_STEPS = 5000
_BLOCK_CELLS = 2**22


class ExactMethod(NamedTuple):
    """A way to the exact trace, with rough costs."""

    flops: float
    n_bytes: float
    trace: Callable[[Hessian], float]


def cheapest_exact_method(hessian: Hessian) -> ExactMethod:
    """Dense when clusters x features is small, through the edges when they are the fewer."""
    (m, p), k = hessian.directions.shape, len(hessian.centers)
    gram_flops = 4 * (m * m + k * p) * (k + min(k, p))
    feature_flops = (
        _TYPICAL_KERNEL_RANK * gram_flops + 4 * m * m * p if hessian.shrinkage.any() else gram_flops
    )
    edge_flops = 10 * k**3 + 3 * m**3 + feature_flops
    dense = ExactMethod((k * p) ** 3 + 40 * m * p * p, 40 * (k * p) ** 2, dense_trace)
    by_edges = ExactMethod(edge_flops, 48 * (m + k) * (m + k + p), woodbury_trace)
    return min(dense, by_edges, key=lambda method: method.flops)


def dense_trace(hessian: Hessian) -> float:
    """Form H and invert its Cholesky factor."""
    k, p = hessian.centers.shape
    terms = hessian.rank_one_terms()
    matrix = np.kron(hessian.laplacian.toarray(), np.eye(p))
    matrix -= (terms.T @ terms).toarray()
    matrix[np.diag_indices(k * p)] += 1 + np.tile(hessian.shrinkage, k)
    inverse_factor, _ = linalg.lapack.dtrtri(linalg.cholesky(matrix.T, overwrite_a=True), overwrite_c=True)
    return float(np.einsum("ij,ij", inverse_factor, inverse_factor))


def woodbury_trace(hessian: Hessian) -> float:
    """Invert H without its edges' rank-one terms U'U, as G, and add them back by Woodbury's identity.

    The trace is tr G + tr[(I - U G U')^-1 U G^2 U']. In the eigenvectors of the Laplacian, feature j has
    its own block G_j = diag(1 / d_j) + v_j v_j', with d_kj = 1 + eigenvalue_k + tau_j.
    """
    eigenvalues, basis = linalg.eigh(hessian.laplacian.toarray())
    smoothing = 1 + np.maximum(eigenvalues, 0)[:, None]
    diagonal = smoothing + hessian.shrinkage
    columns = basis.T @ hessian.columns
    # This is 1 - tau_j c_j' diag(1 / d_j) c_j without cancellation; it is 0 only for a zero column.
    pivots = np.sum(columns**2 * smoothing / diagonal, axis=0)
    v = columns / diagonal * np.sqrt(hessian.shrinkage / np.where(pivots > 0, pivots, 1))

    ends = hessian.incidence @ basis
    first, second = (_diagonal_gram(hessian, ends, smoothing, power) for power in (1, 2))
    if hessian.shrinkage.any():
        along = hessian.directions * (ends @ v)
        # G_j^2 = diag(1 / d_j^2) + v_j w_j' + w_j v_j', with w_j = v_j / d_j + |v_j|^2 v_j / 2.
        cross = along @ (hessian.directions * (ends @ (v / diagonal + v * np.sum(v**2, axis=0) / 2))).T
        first += along @ along.T
        second += cross + cross.T
    factor = linalg.cho_factor(np.eye(len(first)) - first)
    return float(np.sum(1 / diagonal) + np.sum(v**2) + np.trace(linalg.cho_solve(factor, second)))


def _diagonal_gram(hessian: Hessian, ends: FloatArray, smoothing: FloatArray, power: int) -> FloatArray:
    """U diag(1 / d^power) U', which is m x m.

    The K x p matrix 1 / d^power is of Cauchy type, so to rounding error a sum of a few outer products. Each
    of them gives the elementwise product of a Gram matrix of the edges' ends and one of their directions.
    """
    # Scaling the rows to one size keeps the stiff ones accurate.
    left, sizes, right = linalg.svd(
        (smoothing / (smoothing + hessian.shrinkage)) ** power, full_matrices=False
    )
    left = left * sizes / smoothing**power
    span = linalg.qr(hessian.centers.T, mode="economic")[0]  # At most K dimensions hold all directions.
    directions = hessian.directions @ span
    gram = np.zeros((len(ends), len(ends)))
    for term in np.flatnonzero(sizes > 1e-14 * sizes[0]):
        metric = (span.T * right[term]) @ span
        gram += ((ends * left[:, term]) @ ends.T) * (directions @ metric @ directions.T)
    return gram


def stochastic_trace(hessian: Hessian, n_probes: int, rng: np.random.Generator) -> tuple[float, float]:
    """Hutchinson's estimate, the mean of z' H^-1 z over vectors z of random signs, and its standard error."""
    (k, p), laplacian, terms = hessian.centers.shape, hessian.laplacian, hessian.rank_one_terms()
    diagonal = 1 + np.tile(hessian.shrinkage, k)[:, None]

    def multiply(flat: FloatArray) -> FloatArray:
        block = flat.reshape(k * p, -1)
        product: FloatArray = (laplacian @ flat.reshape(k, -1)).reshape(block.shape)
        product += diagonal * block
        product -= terms.T @ (terms @ block)
        return product.ravel()

    jacobi = 1 / (diagonal[:, 0] + np.repeat(laplacian.diagonal(), p))
    bias = _PROBE_BIAS * np.sqrt(jacobi.sum() / n_probes)  # That sum is at most the trace.
    n_blocks = min(n_probes, 1 + n_probes * k * p // _BLOCK_CELLS)
    values = np.concatenate(
        [
            _quadratic_forms(multiply, jacobi, rng.choice([-1.0, 1.0], (k * p, len(block))), bias)
            for block in np.array_split(np.arange(n_probes), n_blocks)
        ]
    )
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(n_probes))


def _quadratic_forms(
    multiply: Callable[[FloatArray], FloatArray], jacobi: FloatArray, probes: FloatArray, bias: float
) -> FloatArray:
    """z' H^-1 z for each column z, too low by at most ``bias`` on average."""
    flat, count = probes.ravel(), probes.shape[1]
    operator = LinearOperator((flat.size, flat.size), multiply, dtype=float)
    preconditioner = sparse.diags_array(np.repeat(jacobi, count))
    # For any x, 2 z'x - x'Hx falls short by r' H^-1 r, which is at most |r|^2 as H is at least I.
    solution, unfinished = cg(
        operator, flat, rtol=0, atol=np.sqrt(bias * count), maxiter=_MAX_CG_STEPS, M=preconditioner
    )
    if unfinished:
        warn_convergence(f"the stochastic trace did not converge in {_MAX_CG_STEPS} steps and may be too low")
    forms: FloatArray = (solution * (2 * flat - multiply(solution))).reshape(probes.shape).sum(axis=0)
    return forms
