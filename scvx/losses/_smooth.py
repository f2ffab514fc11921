"""A loss given by the user's own functions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from scvx._typing import FloatArray
from scvx._validation import as_count, as_vector
from scvx.losses._base import Loss


class SmoothLoss(Loss):
    """Any convex f_i with a Lipschitz gradient. It is solved by proximal ADMM.

    Parameters
    ----------
    value : callable
        Maps an n x p matrix x to the n numbers f_i(x_i).
    gradient : callable
        Maps x to the n x p matrix of the gradients of f_i at x_i.
    shape : tuple of int
        (n, p).
    smoothness : float or array_like of shape (n,)
        A Lipschitz constant of each gradient. One that is too large slows the solver; one that is too small
        can make it diverge.
    strong_convexity : float or array_like of shape (n,)
        A modulus of strong convexity of each f_i. If all are positive, fits carry a duality gap and the
        trimmed lasso finds its own ``gamma``. Both rest on this number being true.

    Examples
    --------
    The log-cosh loss grows only linearly, so the outlier hardly moves the common centre:

    >>> import numpy as np
    >>> import scvx
    >>> data = np.array([[0.0], [0.0], [0.0], [50.0]])
    >>> loss = scvx.losses.SmoothLoss(
    ...     value=lambda x: np.log(np.cosh(x - data)).sum(axis=1),
    ...     gradient=lambda x: np.tanh(x - data),
    ...     shape=data.shape,
    ...     smoothness=1,
    ... )
    >>> scvx.network_lasso_path(loss, gammas=10)[0].centers.round(2)
    array([[0.35]])
    """

    def __init__(
        self,
        value: Callable[[FloatArray], ArrayLike],
        gradient: Callable[[FloatArray], ArrayLike],
        shape: tuple[int, int],
        smoothness: ArrayLike,
        strong_convexity: ArrayLike = 0,
    ) -> None:
        for name, function in (("value", value), ("gradient", gradient)):
            if not callable(function):
                raise ValueError(
                    f"{name} must be a function of an n x p matrix, got {type(function).__name__}"
                )
        n, p = (as_count(size, "shape", minimum=1) for size in as_vector(shape, "shape", length=2))
        self._value_function, self._gradient_function, self.shape = value, gradient, (n, p)
        self.smoothness = _per_node(smoothness, "smoothness", n)
        self.strong_convexity = _per_node(strong_convexity, "strong_convexity", n)
        if (self.strong_convexity > self.smoothness).any():
            node = np.argmax(self.strong_convexity > self.smoothness)
            raise ValueError(f"strong_convexity cannot exceed smoothness, but does at node {node}")
        self._curvature = self.smoothness.reshape(n, 1, 1)
        self._value(np.zeros(self.shape))
        self._gradient(np.zeros(self.shape))

    def _value(self, x: FloatArray) -> FloatArray:
        return as_vector(self._value_function(x.copy()), "value(x)", length=self.shape[0], per="node")

    def _gradient(self, x: FloatArray) -> FloatArray:
        return self._as_point(self._gradient_function(x.copy()), "gradient(x)")


def _per_node(value: ArrayLike, name: str, n: int) -> FloatArray:
    numbers = as_vector(value, name, length=None if np.ndim(value) == 0 else n, per="node", minimum=0)
    return np.broadcast_to(numbers, n).copy()
