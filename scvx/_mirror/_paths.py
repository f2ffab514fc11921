"""cvxclustr's clustering paths."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from scvx._mirror._arguments import COLUMNS_ARE_SAMPLES, as_method, as_samples_and_weights
from scvx._mirror._reductions import rotate
from scvx._mirror._result import RList
from scvx._mirror._runs import (
    Problem,
    Run,
    Settings,
    adjust_for_ama,
    aligned_copy,
    path_result,
    run_admm,
    run_ama,
    warn_unless_converged,
)
from scvx._typing import FloatArray
from scvx._validation import as_grid, as_scalar


def cvxclust(
    X: ArrayLike,
    w: ArrayLike,
    gamma: ArrayLike,
    method: str = "ama",
    nu: float = 1,
    tol: float = 1e-3,
    max_iter: float = 1e4,
    type: int = 2,
    accelerate: bool = True,
    *,
    r_quirks: bool = True,
) -> RList:
    """Solve convex clustering for each gamma, as R's ``cvxclust`` does.

    Each fit starts from the one before, and minimises over the centroids U, with columns u_i::

        1/2 |X - U|^2 + gamma sum_l w_l |u_i - u_j|

    Parameters
    ----------
    X : array_like of shape (p, n)
        Columns are samples.
    w : array_like of shape (n (n - 1) / 2,)
        Weights on all pairs, in dictionary order.
    gamma : float or array_like
        Penalties, solved in the order given.
    method : {"ama", "admm"}
        AMA works on the m pairs with a positive weight, and ADMM on all pairs.
    nu : float
        The step of AMA, which replaces one of 2 / n or more and warns; the penalty parameter of ADMM.
    tol : float
        The duality gap at which AMA stops; both tolerances of ADMM.
    max_iter : int
        Most passes for each gamma.
    type : {1, 2}
        The norm of the penalty.
    accelerate : bool
        Use Nesterov's momentum.
    r_quirks : bool
        False gives AMA the true duality gap for ``type=1``, and a step that is safe for the graph of ``w``.

    Returns
    -------
    RList
        ``U`` (p x n centroids), ``V`` (p x m differences) and ``Lambda`` (p x m multipliers), each a list
        with one matrix per gamma; ``nGamma``; ``iters``, the 0-based pass at which each run stopped; and
        ``call``.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 1.0, 5.0, 6.0]]  # One feature, four samples.
    >>> w = scvx.kernel_weights(X, phi=0.1)
    >>> result = scvx.cvxclust(X, w, gamma=[0.1, 2], nu=0.25)
    >>> for V in result.V:
    ...     print(scvx.find_clusters(scvx.create_adjacency(V, w, n=4)).cluster)
    [1 2 3 4]
    [1 1 2 2]
    """
    if as_method(method) == "ama":
        return cvxclust_path_ama(X, w, gamma, nu, tol, max_iter, type, accelerate, r_quirks=r_quirks)
    tol = as_scalar(tol, "tol", minimum=0)
    return cvxclust_path_admm(X, w, gamma, nu, tol, tol, max_iter, type, accelerate, r_quirks=r_quirks)


def cvxclust_path_ama(
    X: ArrayLike,
    w: ArrayLike,
    gamma: ArrayLike,
    nu: float = 1,
    tol: float = 1e-3,
    max_iter: float = 1e4,
    type: int = 2,
    accelerate: bool = True,
    *,
    r_quirks: bool = True,
) -> RList:
    """The clustering path by AMA.

    Parameters
    ----------
    X, w, gamma, nu, tol, max_iter, type, accelerate, r_quirks
        As in `cvxclust`.

    Returns
    -------
    RList
        As from `cvxclust`.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 1.0, 5.0, 6.0]]  # One feature, four samples.
    >>> w = scvx.kernel_weights(X, phi=0.1)
    >>> result = scvx.cvxclust_path_ama(X, w, gamma=[0.1, 2], nu=0.25, tol=1e-8)
    >>> result.U[1].round(2)  # The centroids at gamma = 2.
    array([[0.89, 0.89, 5.11, 5.11]])
    """
    settings = Settings.checked(nu, type, accelerate, max_iter, r_quirks, tol=tol)
    problem, gammas = _read_problem(X, w, gamma, "ama")
    settings = adjust_for_ama(problem, settings)
    return _follow_path(run_ama, problem, settings, gammas, "cvxclust_path_ama")


def cvxclust_path_admm(
    X: ArrayLike,
    w: ArrayLike,
    gamma: ArrayLike,
    nu: float = 1,
    tol_abs: float = 1e-5,
    tol_rel: float = 1e-4,
    max_iter: float = 1e4,
    type: int = 2,
    accelerate: bool = True,
    *,
    r_quirks: bool = True,
) -> RList:
    """The clustering path by ADMM.

    Parameters
    ----------
    X, w, gamma, nu, max_iter, type, accelerate
        As in `cvxclust`.
    tol_abs, tol_rel : float
        Absolute and relative tolerance on the primal and dual residuals.
    r_quirks : bool
        Changes nothing: R has no known defect here.

    Returns
    -------
    RList
        As from `cvxclust`.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 1.0, 5.0, 6.0]]  # One feature, four samples.
    >>> w = scvx.kernel_weights(X, phi=0.1)
    >>> result = scvx.cvxclust_path_admm(X, w, gamma=[0.1, 2])
    >>> result.U[1].round(2)  # The centroids at gamma = 2.
    array([[0.89, 0.89, 5.11, 5.11]])
    """
    settings = Settings.checked(nu, type, accelerate, max_iter, r_quirks, tol_abs=tol_abs, tol_rel=tol_rel)
    problem, gammas = _read_problem(X, w, gamma, "admm")
    return _follow_path(run_admm, problem, settings, gammas, "cvxclust_path_admm")


def _read_problem(X: ArrayLike, w: ArrayLike, gamma: ArrayLike, method: str) -> tuple[Problem, FloatArray]:
    gammas = as_grid(gamma, "gamma")
    samples, weights = as_samples_and_weights(X, w, COLUMNS_ARE_SAMPLES)
    return Problem.on_pairs(samples, weights, method, len(gammas)), gammas


def _follow_path(
    solve: Callable[[Problem, Settings, float, FloatArray], Run],
    problem: Problem,
    settings: Settings,
    gammas: FloatArray,
    function: str,
) -> RList:
    view = rotate(problem, settings)
    runs: list[Run] = []
    start = view.problem.zeros()
    for gamma in gammas:
        run = solve(view.problem, settings, gamma, start)
        start = aligned_copy(run.Lambda) if len(runs) + 1 < len(gammas) else start
        runs.append(view.restore(run))
    warn_unless_converged(runs, gammas)
    call = settings.as_call(function)
    result = path_result(runs, [run.U.T for run in runs], [run.iter for run in runs], call)
    return result._solving(problem.origin(gammas, settings.norm))
