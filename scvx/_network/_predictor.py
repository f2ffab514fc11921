"""The half of both estimators that answers questions once they are fitted."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import ClassifierTags, RegressorTags, Tags
from sklearn.utils.metaestimators import available_if

from scvx._network._new_nodes import row_parameters
from scvx._network._task import LossMaker, Task
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_matrix
from scvx.estimators._base import validate_X
from scvx.graph._neighbors import nearest_rows


class NetworkPredictor(ClusterMixin, BaseEstimator):
    """A clusterer after a fit without y, and a regressor or a classifier after one with it."""

    loss: str | LossMaker
    n_neighbors: int
    labels_: IntArray
    cluster_centers_: FloatArray
    _task: Task
    _node_labels: IntArray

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
