"""What ConvexClustering and SparseConvexClustering share: fitting, prediction and the summary."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from scvx._labels import cluster_means, first_members, renumber
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx._validation import as_count, as_scalar
from scvx._warnings import warn
from scvx.diagnostics._summary import Summary
from scvx.estimators._readers import Numbers, Reading, Training, read_training
from scvx.estimators._report import summarize_clustering
from scvx.graph._graph import Graph, subgraph
from scvx.graph._measures import EUCLIDEAN, Lookup, Measure, Pairwise
from scvx.model._filling import Filler, learn_filler
from scvx.model._learn import Learned, learn
from scvx.model._levels import Level, read_level
from scvx.model._model import Model
from scvx.model._n_clusters import fair_size, find_clusters
from scvx.model._prediction import vote
from scvx.model._recipe import Recipe, as_graph_choice, make_recipe
from scvx.model._rows import DistinctRows, distinct_rows
from scvx.solvers._driver import warn_unconverged
from scvx.tuning._resampling import make_resampling
from scvx.tuning._result import Stability
from scvx.tuning._selection import as_alpha, select

_RECIPE_PARAMETERS = ("n_neighbors", "phi", "norm", "min_cluster_size", "solver", "tol", "max_iter")


class FusionClustering(ClusterMixin, BaseEstimator):
    """The base of both estimators. The sparse one adds the parameters ``gamma2`` and ``feature_weights``."""

    _sparse = False
    _title = "Convex clustering"
    # Estimators saved by version 0.1 lack these, and find them here.
    alpha: float | None = None
    metric, missing = "euclidean", "error"
    _reader, _measure = Numbers(), EUCLIDEAN
    _filler: Filler | None = None
    _fitted: BoolArray | slice = slice(None)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the graph, settle the penalties that were not given, and cluster the rows.

        Parameters
        ----------
        X : array_like, DataFrame or sparse matrix of shape (n, p)
            With ``metric="precomputed"``, the n x n distances or their condensed vector.
        y : ignored
        sample_weight : array_like of shape (n,), optional
            A row of weight 2 counts as two copies. A row of weight 0 has no part in ``fit_``, and is
            labelled as by ``predict``.

        Returns
        -------
        self
        """
        if self._sparse and self.metric == "precomputed":
            raise ValueError('metric="precomputed" leaves no features to select; use ConvexClustering')
        training = read_training(self, X, sample_weight)
        fitted, graph = training.weights > 0, as_graph_choice(self.graph, len(training.weights))
        wanted, gamma, gamma2 = self._targets(int(fitted.sum()))
        data = training.reading.X if fitted.all() else training.reading.X[fitted]
        rows = distinct_rows(data, training.weights[fitted], collapse=isinstance(graph, str))
        recipe = self._recipe(
            rows, graph if isinstance(graph, str) else subgraph(graph, fitted), training.measure
        )
        resampling = make_resampling(self.n_pairs, self.n_jobs, self.random_state, self.progress)
        alpha = as_alpha(self.alpha)
        learned = learn(rows, recipe, resampling.progress)
        model = learned.model
        gamma2s = model.default_gamma2s() if gamma2 is None else np.array([gamma2])
        self.stability_: Stability | None = None
        if len(gamma2s) > 1 or (gamma is None and wanted is None):
            gammas, names = None if gamma is None else np.array([gamma]), training.reader.names(self)
            self.stability_, level = select(learned, gammas, gamma2s, alpha, resampling, names, wanted)
            gamma2s = np.array([level.fit.gamma2])
        if wanted is not None:
            level = self._find_n_clusters(model, wanted, float(gamma2s[0]), resampling.progress)
        elif self.stability_ is None:
            level = read_level(model, model.fit(gamma or 0.0, float(gamma2s[0])))
        self._store(learned, level, training)
        warn_unconverged(model.unconverged, recipe.settings)
        return self

    def predict(self, X: ArrayLike) -> IntArray:
        """Label rows by a vote of their five nearest training rows, each weighing 1 / distance.

        Distances are those of the graph. A training row gets its own label.

        Parameters
        ----------
        X : array_like, DataFrame or sparse matrix of shape (n, p)
            With ``metric="precomputed"``, the distances from each new row to the training rows.

        Returns
        -------
        ndarray of shape (n,)
        """
        return self._vote(self._read(X))

    def summary(self, sigma: float | None = None) -> Summary:
        """Tables of the fit, its clusters and features, criteria, residual checks and stability.

        Parameters
        ----------
        sigma : float, optional
            The noise level for the criteria; by default the spread about the cluster means.

        Returns
        -------
        Summary
            Print it, call ``as_html`` or ``as_latex``, or take a DataFrame such as ``summary["Clusters"]``.
        """
        check_is_fitted(self)
        labels, strays = self.labels_[self._fitted], self.strays_[self._fitted]
        names = self._reader.names(self)
        in_units = type(self._reader) is Numbers and isinstance(self.graph, str)
        summary = summarize_clustering(
            self.fit_, labels, strays, self.stability_, names, sigma, self._title, units_matter=in_units
        )
        return Summary(summary.title, summary.tables, [*summary.notes, *self._caveats()])

    @property
    def centroid_columns_(self) -> list[str]:
        """The names of the columns of ``centroids_``."""
        check_is_fitted(self)
        return self._reader.names(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "impute"
        tags.input_tags.sparse = self.metric == "euclidean"
        tags.input_tags.categorical = tags.input_tags.string = self.metric == "gower"
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def _caveats(self) -> list[str]:
        stability = self.stability_
        return self._reader.caveats(tested=stability is not None and not np.isnan(stability.p_value))

    def _targets(self, n: int) -> tuple[int | None, float | None, float | None]:
        if self.n_clusters is not None and self.gamma is not None:
            raise ValueError("n_clusters and gamma both set the number of clusters: give one, or neither")
        wanted = None if self.n_clusters is None else as_count(self.n_clusters, "n_clusters", minimum=1)
        if wanted is not None and wanted > n:
            raise ValueError(f"n_clusters must be at most the number of rows, n_samples={n}, got {wanted}")
        gamma2 = self.gamma2 if self._sparse else 0.0
        return (
            wanted,
            None if self.gamma is None else as_scalar(self.gamma, "gamma", minimum=0),
            None if gamma2 is None else as_scalar(gamma2, "gamma2", minimum=0),
        )

    def _recipe(self, rows: DistinctRows, graph: str | Graph, measure: Measure) -> Recipe:
        shared = {name: getattr(self, name) for name in _RECIPE_PARAMETERS}
        weights = self.feature_weights if self._sparse else None
        return make_recipe(
            rows, sparse=self._sparse, graph=graph, measure=measure, feature_weights=weights, **shared
        )

    def _find_n_clusters(self, model: Model, wanted: int, gamma2: float, progress: bool | None) -> Level:
        strict = self.min_cluster_size is not None
        level = find_clusters(model, wanted, gamma2, strict, progress)
        sizes = np.sort(np.bincount(level.labels, model.masses))
        if level.n_clusters != wanted:
            sized = (
                f" of at least {model.recipe.min_size} rows" if strict and model.recipe.min_size > 1 else ""
            )
            warn(
                f"No gamma gives n_clusters={wanted} clusters{sized} from these {len(model.X)} distinct rows"
                f"{f' at gamma2={gamma2:g}' if gamma2 else ''}. Returning {level.n_clusters}."
            )
        elif not strict and sizes[0] < fair_size(model, wanted):
            warn(
                f"n_clusters={wanted} is met only by stray rows: the smallest cluster has "
                f"{sizes[0]:.0f} of the {sizes.sum():.0f} rows. Ask for fewer clusters, or set "
                "min_cluster_size=1 if such small ones are what you look for."
            )
        return level

    def _read(self, X: ArrayLike) -> Reading:
        check_is_fitted(self)
        return self._reader.read(self, X)

    def _filled(self, X: FloatArray) -> FloatArray:
        if not np.isnan(X).any():
            return X
        return (self._filler or learn_filler(self.fit_.problem.X))(X)

    def _vote(self, reading: Reading) -> IntArray:
        measure, points = self._measure, reading.X
        if reading.distances is not None:
            measure = Lookup(reading.distances)
            points = measure.points(points, np.arange(len(points)))
        elif not isinstance(measure, Pairwise):
            points = self._space(self._filled(points))
        return vote(points, self._coordinates, self._coordinate_labels, measure)

    def _store(self, learned: Learned, level: Level, training: Training) -> None:
        rows, fit, measure = learned.rows, level.fit, learned.model.recipe.measure
        self._reader, self._filler, self._space = training.reader, rows.filler, learned.space
        self._measure = EUCLIDEAN if isinstance(measure, Lookup) else measure  # New rows bring their own.
        self._coordinates = (
            learned.model.coordinates if isinstance(measure, Pairwise) else self._space(rows.X)
        )
        labels = renumber(level.labels[rows.inverse])
        self._coordinate_labels = labels[first_members(rows.inverse)]
        self.fit_ = rows.expand(fit)
        self.graph_, self.gamma_ = self.fit_.problem.graph, fit.gamma
        strays, centroids = (~level.cores & level.cores.any())[rows.inverse], self.fit_.centroids
        self.cluster_means_ = cluster_means(self.fit_.problem.X, labels, rows.weights)
        self.cluster_centers_ = cluster_means(centroids[~strays], labels[~strays], rows.weights[~strays])
        self.n_clusters_, self.n_iter_ = len(self.cluster_means_), max(fit.n_iter, 1)
        self._fitted = fitted = training.weights > 0
        if not fitted.all():
            voted = self._vote(training.reading)
            every_stray, every_centroid = ~fitted, self.cluster_centers_[voted]
            voted[fitted], every_stray[fitted], every_centroid[fitted] = labels, strays, centroids
            labels, strays, centroids = voted, every_stray, every_centroid
        self.strays_, self.centroids_, self.labels_ = strays, centroids, labels
