"""How the estimators judge a fit or a partition when neither the penalty nor n_clusters is given."""

import math
from collections.abc import Callable

import numpy as np

from scvx._network._choice import Choice
from scvx._network._fits import NetworkFit
from scvx._network._task import Task
from scvx._typing import FloatArray
from scvx.graph._graph import Graph


def partition_criterion(task: Task) -> tuple[str, Callable[[Choice], float]]:
    """Its name for the summary, and the function to minimise."""
    loss = task.oracle
    if not task.is_clustering:
        return "BIC, with a charge for the labels", lambda choice: _classification_bic(task, choice)
    total = loss.total(loss.refitted(np.zeros(loss.shape[0], dtype=np.intp)))
    within_nodes = float(np.sum((task.X - loss.separate_minimizers[task.nodes]) ** 2)) / 2
    name = "the Calinski-Harabasz index, which finds at least two even in pure noise"
    return name, lambda choice: -_variance_ratio(choice, len(task.X), total, within_nodes)


def model_criterion(task: Task, graph: Graph) -> tuple[str, Callable[[NetworkFit], float]]:
    """Models gain from shrinkage long before they form large clusters, so each fit is judged as it is."""
    loss = task.oracle
    if task.has_rows_to_spare:
        return "along the path by BIC", lambda fit: _bic(task, loss.total(fit.centroids), fit.n_clusters)
    name = "by each node's loss at the mean of its neighbours"  # Leave-one-out, without the refits.
    return name, lambda fit: loss.total(_neighbor_means(graph, fit.centroids))


def _variance_ratio(choice: Choice, n_rows: int, total: float, floor: float) -> float:
    """The index of Calinski and Harabasz. ``total`` is one cluster's loss; all losses omit ``floor``."""
    count, within = len(choice.kept), choice.loss + floor
    if count == 1:
        return 0.0
    return (total - choice.loss) / (count - 1) * (n_rows - count) / within if within else math.inf


def _neighbor_means(graph: Graph, centroids: FloatArray) -> FloatArray:
    weights = graph.to_sparse()
    totals = weights.sum(axis=1)[:, None]
    means: FloatArray = np.divide(weights @ centroids, totals, out=centroids.copy(), where=totals > 0)
    return means


def _bic(task: Task, loss: float, n_clusters: int) -> float:
    """Each cluster spends all its parameters. Infinite where fewer than two rows are left for each."""
    n_rows, n_parameters = len(task.X), n_clusters * task.loss.shape[1]
    if n_clusters > 1 and 2 * n_parameters > n_rows:
        return math.inf
    deviance = n_rows * math.log(max(loss, 1e-300)) if task.kind == "ridge" else 2 * loss
    return deviance + n_parameters * math.log(n_rows)


def _classification_bic(task: Task, choice: Choice) -> float:
    """BIC plus the cost of writing down the labels, without which splitting by the sign of the noise pays."""
    sizes = np.bincount(choice.labels)
    return _bic(task, choice.loss, len(sizes)) - 2 * float(sizes @ np.log(sizes / sizes.sum()))
