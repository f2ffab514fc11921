"""The public entry points of the certified solver."""

import functools
from collections.abc import Callable
from typing import ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from scvx._progress import progress_bar
from scvx._validation import as_count, as_matrix, as_scalar, as_vector
from scvx._warnings import warn
from scvx.graph._graph import Graph
from scvx.solvers._driver import MAX_ITER, Settings, Solver, make_settings, warn_unconverged
from scvx.solvers._fit import Fit
from scvx.solvers._incomplete import make_solver
from scvx.solvers._path import Path
from scvx.solvers._problem import Problem, make_problem
from scvx.solvers._search import default_path, find_n_clusters

Arguments = ParamSpec("Arguments")


def solve(
    X: ArrayLike,
    graph: Graph,
    gamma: float,
    gamma2: float = 0,
    feature_weights: ArrayLike | None = None,
    norm: float = 2,
    solver: str = "auto",
    tol: float = 1e-6,
    *,
    gamma3: float = 0,
    sample_weight: ArrayLike | None = None,
    missing: str = "error",
    init: Fit | None = None,
    max_iter: int = MAX_ITER,
    n_threads: int | None = None,
) -> Fit:
    """Solve one convex clustering problem, and certify the answer by its duality gap.

    Minimise over the centroids A, with rows A_i and columns a_j::

        1/2 |X - A|^2 + gamma sum_l w_l |A_i - A_j|_q + gamma2 sum_j u_j |a_j|_2 + gamma3 sum_ij |A_ij|

    X is centred inside, and its means are added back to the centroids.

    Parameters
    ----------
    X : array_like of shape (n, p)
    graph : Graph
        The edges l = (i, j) and their weights w; see ``knn_graph``.
    gamma : float
        The strength of fusion.
    gamma2 : float
        The strength of the group lasso, which drops whole features.
    feature_weights : array_like of shape (p,), optional
        The factors u, all 1 by default. 0 exempts a feature; infinity drops it.
    norm : {1, 2, inf}
        The q of the fusion penalty.
    solver : {"auto", "ama", "admm", "ssnal"}
        "auto" is the fastest. "ssnal" covers ``norm=2`` with no feature penalty; the others cover all.
        Only "auto" takes missing cells.
    tol : float
        The relative duality gap to reach.
    gamma3 : float
        The strength of the lasso on single entries: alone, or with ``gamma2`` as a sparse group lasso
        (Remark 1 of Wang et al., 2018).
    sample_weight : array_like of shape (n,), optional
        Positive multiplicities: a row of weight 2 counts as two fused copies in the loss, the feature
        penalties and the means.
    missing : {"error", "impute"}
        What to do about missing cells: NaN, None, ``pandas.NA`` and masked ones. With "impute" the loss runs
        over the observed cells only, and the centroids fill the gaps. Each row and each column needs an
        observed cell.
    init : Fit, optional
        A fit with a ``dual`` on the same edges and features, to start from.
    max_iter : int
        The most iterations; for "ssnal", Newton steps.
    n_threads : int, optional
        By default as many as OpenMP offers. The result does not depend on it.

    Returns
    -------
    Fit
        If it misses ``tol``, ``converged`` is False and a ``ConvergenceWarning`` says so.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> graph = scvx.Graph(4, [[0, 1], [1, 2], [2, 3]])
    >>> fit = scvx.solve(X, graph, gamma=2)
    >>> fit.labels.tolist(), fit.centers.round(2).tolist()
    ([0, 0, 1, 1], [[1.0, 0.5], [8.0, 0.5]])

    A missing cell takes the value of its centroid.

    >>> X[0][0] = None
    >>> scvx.solve(X, graph, gamma=2, missing="impute").centroids[:, 0].round(1).tolist()
    [2.0, 2.0, 8.0, 8.0]
    """
    problem = make_problem(
        X,
        graph,
        sample_weight=sample_weight,
        feature_weights=feature_weights,
        norm=norm,
        gamma3=gamma3,
        missing=missing,
    )
    gamma, gamma2 = as_scalar(gamma, "gamma", minimum=0), as_scalar(gamma2, "gamma2", minimum=0)
    settings = make_settings(solver, tol, max_iter, n_threads, keep_dual=True)
    engine = make_solver(problem, settings) if init is None else _started_from(init, problem, settings)
    fit = engine.fit(gamma, gamma2)
    warn_unconverged([fit], engine.settings)
    return fit


def _catch_gamma2_as_keep_dual(function: Callable[Arguments, Path]) -> Callable[Arguments, Path]:
    """``solve`` takes gamma2 fourth. Only the call shows the slip; with 0, both readings give the same."""

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Path:
        value = np.asarray(args[3] if len(args) > 3 and "gamma2" not in kwargs else False, dtype=object)
        if value.ndim or not (isinstance(value.item(), bool | np.bool_) or value.item() == 0):
            slip = "The fourth argument of solve_path is keep_dual, where that of solve is gamma2"
            if value.ndim or value.item() != 1:
                raise ValueError(f"{slip}. It must be True or False, got {args[3]!r}; pass gamma2 by name")
            warn(f"{slip}. Write gamma2=1 for a feature penalty, or keep_dual=True if that is what you mean.")
        return function(*args, **kwargs)

    return checked


