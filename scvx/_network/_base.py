"""What NetworkLasso and NetworkTrimmedLasso share: fitting, prediction and the summary."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import ClassifierTags, RegressorTags, Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from scvx._network._choice import Choice, Chooser, classification_bic, variance_ratio
from scvx._network._fits import NetworkFit, TrimmedFit
from scvx._network._prediction import row_parameters
from scvx._network._problem import NetworkProblem, make_network_problem
from scvx._network._summary import summarize_network
from scvx._network._task import LossMaker, Task, clustering_task, loss_kind, model_task
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_choice, as_count, as_matrix
from scvx._warnings import warn
from scvx.diagnostics._summary import Summary
from scvx.estimators._base import feature_names, validate_X
from scvx.graph._graph import Graph
from scvx.graph._knn import knn_graph
from scvx.graph._neighbors import nearest_rows
from scvx.losses import SquaredLoss


class NetworkEstimator(ClusterMixin, BaseEstimator, ABC):
    """The base of both estimators. A subclass says which rows share a node, and solves."""

    n_clusters: int | None
    loss: str | LossMaker
    graph: Graph | str
    n_neighbors: int
    fit_: NetworkFit | TrimmedFit

    def fit(self, X: ArrayLike, y: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Self:
        """Cluster the rows of X or, given y, the linear models of the nodes.

        Parameters
        ----------
        X : array_like or DataFrame of shape (n_rows, n_features)
        y : array_like of shape (n_rows,), optional
        nodes : array_like of shape (n_rows,), optional
            With y, the node of each row: any labels, or the node numbers of a given ``Graph``. By default
            each row is a node.

        Returns
        -------
        self
        """
        data = validate_X(self, X, fitting=True).copy()
        self._check_parameters()
        task = self._make_task(data, y, nodes)
        problem = make_network_problem(task.loss, self._make_graph(task))
        self._notes: list[str] = []
        labels, centers = self._solve(task, problem)
        self._task, self._node_labels, self.graph_ = task, labels, problem.graph
        self.nodes_, self.node_ids_ = task.nodes, np.asarray(task.node_ids)
        self.cluster_centers_, self.n_clusters_ = centers, len(centers)
        self.n_iter_ = max(self.fit_.n_iter, 1)
        self.labels_: IntArray = labels[task.nodes] if task.is_clustering else labels
        return self

    def fit_predict(
        self, X: ArrayLike, y: ArrayLike | None = None, nodes: ArrayLike | None = None
    ) -> IntArray:
        """Fit, and return ``labels_``."""
        return self.fit(X, y, nodes).labels_

    @property
    def centroids_(self) -> FloatArray:
        """``cluster_centers_[labels_]``."""
        return self.cluster_centers_[self.labels_]

    @property
    def coef_(self) -> FloatArray:
        """The coefficients of each node's model."""
        return self._split(self.centroids_)[0]

    @property
    def intercept_(self) -> FloatArray:
        """The intercept of each node's model."""
        return self._split(self.centroids_)[1]

    @property
    def classes_(self) -> NDArray[Any]:
        """The two classes of the logistic loss."""
        if self._task.classes is None:
            raise AttributeError('classes_ needs loss="logistic"')
        return self._task.classes

    def predict(self, X: ArrayLike, nodes: ArrayLike | None = None, neighbors: Any = None) -> NDArray[Any]:
        """Predict the cluster of each row or, after a fit with y, its response or class.

        A row of a known node uses that node's parameters. Any other row is a new node, and takes the
        geometric median of its neighbours' parameters, as in Hallac, Leskovec and Boyd (2015).

        Parameters
        ----------
        X : array_like or DataFrame of shape (n_rows, n_features)
        nodes : array_like of shape (n_rows,), optional
            The node of each row. One that is not in ``node_ids_`` is new.
        neighbors : array_like or sparse matrix of shape (n_rows, n_nodes), optional
            The weights from each new row to the known nodes. By default its ``n_neighbors`` nearest training
            rows each weigh 1 / distance; in plain clustering the nearest one decides.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        data = validate_X(self, X, fitting=False)
        if self._task.is_clustering:
            return nearest_rows(self._parameters(data, nodes, neighbors), self.cluster_centers_, 1)[0][:, 0]
        predictors = self._predictors(data, nodes, neighbors)
        return predictors if self._task.classes is None else self.classes_[(predictors > 0).astype(int)]

    @available_if(lambda estimator: estimator.loss == "logistic")  # type: ignore[untyped-decorator]
    def predict_proba(
        self, X: ArrayLike, nodes: ArrayLike | None = None, neighbors: Any = None
    ) -> FloatArray:
        """The probability of each of the two ``classes_``; the arguments are those of ``predict``."""
        predictors = self._predictors(validate_X(self, X, fitting=False), nodes, neighbors)
        return np.column_stack([expit(-predictors), expit(predictors)])

    def score(
        self, X: ArrayLike, y: Any = None, nodes: ArrayLike | None = None, neighbors: Any = None
    ) -> float:
        """R^2, or accuracy, or in plain clustering minus the sum of squares about the predicted centres."""
        predicted = self.predict(X, nodes, neighbors)
        if self._task.is_clustering:
            return -float(np.sum((as_matrix(X, "X") - self.cluster_centers_[predicted]) ** 2))
        return float((r2_score if self._task.classes is None else accuracy_score)(y, predicted))

    def summary(self) -> Summary:
        """The tables "Fit", "Clusters" and "Centers", with notes on how far to trust them."""
        check_is_fitted(self)
        task, graph = self._task, self.graph_
        loss = SquaredLoss(task.X) if task.is_clustering else task.loss
        names = [*feature_names(self), "intercept"][: loss.shape[1]]
        setting = {"samples": len(task.X), "loss": task.kind, "nodes": graph.n, "edges": graph.n_edges}
        return summarize_network(
            self.fit_, loss, self.labels_, self.cluster_centers_, names, setting, self._notes
        )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if self.loss == "logistic":
            tags.estimator_type, tags.classifier_tags = "classifier", ClassifierTags(multi_class=False)
        elif self.loss == "ridge":
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        tags.target_tags.required = self.loss in ("logistic", "ridge")
        return tags

    @abstractmethod
    def _group_rows(self, X: FloatArray) -> IntArray:
        """The node of each row, in plain clustering on a graph of the estimator's own."""

    @abstractmethod
    def _default_graph(self, task: Task) -> str:
        """What graph="auto" stands for."""

    @abstractmethod
    def _solve(self, task: Task, problem: NetworkProblem) -> tuple[IntArray, FloatArray]:
        """Set ``fit_`` and ``path_``; return the label of each node and the centre of each cluster."""

    def _check_parameters(self) -> None:
        as_count(self.n_neighbors, "n_neighbors", minimum=1)
        if self.n_clusters is not None:
            as_count(self.n_clusters, "n_clusters", minimum=1)
        if not isinstance(self.graph, Graph | str):
            raise ValueError(f"graph must be a scvx.Graph or a name, got {type(self.graph).__name__}")

    def _make_task(self, X: FloatArray, y: Any, nodes: ArrayLike | None) -> Task:
        kind, n_nodes = loss_kind(self.loss, y), self.graph.n if isinstance(self.graph, Graph) else None
        if kind != "squared":
            task = model_task(kind, X, y, nodes, n_nodes, self)
        elif nodes is not None:
            raise ValueError("nodes needs y: in plain clustering each row is a node")
        else:
            task = clustering_task(X, np.arange(len(X)) if n_nodes else self._group_rows(X))
        most, what = (
            (len(X), "rows, n_samples") if task.is_clustering else (task.loss.shape[0], "nodes, n_nodes")
        )
        if self.n_clusters is not None and self.n_clusters > most:
            raise ValueError(f"n_clusters must be at most the number of {what}={most}, got {self.n_clusters}")
        return task

    def _make_graph(self, task: Task) -> Graph | None:
        if isinstance(self.graph, Graph):
            return self.graph
        name = as_choice(self.graph, "graph", ("auto", "complete", "knn"))
        name = self._default_graph(task) if name == "auto" else name
        return knn_graph(task.positions(), self.n_neighbors) if name == "knn" else None

    def _choose(
        self, task: Task, problem: NetworkProblem, fits: Sequence[NetworkFit | TrimmedFit], *, by_loss: bool
    ) -> Choice:
        masses = np.bincount(task.nodes).astype(float) if task.is_clustering else np.ones(problem.graph.n)
        chooser = Chooser(problem, fits, masses, by_loss=by_loss)
        if self.n_clusters is None:
            name, criterion = _criterion(task)
            choice = chooser.by_criterion(criterion)
            self._notes.append(f"The number of clusters was chosen along the path by {name}.")
        else:
            choice = chooser.with_clusters(int(self.n_clusters))
            if len(choice.kept) < self.n_clusters:
                warn(
                    f"The path never has n_clusters={self.n_clusters} clusters. Returning {len(choice.kept)}."
                )
        if choice.stray_share:
            self._notes.append(
                f"The fit has {fits[choice.index].n_clusters} groups. The {choice.stray_share:.1%} of the "
                f"data outside the {len(choice.kept)} largest joined the adjacent cluster of lowest loss."
            )
        return choice

    def _parameters(self, X: FloatArray, nodes: ArrayLike | None, neighbors: Any) -> FloatArray:
        n_nearest = 1 if self._task.is_clustering else int(self.n_neighbors)
        return row_parameters(
            self._task, self._node_labels, self.cluster_centers_, X, nodes, neighbors, n_nearest
        )

    def _predictors(self, X: FloatArray, nodes: ArrayLike | None, neighbors: Any) -> FloatArray:
        coef, intercept = self._split(self._parameters(X, nodes, neighbors))
        predictors: FloatArray = np.einsum("ij,ij->i", X, coef) + intercept
        return predictors

    def _split(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self._task.is_clustering:
            raise AttributeError("coef_ and intercept_ need a fit with y")
        p = self.n_features_in_
        return parameters[:, :p], parameters[:, p:].sum(axis=1)


def _criterion(task: Task) -> tuple[str, Callable[[Choice], float]]:
    n_rows, loss = len(task.X), task.loss
    if not isinstance(loss, SquaredLoss) or not task.is_clustering:
        name = "BIC, with a charge for the labels"
        return name, classification_bic(n_rows, loss.shape[1], gaussian=task.kind == "ridge")
    together = np.zeros(loss.shape[0], dtype=np.intp)
    total = float(loss._value(loss._refit(together)[together]).sum())
    within_nodes = float(np.sum((task.X - loss._X[task.nodes]) ** 2)) / 2
    name = "the Calinski-Harabasz index, which finds at least two even in pure noise"
    return name, variance_ratio(n_rows, total, within_nodes)
