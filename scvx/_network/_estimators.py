"""The network lasso and the network trimmed lasso as scikit-learn estimators."""

import numpy as np
from numpy.typing import ArrayLike

from scvx._labels import label_equal_rows
from scvx._network._base import NetworkEstimator
from scvx._network._criteria import model_criterion
from scvx._network._fits import NetworkFit, NetworkPath
from scvx._network._lasso import network_lasso_path
from scvx._network._problem import NetworkProblem
from scvx._network._task import LossMaker, Task, representatives
from scvx._network._trimmed import TRIMMED_MAX_ITER, Start, make_trimmed_solver, warn_unsettled
from scvx._network._trimmed_admm import default_ks
from scvx._progress import progress_bar
from scvx._typing import FloatArray, IntArray, Seed
from scvx._validation import as_count, as_scalar
from scvx.graph._graph import Graph
from scvx.solvers._driver import MAX_ITER

# An iteration over all pairs costs about (pairs) x (columns + 8); this keeps a path to a few seconds.
_ITERATION_COST, _MAX_NODES, _NODES_PER_CLUSTER = 500_000, 250, 4


class NetworkLasso(NetworkEstimator):
    """Give each node of a graph its own parameters, and fuse them along the edges.

    Minimise over the parameters x_i of the nodes::

        sum_i f_i(x_i) + gamma sum_l w_l |x_i - x_j|_2

    ``fit(X)`` clusters rows; ``fit(X, y, nodes)`` clusters linear models. Give ``n_clusters``, or ``gamma``,
    or neither: the Calinski-Harabasz index, or with y the loss, then chooses along the path.

    Parameters
    ----------
    n_clusters : int, optional
        Nodes outside that many largest clusters join the adjacent one of lowest loss.
    gamma : float, optional
    loss : {"auto", "squared", "ridge", "logistic"} or callable
        "auto" is "ridge" with y and "squared" without. A callable maps (X, y, node numbers) to a
        ``scvx.losses.Loss`` with one parameter per column and perhaps an intercept; ``predict`` then gives
        the linear predictor.
    alpha, fit_intercept
        As in ``scvx.losses.RidgeLoss`` and ``LogisticLoss``.
    graph : {"auto", "knn", "complete"} or Graph
        "auto" is "knn": neighbours by the nodes' own fits where they have more rows than parameters, else by
        their mean row. Unless a Graph is given, equal rows are one node in plain clustering.
    n_neighbors : int
        For "knn", and for predicting at new nodes.
    tol, max_iter, progress
        As in ``network_lasso_path``.

    Attributes
    ----------
    labels_ : ndarray
        The cluster of each row or, after a fit with y, of each node.
    n_clusters_ : int
    cluster_centers_ : ndarray of shape (n_clusters, n_parameters)
        An intercept comes last.
    centroids_, coef_, intercept_ : ndarray
        One entry for each of ``labels_``; the last two after a fit with y.
    nodes_ : ndarray of shape (n_rows,)
        The node of ``graph_`` that each row belongs to.
    node_ids_ : ndarray of shape (n_nodes,)
        What ``nodes`` called each node, in sorted order.
    gamma_ : float
    graph_ : Graph
    fit_ : NetworkFit
        The solution on ``graph_``, with its certificate. In its ``labels`` the strays are still apart.
    path_ : DataFrame
        One row for each fit that was tried.
    classes_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    Six clinics along a road have 20 patients each. y rises with x at the first three, and falls at the rest:

    >>> import numpy as np
    >>> import scvx
    >>> rng = np.random.default_rng(0)
    >>> clinic, X = np.repeat(np.arange(6), 20), rng.normal(size=(120, 1))
    >>> y = np.where(clinic < 3, 2, -2) * X[:, 0] + rng.normal(0, 0.1, 120)
    >>> road = scvx.Graph(6, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    >>> model = scvx.NetworkLasso(gamma=3, graph=road).fit(X, y, nodes=clinic)
    >>> model.labels_
    array([0, 0, 0, 1, 1, 1])
    >>> model.predict([[1.0], [1.0]], nodes=[0, 5]).round()
    array([ 2., -2.])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        gamma: float | None = None,
        *,
        loss: str | LossMaker = "auto",
        alpha: float = 0.01,
        fit_intercept: bool = True,
        graph: Graph | str = "auto",
        n_neighbors: int = 10,
        tol: float = 1e-6,
        max_iter: int = MAX_ITER,
        progress: bool | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.gamma = gamma
        self.loss = loss
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.graph = graph
        self.n_neighbors = n_neighbors
        self.tol = tol
        self.max_iter = max_iter
        self.progress = progress

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.gamma is not None:
            as_scalar(self.gamma, "gamma", minimum=0)
            if self.n_clusters is not None:
                raise ValueError("n_clusters and gamma both set the number of clusters: give one, or neither")

    def _group_rows(self, X: FloatArray) -> IntArray:
        return label_equal_rows(X)

    def _default_graph(self, task: Task) -> str:
        return "knn"

    def _solve(self, task: Task, problem: NetworkProblem) -> tuple[IntArray, FloatArray]:
        path = network_lasso_path(
            task.loss, problem.graph, self.gamma, tol=self.tol, max_iter=self.max_iter, progress=self.progress
        )
        as_fitted = self.gamma is not None or (self.n_clusters is None and not task.is_clustering)
        choice = None if as_fitted else self._choose(task, problem, path, by_loss=False)
        self.fit_ = fit = path[choice.index] if choice else self._best_model(task, problem.graph, path)
        self.gamma_, self.path_ = fit.gamma, path.to_frame()
        return (choice.labels, fit.centers[choice.kept]) if choice else (fit.labels, fit.centers)

    def _best_model(self, task: Task, graph: Graph, path: NetworkPath[NetworkFit]) -> NetworkFit:
        if self.gamma is not None:
            return path[0]
        how, criterion = model_criterion(task, graph)
        self._notes.append(f"Gamma was chosen {how}.")
        return min(reversed(path), key=criterion)


class NetworkTrimmedLasso(NetworkEstimator):
    """Give each node of a graph its own parameters, and let only K edges join different ones.

    Minimise over the parameters x_i of the nodes, to a local optimum only::

        sum_i f_i(x_i)   subject to   x_i != x_j on at most K edges

    It needs no edge weights and shrinks nothing. ``fit(X)`` clusters rows; ``fit(X, y, nodes)`` clusters
    linear models. Give ``n_clusters``, or ``k``, or neither: the Calinski-Harabasz index, or with y a BIC,
    then chooses along the path.

    Parameters
    ----------
    n_clusters : int, optional
        Nodes outside that many largest clusters join the adjacent one of lowest loss.
    k : int, optional
        The K above. On a complete graph it is reached along the path.
    loss, alpha, fit_intercept, n_neighbors
        As in ``NetworkLasso``.
    graph : {"auto", "complete", "knn"} or Graph
        "auto" is "complete" up to ``max_nodes``. Beyond, plain clustering without ``k`` runs on that many
        k-means representatives of the rows, and everything else on "knn".
    max_nodes : int, optional
        By default from 250 for narrow data down to about 100 for wide, and at least 4 per cluster.
    init, gamma, rho, tol, max_iter, progress
        As in ``trimmed_lasso_path``.
    random_state : int, Generator or None
        For the representatives; nothing else is random.

    Attributes
    ----------
    k_ : int
    fit_ : TrimmedFit
        The solution on ``graph_``, which says whether it is ``feasible``. In its ``labels`` the strays are
        still apart.
    cluster_centers_ : ndarray of shape (n_clusters, n_parameters)
        The minimizer of each cluster's loss. An intercept comes last.
    labels_, n_clusters_, centroids_, coef_, intercept_, nodes_, node_ids_, gamma_, graph_, path_
        As in ``NetworkLasso``.
    classes_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    Find the five jumps of a noisy signal, on a graph that joins each point to the next:

    >>> import numpy as np
    >>> import scvx
    >>> X = scvx.datasets.make_step_signal(100, noise=0.1, random_state=0).X
    >>> chain = scvx.Graph(100, [(i, i + 1) for i in range(99)])
    >>> model = scvx.NetworkTrimmedLasso(k=5, graph=chain).fit(X)
    >>> np.flatnonzero(np.diff(model.labels_)) + 1
    array([12, 30, 50, 62, 85])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        k: int | None = None,
        *,
        loss: str | LossMaker = "auto",
        alpha: float = 0.01,
        fit_intercept: bool = True,
        graph: Graph | str = "auto",
        n_neighbors: int = 10,
        max_nodes: int | None = None,
        init: Start = "auto",
        gamma: float | None = None,
        rho: ArrayLike | None = None,
        tol: float = 1e-5,
        max_iter: int = TRIMMED_MAX_ITER,
        random_state: Seed = 0,
        progress: bool | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.k = k
        self.loss = loss
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.graph = graph
        self.n_neighbors = n_neighbors
        self.max_nodes = max_nodes
        self.init = init
        self.gamma = gamma
        self.rho = rho
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.progress = progress

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.max_nodes is not None:
            as_count(self.max_nodes, "max_nodes", minimum=max(2, int(self.n_clusters or 0)))
        if self.k is not None:
            as_count(self.k, "k")
            if self.n_clusters is not None:
                raise ValueError("n_clusters and k both set the number of clusters: give one, or neither")

    def _node_limit(self, n_columns: int) -> int:
        if self.max_nodes is not None:
            return int(self.max_nodes)
        sizes = np.arange(_MAX_NODES + 1)
        affordable = sizes[sizes**2 / 2 * (np.minimum(sizes, n_columns) + 8) <= _ITERATION_COST]
        return max(int(affordable[-1]), _NODES_PER_CLUSTER * int(self.n_clusters or 0))

    def _group_rows(self, X: FloatArray) -> IntArray:
        if not isinstance(self.init, str):
            return np.arange(len(X))  # The start has a row for each.
        if self.graph != "auto" or self.k is not None:
            return label_equal_rows(X)
        return representatives(X, self._node_limit(X.shape[1]), self.random_state)

    def _default_graph(self, task: Task) -> str:
        n, p = task.loss.shape
        return "complete" if n <= self._node_limit(p) else "knn"

    def _solve(self, task: Task, problem: NetworkProblem) -> tuple[IntArray, FloatArray]:
        solver = make_trimmed_solver(problem, self.init, self.gamma, self.rho, self.tol, self.max_iter)
        path = NetworkPath(solver.fits(progress_bar(self._ks(problem), "K", self.progress)))
        # Of fits with one partition the first is chosen: the one with the least K to spare.
        fits = path[::-1]
        choice = self._choose(task, problem, fits, by_loss=problem.is_complete) if self.k is None else None
        self.fit_ = fit = fits[choice.index if choice else 0]
        self.k_, self.gamma_, self.path_ = fit.k, fit.gamma, path.to_frame()
        warn_unsettled([fit])
        if task.is_clustering and problem.graph.n < len(task.X):
            self._notes.append(f"The nodes are {problem.graph.n:,} groups of equal or similar rows.")
        if choice:
            return choice.labels, problem.loss.minimizers(choice.labels)
        return fit.labels, fit.centers

    def _ks(self, problem: NetworkProblem) -> list[int]:
        ks: list[int] = default_ks(problem).tolist()
        if self.k is None:
            return ks
        return [*(k for k in ks if k > self.k and problem.is_complete), int(self.k)]
