"""The matrix D of the generalized trimmed lasso."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from scvx._typing import BoolArray, FloatArray
from scvx._validation import LARGEST_SPREAD, SMALLEST_SPREAD, as_count, as_matrix, as_vector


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


def make_operator(D: Any, shape: tuple[int, int], block_size: Any) -> Operator:
    """Check the user's arguments."""
    (n, p), matrix = shape, as_sparse(D, shape)
    on_nodes = matrix.shape[1] < n * p
    size = (p if on_nodes else 1) if block_size is None else as_count(block_size, "block_size", minimum=1)
    if on_nodes:
        matrix = sparse.csr_array(sparse.kron(matrix, sparse.eye_array(p)))
    if matrix.shape[0] % size:
        raise ValueError(f"block_size = {size} must divide the {matrix.shape[0]} entries of D x")
    return Operator(matrix, size)


def as_sparse(D: Any, shape: tuple[int, int]) -> sparse.csr_array:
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
