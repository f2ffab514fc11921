"""Linear models with coefficients of their own at each node."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from scvx._typing import FloatArray, IntArray
from scvx._validation import as_count, as_flag, as_matrix, as_scalar, as_vector, require_memory
from scvx.losses._base import Loss
from scvx.losses._blocks import eigenvalue_range, group_sums, membership, multiply, pseudo_inverse
from scvx.losses._quadratic import QuadraticLoss

_LARGEST_VALUE = 1e70  # The solvers square the products of two entries.
_COPIES_OF_THE_BLOCKS = 6
_MAX_NEWTON_STEPS, _LAST_NEWTON_STEP = 500, 1e-6  # The error after a step is about its square.


def as_nodes(nodes: ArrayLike, n_rows: int, n_nodes: int | None) -> IntArray:
    """The node of each row, as whole numbers from 0 and below ``n_nodes``."""
    numbers = as_vector(nodes, "nodes", length=n_rows, per="row of X", minimum=0)
    limit = 2**31 - 1 if n_nodes is None else n_nodes
    wrong = np.flatnonzero((numbers != np.round(numbers)) | (numbers >= limit))
    if len(wrong):
        raise ValueError(
            f"nodes must hold whole numbers from 0 to {limit - 1}, "
            f"got {numbers[wrong[0]]:g} at index {wrong[0]}"
        )
    return numbers.astype(np.intp)


class _Rows:
    """A design matrix and a response, each row of which belongs to one node."""

    def __init__(
        self, X: ArrayLike, y: ArrayLike, nodes: ArrayLike | None, n_nodes: int | None, fit_intercept: bool
    ) -> None:
        data = as_matrix(X, "X")
        self.y = as_vector(y, "y", length=len(data), per="row of X").copy()
        for name, values in (("X", data), ("y", self.y)):
            if np.abs(values).max() > _LARGEST_VALUE:
                raise ValueError(
                    f"{name} reaches {np.abs(values).max():.1e}, which is out of range; rescale it"
                )
        intercept = np.ones((len(data), int(as_flag(fit_intercept, "fit_intercept"))))
        self.design = np.hstack([data, intercept])
        n_nodes = None if n_nodes is None else as_count(n_nodes, "n_nodes", minimum=1)
        self.nodes = as_nodes(np.arange(len(data)) if nodes is None else nodes, len(data), n_nodes)
        self.shape = n, p = n_nodes or int(self.nodes.max()) + 1, self.design.shape[1]
        require_memory(
            _COPIES_OF_THE_BLOCKS * 8 * n * p * p,
            f"A model of {p:,} coefficients at each of {n:,} nodes",
            "use fewer columns, or group the rows with nodes",
        )
        self.members = membership(self.nodes, n)

    def grams(self, weights: FloatArray | float = 1) -> FloatArray:
        """A' diag(weights) A for the rows A of each node."""
        return np.stack([self.sum_rows(weights * column) for column in self.design.T], axis=1)

    def sum_rows(self, factors: FloatArray) -> FloatArray:
        """A' factors for the rows A of each node."""
        sums: FloatArray = self.members @ (factors[:, None] * self.design)
        return sums

    def predict(self, x: FloatArray) -> FloatArray:
        """The linear predictor of each row, from its node's coefficients."""
        predictors: FloatArray = np.einsum("ij,ij->i", self.design, x.take(self.nodes, axis=0))
        return predictors


class RidgeLoss(QuadraticLoss):
    """f_i(w, b) = 1/2 sum over the rows r of node i of (y_r - X_r w - b)^2 + ``alpha/2 |w|^2``.

    Parameters
    ----------
    X : array_like of shape (n_rows, n_features)
    y : array_like of shape (n_rows,)
    nodes : array_like of shape (n_rows,), optional
        The node of each row, from 0. By default each row is a node.
    alpha : float
        With 0, a node with few rows has no unique minimizer: fits then report no gap, and the trimmed lasso
        needs ``gamma``.
    fit_intercept : bool
        Whether b is there. It is the last parameter, and takes part in the fusion penalty.
    n_nodes : int, optional
        The number of nodes, if the last ones have no rows.

    Examples
    --------
    Two nodes have two rows each, on lines of slope 1 and 3. A large gamma gives them one slope:

    >>> import scvx
    >>> X, y, nodes = [[1.0], [2.0], [1.0], [2.0]], [1, 2, 3, 6], [0, 0, 1, 1]
    >>> loss = scvx.losses.RidgeLoss(X, y, nodes, alpha=0, fit_intercept=False)
    >>> apart, fused = scvx.network_lasso_path(loss, gammas=[0, 100])
    >>> apart.centroids.ravel().round(2), fused.centroids.ravel().round(2)
    (array([1., 3.]), array([2., 2.]))
    """

    def __init__(
        self,
        X: ArrayLike,
        y: ArrayLike,
        nodes: ArrayLike | None = None,
        *,
        alpha: float = 0.01,
        fit_intercept: bool = True,
        n_nodes: int | None = None,
    ) -> None:
        self._rows = rows = _Rows(X, y, nodes, n_nodes, fit_intercept)
        self._ridges = np.full(rows.shape[1], as_scalar(alpha, "alpha", minimum=0))
        if fit_intercept:
            self._ridges[-1] = 0
        self._set_terms(rows.grams() + np.diag(self._ridges), rows.sum_rows(rows.y))

    def _value(self, x: FloatArray) -> FloatArray:
        rows = self._rows
        values: FloatArray = (rows.members @ (rows.y - rows.predict(x)) ** 2 + x**2 @ self._ridges) / 2
        return values


