"""The test of the hypothesis that the rows are a single cloud.

A single cloud has one mode in each column, and once the columns are transformed to be normal, its principal
components are independent and each lies between a normal and a uniform distribution. The test draws such
clouds, with the data's own principal variances, and asks whether the data fall apart more easily.
A small table is also compared as it is with a uniform box, which it must beat by a margin.
"""

import math
from itertools import islice

import numpy as np
from scipy import special, stats

from scvx._progress import progress_bar
from scvx._typing import FloatArray
from scvx.graph._axes import MIN_NOISE_AXES, principal_axes
from scvx.graph._metric import count_axes, whiten
from scvx.model._filling import fill_as_one_cloud, fill_by_neighbors
from scvx.model._recipe import default_neighbors
from scvx.screening._modes import normal_scores, valley_p_values
from scvx.tuning._signs import best_split, looseness

_FEW_ROWS = 250
# The answer is looked at after each batch of clouds, and is settled once this many have beaten the data.
_BATCH, _DEFEATS = 6, 3
# Student's t is only roughly right in the tail, so it may stop the test only this far below alpha.
_CLEAR_MARGIN = 0.01
# The arms of a skewed cloud come off up to half again as easily as a box splits; ask for twice.
_BOX_MARGIN = math.log(2)
_UNIFORM_KURTOSIS = -1.2


def single_cloud_p_value(
    X: FloatArray, alpha: float, rng: np.random.Generator, progress: bool | None
) -> float:
    """The share of single clouds that look as clustered as these rows, from just enough to judge ``alpha``.

    Stopping after a fixed number of defeats keeps the p-value exact (Besag and Clifford, 1991).
    """
    if not X.size:
        return 1.0
    most = math.ceil(2 / alpha) - 1
    views = [_View(normal_scores(X), rng)]
    if len(X) <= _FEW_ROWS:  # Few rows show a valley too faintly once it is transformed.
        views.append(_View(X, rng, is_box=True))
    valley = min(valley_p_values(X).min() * X.shape[1], 1)
    table = [_statistics([view.scores for view in views], valley, _BOX_MARGIN)]
    draws = ([view.cloud(rng) for view in views] for _ in range(most))
    clouds = iter(progress_bar(draws, "test for clusters", progress, most))
    while batch := [_statistics(cloud, 1 - rng.random()) for cloud in islice(clouds, _BATCH)]:
        table += batch
        values = np.array(table)
        if len(batch) == _BATCH and (bound := _tail_bound(values)) < alpha * _CLEAR_MARGIN:
            return bound
        largest = _z_scores(values, values).max(axis=1)
        defeats = np.flatnonzero(largest[1:] >= largest[0]) + 1
        if len(defeats) >= _DEFEATS:
            return float(_DEFEATS / defeats[_DEFEATS - 1])
    return (len(defeats) + 1) / len(table) if len(table) > 1 else 1.0


class _View:
    """The principal ``scores`` of a table, and single clouds to compare them with.

    Filled cells line up and can pass for clusters, so each cloud gets the table's gaps, filled the same way.
    Among more columns than axes the gaps average out, and are simply drawn as in a single cloud.
    """

    def __init__(self, X: FloatArray, rng: np.random.Generator, *, is_box: bool = False) -> None:
        self._gaps, self._unit = np.isnan(X), np.nanstd(X, axis=0)
        centred = X - np.nanmean(X, axis=0)
        whole = centred
        if self._gaps.any():
            whole = fill_as_one_cloud(centred / self._unit, rng) * self._unit
        self._model, self._axes = _principal_scores(whole)
        self._flatness = np.ones(self._axes.shape[1]) if is_box else _flatness(self._model)
        self._refills = self._gaps.any() and self._axes.shape[1] == X.shape[1]
        self.scores = self._refilled(centred) if self._refills else self._model

    def cloud(self, rng: np.random.Generator) -> FloatArray:
        cloud = _cloud(self._model, self._flatness, rng)
        return self._refilled(cloud @ self._axes.T) if self._refills else cloud

    def _refilled(self, X: FloatArray) -> FloatArray:
        filled = fill_by_neighbors(np.where(self._gaps, np.nan, X / self._unit), 1)[0]
        return _principal_scores(filled * self._unit)[0]


def _principal_scores(X: FloatArray) -> tuple[FloatArray, FloatArray]:
    centred = X - X.mean(axis=0)
    axes = principal_axes(centred)[1][:, : count_axes(len(X))]
    return centred @ axes, axes


def _flatness(scores: FloatArray) -> FloatArray:
    """For each axis, the share of uniform variance in a sum of a uniform and a normal of its kurtosis."""
    variances = scores.var(axis=0)
    # What lies beyond the first few axes is noise, and the same noise rounds off the edges of all axes.
    noise = MIN_NOISE_AXES * variances[MIN_NOISE_AXES:].mean() if len(variances) > MIN_NOISE_AXES else 0.0
    matching = np.sqrt(np.clip(stats.kurtosis(scores) / _UNIFORM_KURTOSIS, 0, 1))
    flatness: FloatArray = np.clip(1 - noise / variances, 0, matching)
    return flatness


def _cloud(scores: FloatArray, flatness: FloatArray, rng: np.random.Generator) -> FloatArray:
    """A single cloud whose principal components have exactly the variances of ``scores``."""
    flat = np.sqrt(3 * flatness) * rng.uniform(-1, 1, scores.shape)
    cloud = flat + np.sqrt(1 - flatness) * rng.normal(size=scores.shape)
    matched: FloatArray = np.linalg.qr(cloud - cloud.mean(axis=0))[0] * np.linalg.norm(scores, axis=0)
    return matched


def _statistics(views: list[FloatArray], valley_p_value: float, margin: float = 0.0) -> list[float]:
    """Signs of clusters, each roughly normal in a single cloud."""
    valley = -special.ndtri(np.clip(valley_p_value, 1e-300, 0.999))
    transformed, *untouched = views
    whitening = whiten(transformed[:_FEW_ROWS], default_neighbors(len(transformed)))[0]
    boxed = [looseness(points)[0] - margin for points in untouched]
    return [valley, best_split(transformed[:, 0]), *looseness(transformed @ whitening), *boxed]


def _z_scores(values: FloatArray, reference: FloatArray) -> FloatArray:
    spread = reference.std(axis=0, ddof=1)
    z: FloatArray = (values - reference.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    return z


def _tail_bound(values: FloatArray) -> float:
    """A p-value for the first row by Student's t, for data so clear that more clouds would be wasted."""
    count = len(values) - 1
    largest = _z_scores(values[0], values[1:]).max() / math.sqrt(1 + 1 / count)
    return float(values.shape[1] * special.stdtr(count - 1, -largest))
