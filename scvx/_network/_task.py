"""From a network estimator's X, y and nodes to a loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.cluster import KMeans
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import column_or_1d
from threadpoolctl import threadpool_limits

from scvx._labels import first_members, label_equal_rows, renumber
from scvx._typing import FloatArray, IntArray, Seed
from scvx._validation import as_choice, as_generator, as_vector
from scvx.losses import LogisticLoss, Loss, RidgeLoss, SquaredLoss
from scvx.losses._blocks import membership
from scvx.losses._linear import as_nodes
from scvx.losses._oracle import Oracle

LossMaker = Callable[[FloatArray, Any, IntArray], Loss]
_LLOYD_STEPS = 10  # Representatives need only be spread over the data.


@dataclass(frozen=True, eq=False)
class Task:
    """The training rows, the node of each, and the nodes' loss."""

    kind: str
    X: FloatArray
    nodes: IntArray
    node_ids: "pd.Index[Any]"
    loss: Loss
    classes: NDArray[Any] | None = None

    @property
    def oracle(self) -> Oracle:
        return Oracle(self.loss)

    @property
    def is_clustering(self) -> bool:
        return self.kind == "squared"

    @property
    def has_rows_to_spare(self) -> bool:
        """Whether a typical node has more rows than parameters."""
        return bool(np.median(np.bincount(self.nodes, minlength=self.loss.shape[0])) > self.loss.shape[1])

    def positions(self) -> FloatArray:
        """Where the nodes lie for a neighbour graph: at their own minimizers, if they have the rows."""
        n = self.loss.shape[0]
        counts = np.bincount(self.nodes, minlength=n)
        if self.is_clustering or self.has_rows_to_spare:
            return self.oracle.separate_minimizers
        means: FloatArray = membership(self.nodes, n) @ self.X / np.maximum(counts, 1)[:, None]
        return means


def loss_kind(loss: str | LossMaker, y: Any) -> str:
    kind = "custom" if callable(loss) else as_choice(loss, "loss", ("auto", "squared", "ridge", "logistic"))
    if kind == "auto":
        return "squared" if y is None else "ridge"
    if y is None and kind in ("ridge", "logistic"):
        raise ValueError(f"loss={kind!r} requires y to be passed, but the target y is None")
    return str(kind)


def clustering_task(X: FloatArray, groups: IntArray) -> Task:
    """Each group of rows is one node, at their mean and with their weight."""
    means = Oracle(X).minimizers(groups)
    return Task("squared", X, groups, pd.RangeIndex(len(means)), SquaredLoss(means, np.bincount(groups)))


def representatives(X: FloatArray, limit: int, random_state: Seed) -> IntArray:
    """Group equal rows and, beyond ``limit`` groups, similar ones by k-means."""
    groups = label_equal_rows(X)
    if groups.max() < limit:
        return groups
    rng = as_generator(random_state)
    firsts = first_members(groups)
    order = np.argsort((X @ rng.normal(size=X.shape[1]))[firsts])  # So that the rows' order cannot matter.
    kmeans = KMeans(limit, n_init=1, max_iter=_LLOYD_STEPS, random_state=rng.integers(2**31), copy_x=False)
    with threadpool_limits(1, "openmp"):  # OpenMP hangs in a forked worker.
        cells = kmeans.fit_predict(X[firsts[order]], sample_weight=np.bincount(groups)[order])
    return renumber(cells[np.argsort(order)][groups])


def model_task(
    kind: str, X: FloatArray, y: Any, nodes: ArrayLike | None, n_nodes: int | None, estimator: Any
) -> Task:
    """``n_nodes`` is that of a given graph; ``estimator`` has the loss's parameters."""
    codes, ids = _read_nodes(nodes, len(X), n_nodes)
    if kind == "custom":
        return Task(kind, X, codes, ids, _checked(estimator.loss(X.copy(), y, codes.copy()), len(ids), X))
    options = {"alpha": estimator.alpha, "fit_intercept": estimator.fit_intercept, "n_nodes": len(ids)}
    target = column_or_1d(y, warn=True)
    if kind == "ridge":
        return Task(kind, X, codes, ids, RidgeLoss(X, target, codes, **options))
    classes, outcomes = _read_classes(target)
    return Task(kind, X, codes, ids, LogisticLoss(X, outcomes, codes, **options), classes)


def as_node_ids(nodes: ArrayLike, n_rows: int) -> "pd.Index[Any]":
    if np.shape(nodes) != (n_rows,):
        raise ValueError(f"nodes must have shape ({n_rows},), one per row of X, got {np.shape(nodes)}")
    ids: pd.Index[Any] = pd.Index(np.asarray(nodes))
    return ids


def _read_nodes(
    nodes: ArrayLike | None, n_rows: int, n_nodes: int | None
) -> tuple[IntArray, "pd.Index[Any]"]:
    if nodes is None:
        return np.arange(n_rows), pd.RangeIndex(n_rows)
    if n_nodes is not None:
        return as_nodes(nodes, n_rows, n_nodes), pd.RangeIndex(n_nodes)
    codes, ids = as_node_ids(nodes, n_rows).factorize(sort=True)
    if codes.min() < 0:
        raise ValueError(f"nodes has a missing value at index {codes.argmin()}")
    return codes.astype(np.intp), pd.Index(ids)


def _read_classes(y: NDArray[Any]) -> tuple[NDArray[Any], IntArray]:
    if y.dtype.kind == "f":
        as_vector(y, "y")
    target = type_of_target(y, input_name="y", raise_unknown=True)
    if target != "binary":
        raise ValueError(f"Only binary classification is supported. The type of the target y is {target}.")
    classes, outcomes = np.unique(y, return_inverse=True)
    if len(classes) == 1:
        raise ValueError("y has only one class; the logistic loss needs two")
    return classes, outcomes


def _checked(loss: Any, n_nodes: int, X: FloatArray) -> Loss:
    shapes = (n_nodes, X.shape[1]), (n_nodes, X.shape[1] + 1)
    if not isinstance(loss, Loss) or loss.shape not in shapes:
        raise ValueError(
            f"loss(X, y, nodes) must return a scvx.losses.Loss of shape {shapes[0]}, or {shapes[1]} with an "
            f"intercept, got {loss!r}"
        )
    return loss
