"""The gamma from which the penalty of a trimmed lasso is exact: it then enforces the constraint."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from scvx._network._operator import as_sparse
from scvx._validation import require_memory
from scvx.losses import Loss, SquaredLoss
from scvx.losses._oracle import Oracle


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
    oracle = Oracle(loss)
    if D is not None:
        return _matrix_threshold(oracle, D)
    if oracle.weighted_rows:  # Differences do not feel a shift, and the solver centres.
        X, masses = oracle.weighted_rows
        oracle = Oracle(SquaredLoss(X - X.mean(axis=0), masses))
    return graph_threshold(oracle)


def graph_threshold(loss: Oracle) -> float:
    """The gamma of Theorem 6 with the radius of Lemma 9, which for quadratics is Corollary 10."""
    if loss.weighted_rows:  # Corollary 8, whose proof holds with the total weight in place of n.
        X, masses = loss.weighted_rows
        return float(3 * masses.sum() * np.linalg.norm(X, axis=1).max())
    if not loss.strong_convexity.all():
        return math.inf
    farthest = np.linalg.norm(loss.separate_minimizers, axis=1).max()
    radius = math.sqrt(2 * loss.drop_from_origin() / loss.strong_convexity.min()) + farthest
    slopes = np.linalg.norm(loss.gradient(np.zeros(loss.shape)), axis=1)
    return float(np.sum(slopes + 2 * loss.smoothness * radius))


def _matrix_threshold(loss: Oracle, D: Any) -> float:
    matrix = as_sparse(D, loss.shape)  # Acting on each column of x alike changes no singular value.
    rows, columns = matrix.shape
    if rows > columns:
        return math.inf
    require_memory(16 * rows * columns, "The singular values of D", "leave gamma unset, which needs none")
    values = linalg.svdvals(matrix.toarray(), overwrite_a=True)
    if values[-1] <= np.finfo(float).eps * columns * values[0]:
        return math.inf
    return math.sqrt(2 * loss.smoothness.max() * loss.drop_from_origin()) / float(values[-1])
