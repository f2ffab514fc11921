"""The steps of a fit that NetworkLasso and NetworkTrimmedLasso share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from scvx._network._choice import Choice, Chooser
from scvx._network._criteria import partition_criterion
from scvx._network._fits import NetworkFit, TrimmedFit
from scvx._network._predictor import NetworkPredictor
from scvx._network._problem import NetworkProblem, make_network_problem
from scvx._network._summary import summarize_network
from scvx._network._task import Task, clustering_task, loss_kind, model_task
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_choice, as_count
from scvx._warnings import warn
from scvx.diagnostics._summary import Summary
from scvx.estimators._base import feature_names, validate_X
from scvx.graph._graph import Graph
from scvx.graph._knn import knn_graph


class NetworkEstimator(NetworkPredictor, ABC):
    """The base of both estimators. A subclass says which rows share a node, and solves."""

    n_clusters: int | None
    graph: Graph | str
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
        self.labels_ = labels[task.nodes] if task.is_clustering else labels
        return self

    def fit_predict(
        self, X: ArrayLike, y: ArrayLike | None = None, nodes: ArrayLike | None = None
    ) -> IntArray:
        """Fit, and return ``labels_``."""
        return self.fit(X, y, nodes).labels_

    def summary(self) -> Summary:
        """The tables "Fit", "Clusters" and "Centers", with notes on how far to trust them."""
        check_is_fitted(self)
        names, centers = feature_names(self), self.cluster_centers_
        return summarize_network(
            self.fit_, self._task, self.graph_, self.labels_, centers, names, self._notes
        )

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
            name, criterion = partition_criterion(task)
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
