"""The trimmed lasso for any matrix D in place of a graph's differences."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from scvx._network._generalized_admm import GeneralSolver
from scvx._network._operator import make_operator
from scvx._network._trimmed import TRIMMED_MAX_ITER, as_ks
from scvx._progress import progress_bar
from scvx._typing import BoolArray, FloatArray
from scvx._validation import as_count, as_grid, as_scalar
from scvx._warnings import warn_convergence
from scvx.losses import Loss
from scvx.losses._oracle import Oracle


@dataclass(frozen=True, eq=False, repr=False)
class GeneralizedFit:
    """A local optimum of the generalized trimmed lasso.

    Attributes
    ----------
    x : ndarray of shape (n, p)
    support : boolean ndarray of shape (m,)
        The blocks of D x that may differ from 0. The others are 0 to within ``tol``.
    k : int
    objective : float
        The summed loss at ``x``, plus the penalty if ``x`` is not ``feasible``.
    converged : bool
    n_iter : int

    Examples
    --------
    With the identity for D, at most ``k`` entries of x differ from 0:

    >>> import numpy as np
    >>> import scvx
    >>> (fit,) = scvx.generalized_trimmed_lasso([[0.1], [5.0], [-0.2]], np.eye(3), 1)
    >>> fit.support, fit.feasible
    (array([False,  True, False]), True)
    """

    x: FloatArray
    support: BoolArray
    k: int
    objective: float
    converged: bool
    n_iter: int

    @property
    def feasible(self) -> bool:
        """Whether at most ``k`` blocks differ from 0."""
        return int(self.support.sum()) <= self.k

    def __repr__(self) -> str:
        return (
            f"GeneralizedFit(k={self.k}, n_nonzero={self.support.sum()}, objective={self.objective:.6g}, "
            f"converged={self.converged}; a local optimum only)"
        )


def generalized_trimmed_lasso(
    loss: Loss | ArrayLike,
    D: Any,
    ks: ArrayLike,
    *,
    block_size: int | None = None,
    gamma: float | None = None,
    init: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    tol: float = 1e-8,
    max_iter: int = TRIMMED_MAX_ITER,
    progress: bool | None = None,
) -> list[GeneralizedFit]:
    """Minimise f(x) + gamma T_K(D x), where T_K sums the 2-norms of all but the K longest blocks of D x.

    This is equation 15 of Yagishita and Gotoh (2024). Second differences for D give a line with at most K
    kinks, and the identity gives a regression with at most K coefficients. The problem is not convex: each
    fit is a local optimum, and depends on the fit before it.

    Parameters
    ----------
    loss : Loss or array_like of shape (n, p)
        One of ``scvx.losses``, or a data matrix for the squared loss. f is its sum over the nodes.
    D : array_like or sparse matrix of shape (m, n) or (rows, n p)
        With a column per node it multiplies the n x p matrix x, and each row of the product is a block. With
        a column per parameter it multiplies ``x.ravel()``, and each entry is a block.
    ks : int or array_like of int
        In any order; they are solved from the largest down.
    block_size : int, optional
        Make blocks of this many consecutive entries of the product instead.
    gamma : float, optional
        By default the penalty is a constraint: at most K blocks differ from 0. A gamma above
        ``exact_penalty_threshold(loss, D)`` has that effect too; a small one shrinks the other blocks.
    init : array_like of shape (n, p), optional
        The start; by default the minimizer of f.
    rho : float or array_like, optional
        The steps of the ADMM that chooses the K blocks, with 100 iterations for each. By default 1, 10, ...,
        1e8, in units of the loss's mean curvature over the mean squared length of a row of D.
    tol : float
        On the residuals of optimality, relative to the size of the minimizer of f.
    max_iter : int
        For each K. Fits that reach it are marked, with one ConvergenceWarning.
    progress : bool, optional
        By default a bar appears on terminals, for long runs.

    Returns
    -------
    list of GeneralizedFit
        One for each of ``ks``, with ``x``, the ``support`` of D x, ``objective`` and ``feasible``.

    Examples
    --------
    >>> import numpy as np
    >>> import scvx
    >>> tent = np.abs(np.arange(9.0) - 4).reshape(-1, 1)
    >>> (fit,) = scvx.generalized_trimmed_lasso(tent, np.diff(np.eye(9), 2, axis=0), 1)
    >>> np.flatnonzero(fit.support) + 1  # Row i of D is centred on point i + 1.
    array([4])
    """
    oracle, values = Oracle(loss), as_ks(ks).tolist()
    operator = make_operator(D, oracle.shape, block_size)
    strength = math.inf if gamma is None else as_scalar(gamma, "gamma", minimum=0, exclusive=True)
    rhos = None if rho is None else as_grid(rho, "rho", exclusive=True)
    tol, max_iter = (
        as_scalar(tol, "tol", minimum=0, exclusive=True),
        as_count(max_iter, "max_iter", minimum=1),
    )
    start = None if init is None else oracle.as_point(init, "init").ravel()
    solver = GeneralSolver(oracle, operator, strength, rhos, tol, max_iter)
    x, fits = solver.separate if start is None else start, {}
    for k in progress_bar(sorted(set(values), reverse=True), "K", progress):
        x, support, penalty, converged, n_iter = solver.solve(x, k)
        point = x.reshape(oracle.shape).copy()
        objective = oracle.total(point) + (strength * penalty if penalty else 0.0)
        fits[k] = GeneralizedFit(point, support, k, objective, converged, n_iter)
    if missed := [k for k, fit in fits.items() if not fit.converged]:
        warn_convergence(
            f"The generalized trimmed lasso missed tol={tol:g} in max_iter={max_iter} iterations at "
            f"{len(missed)} value(s) of K, first at {missed[0]}. Raise max_iter or tol."
        )
    return [fits[k] for k in values]