class LogisticLoss(Loss):
    """f_i(w, b) = the negative log-likelihood of the rows of node i, plus ``alpha/2 (|w|^2 + b^2)``.

    Row r has y_r = 1 with probability 1 / (1 + exp(-X_r w - b)). The ridge covers the intercept too, because
    a node whose rows are all of one class would otherwise have no minimizer.

    Parameters
    ----------
    X : array_like of shape (n_rows, n_features)
    y : array_like of shape (n_rows,)
        Zeros and ones.
    nodes : array_like of shape (n_rows,), optional
        The node of each row, from 0. By default each row is a node.
    alpha : float
        Positive.
    fit_intercept : bool
        Whether b is there. It is the last parameter.
    n_nodes : int, optional
        The number of nodes, if the last ones have no rows.

    Examples
    --------
    >>> from scvx.losses import LogisticLoss
    >>> loss = LogisticLoss([[-1.0], [1.0], [2.0]], [0, 1, 1], nodes=[0, 0, 1])
    >>> loss.shape  # Two nodes, each with a slope and an intercept.
    (2, 2)
    >>> loss.value([[0, 0], [0, 0]]).round(3)  # Each row costs log 2.
    array([1.386, 0.693])
    """

    def __init__(
        self,
        X: ArrayLike,
        y: ArrayLike,
        nodes: ArrayLike | None = None,
        *,
        alpha: float = 0.01,
        fit_intercept: bool = True,
        n_nodes: int | None = None,
    ) -> None:
        self._rows = rows = _Rows(X, y, nodes, n_nodes, fit_intercept)
        wrong = np.flatnonzero((rows.y != 0) & (rows.y != 1))
        if len(wrong):
            raise ValueError(f"y must hold zeros and ones, got {rows.y[wrong[0]]:g} at index {wrong[0]}")
        self._alpha = as_scalar(alpha, "alpha", minimum=0, exclusive=True)
        self.shape = n, p = rows.shape
        self._curvature = rows.grams() / 4 + self._alpha * np.eye(p)  # A Bernoulli variance is at most 1/4.
        self.smoothness, self.strong_convexity = eigenvalue_range(self._curvature)[1], np.full(n, self._alpha)

    def _value(self, x: FloatArray) -> FloatArray:
        rows = self._rows
        misfits = np.logaddexp(0, (1 - 2 * rows.y) * rows.predict(x))
        values: FloatArray = rows.members @ misfits + self._alpha / 2 * np.sum(x**2, axis=1)
        return values

    def _gradient(self, x: FloatArray) -> FloatArray:
        return self._rows.sum_rows(expit(self._rows.predict(x)) - self._rows.y) + self._alpha * x

    def _curvature_near(self, x: FloatArray, margin: float) -> FloatArray:
        """A bound that holds while no linear predictor moves by more than ``margin``."""
        chances = expit(np.maximum(np.abs(self._rows.predict(x)) - margin, 0))
        return self._rows.grams(chances * (1 - chances)) + self._alpha * np.eye(self.shape[1])

    def _reach(self, move: FloatArray) -> float:
        return float(np.abs(self._rows.predict(move)).max())

    def _refit(self, labels: IntArray) -> FloatArray:
        """Newton's method. A step that moves a predictor by r descends if cut to log(1 + r) / r of itself."""
        centers: FloatArray = np.zeros((int(labels.max()) + 1, self.shape[1]))
        owners = labels[self._rows.nodes]
        for _ in range(_MAX_NEWTON_STEPS):
            x = centers[labels]
            inverses = pseudo_inverse(group_sums(self._curvature_near(x, 0), labels))
            steps = multiply(inverses, group_sums(self._gradient(x), labels))
            reach = np.full(len(centers), 1e-300)
            np.maximum.at(reach, owners, np.abs(self._rows.predict(steps[labels])))
            centers -= (np.log1p(reach) / reach)[:, None] * steps
            if reach.max() < _LAST_NEWTON_STEP:
                return centers
        return super()._refit(labels)
