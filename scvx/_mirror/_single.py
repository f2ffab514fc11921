"""cvxclustr's low-level solvers: one gamma, from a given Lambda, with the history of the run."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scvx._mirror._arguments import COLUMNS_ARE_SAMPLES, as_pair_columns, as_samples
from scvx._mirror._pairs import Edges, count_pairs, first_pairs, require_pair_memory, select_pairs
from scvx._mirror._reductions import rotate
from scvx._mirror._result import RList
from scvx._mirror._runs import (
    Problem,
    Run,
    Settings,
    adjust_for_ama,
    aligned_copy,
    run_admm,
    run_ama,
    warn_unless_converged,
)
from scvx._typing import FloatArray
from scvx._validation import as_matrix, as_scalar, as_vector
from scvx._warnings import RQuirkWarning, warn
from scvx.graph._graph import Graph


def cvxclust_ama(
    X: ArrayLike,
    Lambda: ArrayLike,
    ix: ArrayLike,
    M1: ArrayLike,
    M2: ArrayLike,
    s1: ArrayLike,
    s2: ArrayLike,
    w: ArrayLike,
    gamma: float,
    nu: float,
    type: int = 2,
    max_iter: float = 1e2,
    tol: float = 1e-4,
    accelerate: bool = True,
    *,
    r_quirks: bool = True,
) -> RList:
    """One run of AMA, for a single gamma.

    Parameters
    ----------
    X, gamma, nu, type, max_iter, tol, accelerate, r_quirks
        As in `cvxclust`.
    Lambda : array_like of shape (p, m)
        The multipliers to start from.
    ix, M1, M2, s1, s2 : array_like
        The m pairs and their index tables, 0-based, as `create_clustering_problem` gives them.
    w : array_like of shape (m,)
        One weight for each row of ``ix``.

    Returns
    -------
    RList
        ``U``, ``V``, ``Lambda``; the step ``nu`` that was used; the ``primal`` and ``dual`` objectives of the
        first max(iter, 1) passes; ``iter``, the 0-based pass that met the tolerance, or ``max_iter``.

    Examples
    --------
    A large gamma fuses all samples at their mean.

    >>> import numpy as np
    >>> import scvx
    >>> problem = scvx.create_clustering_problem(p=1, n=5, method="admm")  # Lists all 10 pairs.
    >>> result = scvx.cvxclust_ama(**problem, Lambda=np.zeros((1, 10)), gamma=10, nu=0.2)
    >>> print(result.U.round(2), problem.X.mean().round(2))
    [[0.27 0.27 0.27 0.27 0.27]] 0.27
    """
    settings = Settings.checked(nu, type, accelerate, max_iter, r_quirks, tol=tol)
    gamma = as_scalar(gamma, "gamma", minimum=0)
    problem, start = _read_problem(X, Lambda, ix, (M1, M2), (s1, s2), w)
    settings = adjust_for_ama(problem, settings)
    run = _run(run_ama, problem, settings, gamma, start)
    origin = problem.origin(np.array([gamma]), settings.norm)
    return _result(run, gamma, settings.nu, ("primal", "dual"))._solving(origin)


def cvxclust_admm(
    X: ArrayLike,
    Lambda: ArrayLike,
    ix: ArrayLike,
    M1: ArrayLike,
    M2: ArrayLike,
    s1: ArrayLike,
    s2: ArrayLike,
    w: ArrayLike,
    gamma: float,
    nu: float,
    max_iter: float = 1e2,
    type: int = 2,
    tol_abs: float = 1e-5,
    tol_rel: float = 1e-4,
    accelerate: bool = True,
    *,
    r_quirks: bool = True,
) -> RList:
    """One run of ADMM, for a single gamma.

    Parameters
    ----------
    X, Lambda, ix, M1, M2, s1, s2, w, gamma, nu, max_iter, type, accelerate
        As in `cvxclust_ama`.
    tol_abs, tol_rel : float
        As in `cvxclust_path_admm`.
    r_quirks : bool
        R's update is right only if ``ix`` lists all pairs. False adds any that are missing, with weight 0.

    Returns
    -------
    RList
        ``U``, ``V``, ``Lambda``, ``nu``; the residuals ``primal`` and ``dual`` and their tolerances
        ``tol_primal`` and ``tol_dual`` in the first max(iter, 1) passes; ``iter``.

    Examples
    --------
    A large gamma fuses all samples at their mean.

    >>> import numpy as np
    >>> import scvx
    >>> problem = scvx.create_clustering_problem(p=1, n=5, method="admm")  # Lists all 10 pairs.
    >>> result = scvx.cvxclust_admm(**problem, Lambda=np.zeros((1, 10)), gamma=10, nu=1)
    >>> print(result.U.round(2), problem.X.mean().round(2))
    [[0.27 0.27 0.27 0.27 0.27]] 0.27
    """
    settings = Settings.checked(nu, type, accelerate, max_iter, r_quirks, tol_abs=tol_abs, tol_rel=tol_rel)
    gamma = as_scalar(gamma, "gamma", minimum=0)
    problem, start = _read_problem(X, Lambda, ix, (M1, M2), (s1, s2), w)
    m, origin = len(start), problem.origin(np.array([gamma]), settings.norm)
    if m < count_pairs(len(problem.X)):
        if settings.r_quirks:
            warn("R's ADMM is wrong unless ix lists all pairs; r_quirks=False adds the others", RQuirkWarning)
            origin = origin.by_r_admm()
        else:
            problem, start = _add_missing_pairs(problem, start)
    run = _run(run_admm, problem, settings, gamma, start)
    run = run._replace(V=run.V[:m], Lambda=run.Lambda[:m])
    return _result(run, gamma, settings.nu, ("primal", "dual", "tol_primal", "tol_dual"))._solving(origin)


def _run(
    solve: Callable[..., Run], problem: Problem, settings: Settings, gamma: float, start: FloatArray
) -> Run:
    if start.any():
        return solve(problem, settings, gamma, aligned_copy(start), keep_history=True)
    view = rotate(problem, settings)
    return view.restore(solve(view.problem, settings, gamma, view.problem.zeros(), keep_history=True))


def _result(run: Run, gamma: float, nu: float, recorded: tuple[str, ...]) -> RList:
    warn_unless_converged([run], np.array([gamma]))
    history = dict(zip(recorded, run.history[: max(run.iter, 1)].T.copy(), strict=True))
    return RList(U=run.U.T, V=run.V.T, Lambda=run.Lambda.T, nu=nu, **history, iter=run.iter)


def _read_problem(
    X: Any, Lambda: Any, ix: Any, tables: tuple[Any, Any], counts: tuple[Any, Any], w: Any
) -> tuple[Problem, FloatArray]:
    samples = as_samples(X)
    n, p = samples.shape
    try:
        edges = Graph(n, ix).edges.astype(np.intc)
    except ValueError as error:
        raise ValueError(
            f"ix must list 0-based pairs of samples, and {_shape_of(samples)}: {error}"
        ) from None
    for side in (0, 1):
        _check_index_table(tables[side], counts[side], edges, side, samples)
    weights = as_vector(w, "w", length=len(edges), per="row of ix", minimum=0)
    return Problem(samples, edges, weights), as_pair_columns(Lambda, "Lambda", p, len(edges))


def _shape_of(samples: FloatArray) -> str:
    return f"X has shape {samples.T.shape}, taken as {COLUMNS_ARE_SAMPLES}"


def _check_index_table(table: Any, count: Any, edges: Edges, side: int, samples: FloatArray) -> None:
    """The kernels need only the edges. R also reads the tables, so any other tables are a mistake."""
    n, table_name, count_name = len(samples), f"M{side + 1}", f"s{side + 1}"
    table = as_matrix(table, table_name, allow_empty=True)
    if table.shape[1] != n:
        raise ValueError(
            f"{table_name} has shape {table.shape} for a column per sample, but {_shape_of(samples)}"
        )
    expected = np.bincount(edges[:, side], minlength=n)
    if not np.array_equal(as_vector(count, count_name), expected):
        raise ValueError(f"{count_name} must count how often each of the {n} samples is in ix[:, {side}]")
    listed = table.T[np.arange(len(table)) < expected[:, None]]
    owners = np.repeat(np.arange(n), np.minimum(expected, len(table)))
    lists_each_pair = np.array_equal(np.sort(listed), np.arange(len(edges)))
    if not (lists_each_pair and np.array_equal(edges[listed.astype(np.intp), side], owners)):
        raise ValueError(f"column i of {table_name} must list the 0-based rows where ix[:, {side}] is i")


def _add_missing_pairs(problem: Problem, Lambda: FloatArray) -> tuple[Problem, FloatArray]:
    n, p = problem.X.shape
    require_pair_memory(n, 2 * p + 4)
    first, second = np.sort(problem.edges, axis=1).T
    missing = np.ones(count_pairs(n), dtype=bool)
    missing[first_pairs(n)[first] + second - first - 1] = False
    added = select_pairs(n, missing)
    completed = Problem(
        problem.X, np.vstack([problem.edges, added]), np.pad(problem.weights, (0, len(added)))
    )
    return completed, np.pad(Lambda, ((0, len(added)), (0, 0)))
