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

from scvx import _defaults
from scvx._labels import first_members
from scvx._progress import progress_bar
from scvx._typing import BoolArray, FloatArray
from scvx.graph._axes import MIN_NOISE_AXES, principal_axes
from scvx.graph._metric import count_axes, whiten
from scvx.graph._ties import rounding_steps
from scvx.model._filling import learn_filler
from scvx.model._recipe import default_neighbors
from scvx.model._rows import DistinctRows, count_records
from scvx.screening._modes import normal_scores, valley_p_values
from scvx.tuning._signs import best_split, looseness

_MIN_ROWS, _FEW_ROWS, _MAX_COPIES = 8, 250, 10**7
# The answer is looked at after each batch of clouds, and is settled once this many have beaten the data.
_BATCH, _DEFEATS = 6, 3
# Student's t is only roughly right in the tail, so it may stop the test only this far below alpha.
_CLEAR_MARGIN = 0.01
# The arms of a skewed cloud come off up to half again as easily as a box splits; ask for twice.
_BOX_MARGIN = math.log(2)
_UNIFORM_KURTOSIS = -1.2


def single_cloud_p_value(
    rows: DistinctRows, columns: BoolArray, alpha: float, rng: np.random.Generator, progress: bool | None
) -> float:
    """The share of single clouds that look as clustered as these rows, from just enough to judge ``alpha``.

    Stopping after a fixed number of defeats keeps the p-value exact (Besag and Clifford, 1991).
    """
    X = _evidence(rows, columns, rng)
    if len(X) < _MIN_ROWS or not X.size:
        return 1.0
    most = math.ceil(2 / alpha) - 1
    views = [_principal_scores(normal_scores(X))]
    flatness = [_flatness(views[0])]
    if len(X) <= _FEW_ROWS:  # Few rows show a valley too faintly once it is transformed.
        views.append(_principal_scores(X))
        flatness.append(np.ones(views[1].shape[1]))
    table = [_statistics(views, min(valley_p_values(X).min() * X.shape[1], 1), _BOX_MARGIN)]
    draws = ([_cloud(*pair, rng) for pair in zip(views, flatness, strict=True)] for _ in range(most))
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


def _evidence(rows: DistinctRows, columns: BoolArray, rng: np.random.Generator) -> FloatArray:
    """Rows that count as independent, with their rounding undone by noise of one rounding step."""
    used = columns & (np.ptp(rows.X, axis=0) > 0)
    X, originals = rows.observed[:, used], first_members(rows.units)
    steps = rounding_steps(X[originals])
    with np.errstate(divide="ignore"):
        log_cells = np.log1p(np.ptp(rows.X[:, used], axis=0) / steps).sum()
    copies = rows.counts if rows.are_frequencies else np.bincount(rows.inverse).astype(float)
    n, count = copies.sum(), len(originals)
    if log_cells < math.log(10 * n) or count < _MIN_ROWS:  # On a coarse lattice, rows are equal by chance.
        chosen = np.repeat(np.arange(len(X)), np.ceil(copies * min(_MAX_COPIES / n, 1)).astype(np.intp))
    else:
        chosen = np.repeat(originals, np.minimum(count_records(rows.units, copies), _MAX_COPIES))
    if count < _MIN_ROWS and log_cells > math.log(1.9 * count):
        steps = steps / n  # A few points that leave most of their lattice empty were not rounded to it.
    X = X[rng.permutation(chosen)[: _defaults.TEST_ROWS]]
    dithered: FloatArray = (X - np.nanmin(rows.observed[:, used], axis=0)) + steps * rng.uniform(
        -0.5, 0.5, X.shape
    )
    if rows.filler is None or not dithered.size:
        return dithered
    # The likeliest values would line up, and pass for clusters.
    dithered = dithered[:, ~np.isnan(dithered).all(axis=0)]
    return learn_filler(dithered)(dithered, rng)


def _principal_scores(X: FloatArray) -> FloatArray:
    centred = X - X.mean(axis=0)
    scores: FloatArray = centred @ principal_axes(centred)[1][:, : count_axes(len(X))]
    return scores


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
