"""The matrix D of the generalized trimmed lasso, and the gamma from which its penalty is exact."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from scvx._typing import BoolArray, FloatArray
from scvx._validation import LARGEST_SPREAD, SMALLEST_SPREAD, as_count, as_matrix, as_vector, require_memory
from scvx.losses import Loss, SquaredLoss


@dataclass(frozen=True, eq=False)
class Operator:
    """``matrix`` acts on all n p parameters, row after row of x. Each ``size`` of its rows form a block."""

    matrix: sparse.csr_array
    size: int

    @property
    def n_blocks(self) -> int:
        return int(self.matrix.shape[0]) // self.size

    def lengths(self, z: FloatArray) -> FloatArray:
        """The 2-norm of each block."""
        lengths: FloatArray = np.linalg.norm(z.reshape(-1, self.size), axis=1)
        return lengths

    def only(self, blocks: BoolArray) -> "Operator":
        return Operator(self.matrix[np.flatnonzero(np.repeat(blocks, self.size))], self.size)


def as_loss(loss: Loss | ArrayLike) -> Loss:
    return loss if isinstance(loss, Loss) else SquaredLoss(loss)


def make_operator(D: Any, shape: tuple[int, int], block_size: Any) -> Operator:
    """Check the user's arguments."""
    (n, p), matrix = shape, _as_sparse(D, shape)
    on_nodes = matrix.shape[1] < n * p
    size = (p if on_nodes else 1) if block_size is None else as_count(block_size, "block_size", minimum=1)
    if on_nodes:
        matrix = sparse.csr_array(sparse.kron(matrix, sparse.eye_array(p)))
    if matrix.shape[0] % size:
        raise ValueError(f"block_size = {size} must divide the {matrix.shape[0]} entries of D x")
    return Operator(matrix, size)


def exact_penalty_threshold(loss: Loss | ArrayLike, D: Any = None) -> float:
    """The gamma above which every local optimum of a trimmed lasso meets its constraint, whatever K is.

    Without ``D`` it is that of Yagishita and Gotoh (2024) for any graph: Corollary 8 on the centred data
    for the squared loss, Corollary 10 for other quadratics, and Theorem 6 with Lemma 9 for the rest.

    The paper has none for a general ``D``. If the rows of ``D`` are linearly independent, this one holds::

        sqrt(2 L (f(0) - min f)) / (the least singular value of D)

    where L is the largest ``smoothness``. The numerator bounds the gradient of f wherever f is at most f(0),
    so the ratio bounds the multipliers that hold any set of blocks at 0.

    Parameters
    ----------
    loss : Loss or array_like of shape (n, p)
        One of ``scvx.losses``, or a data matrix for the squared loss.
    D : array_like or sparse matrix, optional
        As in ``generalized_trimmed_lasso``.

    Returns
    -------
    float
        Infinite if no threshold is known: without ``D``, for a loss that is not strongly convex; with it,
        for dependent rows.

    Examples
    --------
    >>> import scvx
    >>> scvx.exact_penalty_threshold([[-2.0], [0.0], [2.0]])  # 3 n max |x_i|
    18.0
    """
    loss = as_loss(loss)
    if D is None:
        if isinstance(loss, SquaredLoss):  # Differences do not feel a shift, and the solver centres.
            loss = SquaredLoss(loss._X - loss._X.mean(axis=0), loss._masses)
        return loss._exact_penalty()
    matrix = _as_sparse(D, loss.shape)  # Acting on each column of x alike changes no singular value.
    rows, columns = matrix.shape
    if rows > columns:
        return math.inf
    require_memory(16 * rows * columns, "The singular values of D", "leave gamma unset, which needs none")
    values = linalg.svdvals(matrix.toarray(), overwrite_a=True)
    if values[-1] <= np.finfo(float).eps * columns * values[0]:
        return math.inf
    drop = np.sum(loss._value(np.zeros(loss.shape)) - loss._value(loss._refit(np.arange(loss.shape[0]))))
    return math.sqrt(2 * loss.smoothness.max() * max(drop, 0)) / float(values[-1])


def _as_sparse(D: Any, shape: tuple[int, int]) -> sparse.csr_array:
    n, p = shape
    matrix = sparse.csr_array(D if sparse.issparse(D) else as_matrix(D, "D"), copy=True)
    if matrix.ndim != 2 or matrix.shape[1] not in (n, n * p):
        raise ValueError(
            f"D must have a column for each of the {n} nodes or for each of the {n * p} parameters, "
            f"got shape {matrix.shape}"
        )
    entries = as_vector(matrix.data, "D")
    if not entries.any():
        raise ValueError("D has no entry other than 0")
    if not SMALLEST_SPREAD <= np.abs(entries).max() <= LARGEST_SPREAD:
        raise ValueError(f"D has entries of size {np.abs(entries).max():.1e}; rescale it")
    return matrix.astype(np.float64)
