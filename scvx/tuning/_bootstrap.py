"""Pairs of bootstrap samples, each fitted at every level and compared."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scvx import _defaults
from scvx._agreement import best_jaccard, disagreement
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx.model._model import Model
from scvx.model._rows import count_records
from scvx.screening._feature_weights import best_markers, screened_weights

_DISTINCT_SHARE = 1 - 1 / math.e  # Of the rows, in a bootstrap sample.


@dataclass(frozen=True, eq=False)
class Study:
    """What every pair needs: the model, the grid, and the model's own labels at each grid point.

    If ``n_markers`` is given, each sample picks that many features anew, to separate those labels.
    """

    model: Model
    grid: list[tuple[float, float]]
    labels: list[IntArray]
    n_markers: int | None

    def __sizeof__(self) -> int:
        """Dask sends a large argument to each worker once, and a small one with every task."""
        return self.model.X.nbytes + self.model.coordinates.nbytes + self.model.graph.edges.nbytes


@dataclass(frozen=True, eq=False)
class Replicate:
    """One sample's fit at one grid point, with labels for all rows."""

    labels: IntArray
    features: BoolArray
    converged: bool


@dataclass(frozen=True, eq=False)
class PairScore:
    """Per grid point: the two distances, and the means over both samples of the rest."""

    distances: FloatArray
    jaccard: list[FloatArray]
    features: FloatArray
    n_unconverged: int


def score_pair(study: Study, seed: np.random.SeedSequence) -> PairScore:
    """Draw two samples, fit each on its own graph, and compare them at every grid point."""
    rng, masses = np.random.default_rng(seed), study.model.masses
    first, second = (list(replicates(study, _draw(study.model, rng))) for _ in range(2))
    pairs = list(zip(first, second, strict=True))
    return PairScore(
        distances=np.array([disagreement(a.labels, b.labels, masses) for a, b in pairs]),
        jaccard=[
            np.mean([best_jaccard(labels, one.labels, masses) for one in pair], axis=0)
            for labels, pair in zip(study.labels, pairs, strict=True)
        ],
        features=np.array([(a.features * 1.0 + b.features) / 2 for a, b in pairs]),
        n_unconverged=sum(not one.converged for one in first + second),
    )


def _draw(model: Model, rng: np.random.Generator) -> FloatArray:
    """Copies of a row are drawn together, or repeating the data would make any partition of it stable.

    With very few distinct rows the copies are all the evidence there is, and are drawn one by one. The
    user's graph would fall apart without some rows, so there all stay, with random weights (Rubin, 1981).
    """
    if model.has_given_graph:
        return model.masses * rng.exponential(size=len(model.X))
    n, count = model.masses.sum(), int(model.units.max()) + 1
    if count < _defaults.FEWEST_RECORDS:
        return np.asarray(rng.multinomial(round(n), model.masses / n), dtype=float)
    records = count_records(model.units, model.masses)
    drawn = rng.multinomial(min(records.sum(), _defaults.SAMPLE_ROWS), records / records.sum())
    masses: FloatArray = model.masses * (drawn / records)[model.units]
    return masses


def replicates(study: Study, draw: FloatArray) -> Iterator[Replicate]:
    """The fits of the sample that gives row i the mass ``draw[i]``. Other rows follow the nearest one."""
    whole, rows = study.model, np.flatnonzero(draw)
    if whole.has_given_graph:
        model, nearest = whole.reweighted(draw / whole.masses), rows
    else:  # With fewer rows, as many neighbours would reach across gaps that the data leave open.
        model = whole.sample(rows, draw[rows], math.ceil(_DISTINCT_SHARE * whole.recipe.n_neighbors))
        nearest = whole.recipe.measure.nearest(whole.coordinates, model.coordinates, 1)[0][:, 0]
    settings = dataclasses.replace(model.recipe.settings, n_threads=1)
    model.recipe = dataclasses.replace(model.recipe, settings=settings)
    if study.n_markers is not None:
        partitions, every = [labels[rows] for labels in study.labels], np.ones(model.X.shape[1], dtype=bool)
        chosen = best_markers(model.X, model.masses, partitions, every, study.n_markers)
        model.feature_weights = screened_weights(model.X, model.masses, chosen)
    # A stray row that was drawn four times is still a stray: sizes count rows of the data, not draws.
    sizes = whole.masses[rows] * whole.masses.sum() / whole.masses[rows].sum()
    for gamma, gamma2 in study.grid:
        fit = model.fit(gamma, gamma2)
        labels = model.absorb(fit.labels, model.cores(fit, sizes))
        yield Replicate(labels[nearest], model.features(fit), fit.converged)


def mean_jaccard(scores: list[PairScore]) -> list[FloatArray]:
    """For each grid point, how well each cluster is recovered."""
    return [np.mean(per_pair, axis=0) for per_pair in zip(*(s.jaccard for s in scores), strict=True)]


def instability_columns(scores: list[PairScore], jaccard: list[FloatArray]) -> dict[str, FloatArray]:
    """The columns that the tables of both rules have. ``jaccard`` is from ``mean_jaccard``."""
    distances = np.array([score.distances for score in scores])
    means, errors = distances.mean(axis=0), distances.std(axis=0, ddof=1) / np.sqrt(len(scores))
    return {
        "instability": means[:, 0],
        "instability_se": errors[:, 0],
        "corrected": means[:, 1],
        "corrected_se": errors[:, 1],
        "jaccard": np.array([per_cluster.min() for per_cluster in jaccard]),
    }
