"""The network trimmed lasso path."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from scvx._network._fits import NetworkPath, TrimmedFit
from scvx._network._lasso_admm import LassoSolver
from scvx._network._problem import NetworkProblem, make_network_problem
from scvx._network._trimmed_admm import TrimmedSolver, default_ks
from scvx._progress import progress_bar
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_choice, as_count, as_grid, as_scalar
from scvx._warnings import warn_convergence
from scvx.graph._graph import Graph
from scvx.losses import Loss

Start = Literal["auto", "separate", "lasso"] | ArrayLike

TRIMMED_MAX_ITER = 10_000
_START_TOLERANCE, _START_MAX_ITER = 1e-4, 2000  # A start need not be exact.


def trimmed_lasso_path(
    loss: Loss | ArrayLike,
    graph: Graph | None = None,
    ks: ArrayLike | None = None,
    *,
    init: Start = "auto",
    gamma: float | None = None,
    rho: ArrayLike | None = None,
    tol: float = 1e-5,
    max_iter: int = TRIMMED_MAX_ITER,
    progress: bool | None = None,
) -> NetworkPath[TrimmedFit]:
    """Minimise sum_i f_i(x_i) subject to at most K edges having x_i != x_j, for each K.

    This is the network trimmed lasso of Yagishita and Gotoh (2024): ADMM on the loss plus gamma times the
    sum of all but the K longest ``|x_i - x_j|_2``. The problem is not convex. Each fit is a local optimum at
    best and depends on the fits before it, so reach a small K on a dense graph through many larger ones.

    Parameters
    ----------
    loss : Loss or array_like of shape (n, p)
        One of ``scvx.losses``, or a data matrix for plain clustering.
    graph : Graph, optional
        All pairs by default. Every edge of positive weight counts as one; the weights shape only the
        "lasso" start.
    ks : array_like of int, optional
        In any order; they are solved from the largest down. By default they run from all edges to none.
    init : {"auto", "separate", "lasso"} or array_like of shape (n, p)
        The start: each node's own minimizer, the midpoint of the network lasso path, or the given one.
        "auto" is "separate" for the squared loss and "lasso" for the others.
    gamma : float, optional
        By default just above the threshold from which the penalty is exact (Corollaries 8 and 10).
    rho : float or array_like, optional
        ADMM's step, or a schedule with 100 iterations for each value but the last. By default, in units of
        the loss's mean curvature, 1e4 on a complete graph and 1, 10, 100, ... on any other. If 1,000
        iterations at the last value do not settle and gamma is above its threshold, the penalised edges are
        closed by averaging and ADMM goes on with a tenfold rho.
    tol : float
        On the step and on the residual of z = Dx, relative to the size of the parameters.
    max_iter : int
        For each K. Fits that reach it, or that cut more than K edges, are marked, with one
        ConvergenceWarning.
    progress : bool, optional
        By default a bar appears on terminals, for long runs.

    Returns
    -------
    NetworkPath of TrimmedFit

    Examples
    --------
    A chain of four points may be cut once, and then not at all:

    >>> import scvx
    >>> X = [[0.0], [1.0], [10.0], [11.0]]
    >>> chain = scvx.Graph(4, [(0, 1), (1, 2), (2, 3)])
    >>> one_cut, no_cut = scvx.trimmed_lasso_path(X, chain, ks=[1, 0])
    >>> one_cut.centers.ravel(), no_cut.centers.ravel()
    (array([ 0.5, 10.5]), array([5.5]))
    """
    values = None if ks is None else as_ks(ks)
    problem = make_network_problem(loss, graph)
    solver = make_trimmed_solver(problem, init, gamma, rho, tol, max_iter)
    distinct, positions = np.unique(-(default_ks(problem) if values is None else values), return_inverse=True)
    solved = list(solver.fits(progress_bar((-distinct).tolist(), "K", progress)))
    warn_unsettled(solved)
    return NetworkPath(solved[position] for position in positions)


def make_trimmed_solver(
    problem: NetworkProblem,
    init: Start,
    gamma: float | None,
    rho: ArrayLike | None,
    tol: float,
    max_iter: int,
) -> TrimmedSolver:
    """Check the user's settings."""
    gamma = None if gamma is None else as_scalar(gamma, "gamma", minimum=0, exclusive=True)
    rhos = None if rho is None else as_grid(rho, "rho", exclusive=True)
    tol = as_scalar(tol, "tol", minimum=0, exclusive=True)
    max_iter = as_count(max_iter, "max_iter", minimum=1)
    return TrimmedSolver(problem, _start(problem, init), gamma, rhos, tol, max_iter)


def warn_unsettled(fits: Iterable[TrimmedFit]) -> None:
    failed = [fit for fit in fits if not (fit.converged and fit.feasible)]
    if failed:
        warn_convergence(
            f"The trimmed lasso did not settle at {len(failed)} value(s) of K, first at {failed[0].k}, and "
            f"{sum(not fit.feasible for fit in failed)} of those fits cut more than K edges. See each fit's "
            "converged and feasible; a larger max_iter, rho or gamma may help."
        )


def as_ks(value: ArrayLike) -> IntArray:
    return np.array([as_count(k, "ks") for k in as_grid(value, "ks")], dtype=np.intp)


def _start(problem: NetworkProblem, init: Start) -> FloatArray:
    if not isinstance(init, str):
        return problem.loss.as_point(init, "init")
    choice = as_choice(init, "init", ("auto", "separate", "lasso"))
    if choice == "separate" or (choice == "auto" and problem.loss.weighted_rows):
        return problem.loss.separate_minimizers
    fits = list(LassoSolver(problem, _START_TOLERANCE, _START_MAX_ITER).rising_fits())
    return fits[(len(fits) - 1) // 2].centroids
