"""Quadratic losses, for which the x-step, the refit and the dual objective have closed forms."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from scvx._labels import cluster_means, first_members
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_matrix, as_vector, require_squarable
from scvx.losses._base import Loss
from scvx.losses._blocks import eigenvalue_range, group_sums, multiply, pseudo_inverse


class QuadraticLoss(Loss):
    """A loss whose gradient is ``_curvature`` times x, less ``_offsets``."""

    _offsets: FloatArray

    def _set_terms(self, hessians: FloatArray, offsets: FloatArray) -> None:
        self._curvature, self._offsets, self.shape = hessians, offsets, (offsets.shape[0], offsets.shape[1])
        self.strong_convexity, self.smoothness = eigenvalue_range(hessians)

    @cached_property
    def _inverses(self) -> FloatArray:
        return pseudo_inverse(self._curvature)

    def _gradient(self, x: FloatArray) -> FloatArray:
        return multiply(self._curvature, x) - self._offsets

    def _refit(self, labels: IntArray) -> FloatArray:
        return multiply(
            pseudo_inverse(group_sums(self._curvature, labels)), group_sums(self._offsets, labels)
        )

    def _excess(self, slopes: FloatArray) -> float:
        if not self.strong_convexity.all():
            return math.nan
        return float(np.sum(slopes * multiply(self._inverses, slopes)) / 2)

    def _cluster_convexity(self, labels: IntArray) -> FloatArray:
        return eigenvalue_range(group_sums(self._curvature, labels))[0]


class SquaredLoss(QuadraticLoss):
    """``f_i(x) = w_i/2 |x - X_i|^2``, which makes the network lasso convex clustering.

    The solvers take a plain data matrix to mean this loss.

    Parameters
    ----------
    X : array_like of shape (n, p)
        One row per node.
    sample_weight : array_like of shape (n,), optional
        The positive w_i, all 1 by default.

    Examples
    --------
    >>> from scvx.losses import SquaredLoss
    >>> loss = SquaredLoss([[1.0], [3.0]], sample_weight=[1, 2])
    >>> loss.value([[0], [0]])
    array([0.5, 9. ])
    """

    def __init__(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> None:
        self._X = data = as_matrix(X, "X").copy()
        require_squarable(data)
        masses = np.ones(len(data)) if sample_weight is None else sample_weight
        self._masses = as_vector(
            masses, "sample_weight", length=len(data), per="row of X", minimum=0, exclusive=True
        ).copy()
        self._set_terms(self._masses.reshape(-1, 1, 1), self._masses[:, None] * data)

    def _value(self, x: FloatArray) -> FloatArray:
        errors = x - self._X
        values: FloatArray = self._masses / 2 * np.einsum("ij,ij->i", errors, errors)
        return values

    def _refit(self, labels: IntArray) -> FloatArray:
        anchors = self._X[first_members(labels)]  # Copies of one row then have exactly it as their mean.
        return anchors + cluster_means(self._X - anchors[labels], labels, self._masses)