@_catch_gamma2_as_keep_dual
def solve_path(
    X: ArrayLike,
    graph: Graph,
    gammas: ArrayLike | None = None,
    keep_dual: bool = False,
    *,
    gamma2: ArrayLike = 0,
    feature_weights: ArrayLike | None = None,
    norm: float = 2,
    solver: str = "auto",
    tol: float = 1e-6,
    gamma3: float = 0,
    sample_weight: ArrayLike | None = None,
    missing: str = "error",
    max_iter: int = MAX_ITER,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Path:
    """Solve the problem of ``solve`` for a sequence of gammas, each fit starting from those before it.

    Parameters
    ----------
    X, graph, feature_weights, norm, solver, tol, gamma3, sample_weight, missing, max_iter, n_threads
        As in ``solve``.
    gammas : array_like, optional
        Solved and returned in the order given; increasing is fastest. By default a grid from no fusion to
        full fusion, refined where clusters merge.
    keep_dual : bool
        Whether each fit keeps its m x p dual. The gap is reported either way. In ``solve`` the fourth
        argument is ``gamma2``, so the number 1 in this place gives a warning.
    gamma2 : float or array_like
        One value, or one per gamma. With a single gamma, several values give a path in gamma2.
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook once a run has taken two seconds.

    Returns
    -------
    Path

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> path = scvx.solve_path(X, scvx.Graph.complete(4), [0.1, 1, 10])
    >>> path.n_clusters.tolist()
    [4, 2, 1]
    """
    problem = make_problem(
        X,
        graph,
        sample_weight=sample_weight,
        feature_weights=feature_weights,
        norm=norm,
        gamma3=gamma3,
        missing=missing,
    )
    engine = make_solver(problem, make_settings(solver, tol, max_iter, n_threads, keep_dual))
    if gammas is None:
        fits, total = default_path(engine, as_scalar(gamma2, "gamma2", minimum=0)), None
    else:
        pairs = _as_pairs(gammas, gamma2)
        engine.require_support(max(pair[1] for pair in pairs))
        fits, total = (engine.fit(*pair) for pair in pairs), len(pairs)
    path = Path(progress_bar(fits, "path", progress, total))
    warn_unconverged(path, engine.settings)
    return path


def solve_n_clusters(
    X: ArrayLike,
    graph: Graph,
    n_clusters: int,
    *,
    min_cluster_size: int = 1,
    gamma2: float = 0,
    feature_weights: ArrayLike | None = None,
    norm: float = 2,
    solver: str = "auto",
    tol: float = 1e-6,
    gamma3: float = 0,
    sample_weight: ArrayLike | None = None,
    missing: str = "error",
    max_iter: int = MAX_ITER,
    n_threads: int | None = None,
) -> Fit:
    """Search for a gamma at which the problem of ``solve`` has a given number of clusters.

    Parameters
    ----------
    X, graph, gamma2, feature_weights, norm, solver, tol, gamma3, sample_weight, missing, max_iter, n_threads
        As in ``solve``.
    n_clusters : int
    min_cluster_size : int
        Clusters of fewer rows are not counted, though they keep their labels.

    Returns
    -------
    Fit
        Several clusters can merge at once. If the path skips ``n_clusters``, a warning says so and the fit
        has the nearest number.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> scvx.solve_n_clusters(X, scvx.Graph.complete(4), 2).labels.tolist()
    [0, 0, 1, 1]
    """
    problem = make_problem(
        X,
        graph,
        sample_weight=sample_weight,
        feature_weights=feature_weights,
        norm=norm,
        gamma3=gamma3,
        missing=missing,
    )
    wanted = as_count(n_clusters, "n_clusters", minimum=1, maximum=graph.n)
    min_size = as_count(min_cluster_size, "min_cluster_size", minimum=1, maximum=graph.n)
    engine = make_solver(problem, make_settings(solver, tol, max_iter, n_threads, keep_dual=True))
    fit = find_n_clusters(engine, as_scalar(gamma2, "gamma2", minimum=0), wanted, min_size)
    warn_unconverged([fit], engine.settings)
    return fit


def _started_from(init: Fit, problem: Problem, settings: Settings) -> Solver:
    shape = problem.graph.n_edges, problem.X.shape[1]
    if not isinstance(init, Fit) or init.dual is None or init.dual.shape != shape:
        raise ValueError(f"init must be a Fit with a dual of shape {shape}; a path needs keep_dual=True")
    has_guess = problem.n_missing and len(init.labels) == len(problem.X)
    engine = make_solver(problem, settings, init.centroids if has_guess else None)
    engine.start_from(init.gamma, init.gamma2, as_matrix(init.dual, "init.dual", allow_empty=True))
    return engine


def _as_pairs(gammas: ArrayLike, gamma2: ArrayLike) -> list[tuple[float, float]]:
    first, second = as_vector(gammas, "gammas", minimum=0), as_vector(gamma2, "gamma2", minimum=0)
    if not len(first):
        raise ValueError("gammas is empty; leave it unset for a grid from no fusion to full fusion")
    if not len(second) or (len(first) != len(second) and 1 not in (len(first), len(second))):
        raise ValueError(f"gamma2 must have length 1 or {len(first)} (one per gamma), got {len(second)}")
    return list(zip(*(values.tolist() for values in np.broadcast_arrays(first, second)), strict=True))
