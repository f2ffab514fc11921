"""From the rows and a recipe to a model: the features, the metric, the graph and the feature weights."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from scvx import _defaults
from scvx._labels import first_members
from scvx._thinning import evenly
from scvx._typing import BoolArray
from scvx.graph._consensus import learn_consensus
from scvx.graph._graph import scaled
from scvx.graph._knn import require_room
from scvx.graph._measures import Pairwise
from scvx.graph._metric import Metric, learn_metric
from scvx.graph._ties import break_ties
from scvx.model._filling import fill_at_random
from scvx.model._levels import plateaus, read_level, walk
from scvx.model._model import Model, build_graph
from scvx.model._recipe import Recipe
from scvx.model._rows import DistinctRows
from scvx.screening._feature_weights import best_markers, screened_weights
from scvx.screening._screen import screen
from scvx.screening._space import Space, denoised_space


@dataclass(frozen=True, eq=False)
class Learned:
    """``space`` maps new rows to the model's coordinates. ``favoured`` features have the low weights."""

    rows: DistinctRows
    model: Model
    space: Metric | Space
    favoured: BoolArray | None


def learn(rows: DistinctRows, recipe: Recipe, progress: bool | None) -> Learned:
    X, k, originals = rows.X, recipe.n_neighbors, first_members(rows.units)
    require_room(len(X), k)
    varying = np.ptp(X, axis=0) > 0
    screens = recipe.sparse and (recipe.graph == "auto" or recipe.weighs("markers"))
    # Guesses follow the other columns, and would make any column look as if it did.
    scrambled = X if rows.filler is None else fill_at_random(rows.observed)
    probes = originals[evenly(len(originals), _defaults.SEARCH_ROWS)]
    passed = screen(scrambled[probes], k, capped=False) if screens else None
    passed = varying if passed is None else passed
    best = (
        screen(scrambled, k, capped=True)
        if recipe.graph == "relearned" or recipe.weighs("screened")
        else None
    )
    space: Metric | Space
    if isinstance(recipe.measure, Pairwise):
        space = Space(np.ones_like(varying))
        coordinates = recipe.measure.points(rows.observed, first_members(rows.inverse))
    elif recipe.graph == "auto":
        points = break_ties(X[originals], k)
        space = learn_metric(X[originals], points, passed, k)
        coordinates = space(points)[rows.units]
    else:
        space = Space(np.ones_like(varying) if recipe.graph == "fixed" else varying)
        space = denoised_space(X, best) if recipe.graph == "relearned" and best is not None else space
        coordinates = space(X)
    graph = build_graph(coordinates, rows.units, recipe, progress)
    given = None if isinstance(recipe.feature_weights, str) else recipe.feature_weights
    gaps = None if rows.filler is None else np.isnan(rows.observed)
    model, favoured = Model(X, rows.counts, rows.units, coordinates, graph, given, recipe, gaps=gaps), None
    if isinstance(space, Metric) and len(X) >= _defaults.CONSENSUS_ROWS * varying.sum():
        model.consensus = learn_consensus(coordinates, model.typical_points, model.noise_share)
        model.graph = graph if model.consensus is None else model.consensus.reweigh(graph)
    # The scale of Wang et al. (2018), section 4.1.
    if recipe.sparse and graph is not recipe.graph and graph.weights.any():
        model.graph = scaled(model.graph, 1 / math.sqrt(X.shape[1]) / model.graph.weights.sum())
    if recipe.weighs("markers", "screened"):
        favoured = _markers(model, passed) if recipe.weighs("markers") else varying if best is None else best
        model.feature_weights = screened_weights(X, rows.counts, favoured)
    return Learned(rows, model, space, favoured)


def _markers(model: Model, passed: BoolArray) -> BoolArray:
    """Of too many features, those that best separate the levels of a plain path on the coordinates."""
    if passed.sum() <= _defaults.MAX_MARKERS:
        return passed
    recipe = dataclasses.replace(model.recipe, feature_weights=None, norm=2)
    X = model.X if isinstance(recipe.measure, Pairwise) else model.coordinates
    pilot, rows = dataclasses.replace(model, X=X, recipe=recipe, gaps=None).draft()
    partitions = [read_level(pilot, fit).labels for fit in plateaus(pilot, walk(pilot, 0.0))]
    model.unconverged += pilot.unconverged
    return best_markers(model.X[rows], model.masses[rows], partitions, passed, _defaults.MAX_MARKERS)
