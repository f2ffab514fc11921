"""What a kind of loss must supply, with defaults that hold for any smooth convex one.

The underscored members are for subclasses to define. Solvers reach them through ``Oracle``.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from scvx._typing import FloatArray, IntArray
from scvx._validation import as_matrix
from scvx._warnings import warn_convergence
from scvx.losses._blocks import group_sums, membership, multiply, pseudo_inverse

_REFIT_TOLERANCE, _REFIT_MAX_ITER = 1e-10, 50_000


class Loss(ABC):
    """The type of every loss. To bring your own, use ``SmoothLoss``.

    Attributes
    ----------
    shape : tuple of int
        (n, p): the number of nodes, and of parameters at each.
    smoothness : ndarray of shape (n,)
        A Lipschitz constant of each gradient.
    strong_convexity : ndarray of shape (n,)
        A modulus of strong convexity of each f_i, or 0.

    Examples
    --------
    >>> from scvx.losses import Loss, SquaredLoss
    >>> loss = SquaredLoss([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])
    >>> isinstance(loss, Loss), loss.shape
    (True, (3, 2))
    """

    shape: tuple[int, int]
    smoothness: FloatArray
    strong_convexity: FloatArray
    _curvature: FloatArray  # Blocks that bound the Hessians from above.

    def value(self, x: ArrayLike) -> FloatArray:
        """f_i(x_i) for each row x_i of the n x p matrix ``x``."""
        return self._value(self._as_point(x, "x"))

    def gradient(self, x: ArrayLike) -> FloatArray:
        """The gradient of f_i at x_i, for each row x_i of the n x p matrix ``x``."""
        return self._gradient(self._as_point(x, "x"))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n_nodes={self.shape[0]}, n_parameters={self.shape[1]})"

    @abstractmethod
    def _value(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _gradient(self, x: FloatArray) -> FloatArray: ...

    def _as_point(self, x: ArrayLike, name: str) -> FloatArray:
        point = as_matrix(x, name)
        if point.shape != self.shape:
            raise ValueError(f"{name} must have shape {self.shape}, one row per node, got {point.shape}")
        return point

    def _curvature_near(self, x: FloatArray, margin: float) -> FloatArray:
        """A bound on the Hessians that holds for moves from x whose ``_reach`` is at most ``margin``."""
        return self._curvature

    def _reach(self, move: FloatArray) -> float:
        """0 where the bound is the same everywhere."""
        return 0.0

    def _refit(self, labels: IntArray) -> FloatArray:
        """The minimizer of each cluster's summed loss, by accelerated gradient steps with restarts."""
        steps = pseudo_inverse(group_sums(self._curvature, labels))
        members = membership(labels)
        centers = ahead = np.zeros((len(steps), self.shape[1]))
        ages = np.zeros((len(steps), 1))
        enough = (_REFIT_TOLERANCE * np.abs(self._gradient(centers[labels])).max()) * np.bincount(labels)
        for _ in range(_REFIT_MAX_ITER):
            slopes = members @ self._gradient(ahead[labels])
            if (np.abs(slopes).max(axis=1) <= enough).all():
                return ahead
            previous, centers = centers, ahead - multiply(steps, slopes)
            uphill = np.sum(slopes * (centers - previous), axis=1, keepdims=True) > 0
            ages = np.where(uphill, 0, ages + 1)
            ahead = centers + ages / (ages + 3) * (centers - previous)
        warn_convergence(
            f"A cluster's loss did not reach its minimum in {_REFIT_MAX_ITER:,} steps. It may have none, or "
            "smoothness may be wrong; a ridge term helps."
        )
        return centers

    def _excess(self, slopes: FloatArray) -> float:
        """How far above its minimum f plus a linear term can be where its gradient is ``slopes``."""
        if not self.strong_convexity.all():
            return math.nan
        return float(np.sum(slopes**2, axis=1) @ (0.5 / self.strong_convexity))

    def _cluster_convexity(self, labels: IntArray) -> FloatArray:
        """A modulus of strong convexity of each cluster's summed loss."""
        return group_sums(self.strong_convexity, labels)
