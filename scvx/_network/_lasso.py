"""The network lasso path."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from scvx._network._fits import NetworkFit, NetworkPath
from scvx._network._lasso_admm import LassoSolver
from scvx._network._problem import make_network_problem
from scvx._progress import progress_bar
from scvx._validation import as_count, as_flag, as_grid, as_scalar
from scvx._warnings import warn_convergence
from scvx.graph._graph import Graph
from scvx.losses import Loss
from scvx.solvers._driver import MAX_ITER
from scvx.solvers._fit import Fit
from scvx.solvers._solve import solve_path


def network_lasso_path(
    loss: Loss | ArrayLike,
    graph: Graph | None = None,
    gammas: ArrayLike | None = None,
    *,
    tol: float = 1e-6,
    max_iter: int = MAX_ITER,
    keep_dual: bool = False,
    progress: bool | None = None,
) -> NetworkPath[NetworkFit]:
    """Minimise sum_i f_i(x_i) + gamma * sum over edges of ``w_ij |x_i - x_j|_2`` for each gamma.

    This is the network lasso of Hallac, Leskovec and Boyd (2015). The squared loss goes to
    ``scvx.solve_path``, other quadratic losses to ADMM, and the rest to proximal ADMM.

    Parameters
    ----------
    loss : Loss or array_like of shape (n, p)
        One of ``scvx.losses``, or a data matrix for plain clustering.
    graph : Graph, optional
        Unit weights on all pairs by default.
    gammas : array_like, optional
        In any order. By default they rise until each component of the graph is one cluster.
    tol : float
        On the relative duality gap, or on the residual where the loss is not strongly convex.
    max_iter : int
        For each gamma. Fits that reach it are marked, with one ConvergenceWarning.
    keep_dual : bool
        Keep each fit's m x p dual point.
    progress : bool, optional
        By default a bar appears on terminals, for long runs.

    Returns
    -------
    NetworkPath of NetworkFit

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0], [1.0], [10.0], [11.0]]
    >>> path = scvx.network_lasso_path(X, gammas=[0.1, 1, 5])
    >>> path.n_clusters
    array([4, 2, 1])
    >>> path[1].centers.round(1)  # The means 0.5 and 10.5, shrunk towards each other.
    array([[2.5],
           [8.5]])
    """
    values = None if gammas is None else as_grid(gammas, "gammas")
    tol = as_scalar(tol, "tol", minimum=0, exclusive=True)
    max_iter = as_count(max_iter, "max_iter", minimum=1)
    keep_dual = as_flag(keep_dual, "keep_dual")
    problem = make_network_problem(loss, graph)
    if problem.loss.weighted_rows:
        X, masses = problem.loss.weighted_rows
        path = solve_path(
            X,
            problem.graph,
            values,
            keep_dual,
            tol=tol,
            sample_weight=masses,
            max_iter=max_iter,
            progress=progress,
        )
        return NetworkPath(map(_as_network_fit, path))
    solver = LassoSolver(problem, tol, max_iter, keep_dual)
    if values is None:
        fits = list(progress_bar(solver.rising_fits(), "gamma", progress))
    else:
        distinct, positions = np.unique(values, return_inverse=True)
        solved = [solver.fit(gamma) for gamma in progress_bar(distinct.tolist(), "gamma", progress)]
        fits = [solved[position] for position in positions]
    _warn_unconverged(fits, tol)
    return NetworkPath(fits)


def _as_network_fit(fit: Fit) -> NetworkFit:
    """A result of the convex clustering solver, as one of the network lasso."""
    return NetworkFit(
        fit.labels,
        fit.centers,
        fit.gamma,
        fit.objective,
        fit.gap,
        math.nan,
        fit.converged,
        fit.n_iter,
        fit.dual,
    )


def _warn_unconverged(fits: Iterable[NetworkFit], tol: float) -> None:
    failed = [fit for fit in fits if not fit.converged]
    if failed:
        first = failed[0]
        measure = f"residual {first.residual:.1e}" if math.isnan(first.gap) else f"gap {first.gap:.1e}"
        warn_convergence(
            f"The network lasso missed tol = {tol:g} at {len(failed)} gamma(s), first at "
            f"{first.gamma:.6g} with {measure}; raise max_iter, or standardize the columns."
        )
