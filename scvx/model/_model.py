"""Rows with their graph and feature weights: a problem that can be fitted at any penalties."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scvx import _defaults
from scvx._labels import first_members, large_groups, renumber
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx.graph._axes import principal_axes
from scvx.graph._consensus import Consensus
from scvx.graph._graph import Graph, scaled, weighted_degrees
from scvx.graph._knn import copy_edges, gaussian_graph
from scvx.graph._neighbors import squared_edge_lengths
from scvx.graph._shared import shared_neighbor_graph
from scvx.model._prediction import follow_edges, spread_labels
from scvx.model._recipe import Recipe
from scvx.model._rows import default_min_size
from scvx.screening._feature_weights import adaptive_weights, gamma2_grid, noise_gamma2
from scvx.solvers._driver import Solver
from scvx.solvers._fit import Fit
from scvx.solvers._incomplete import make_solver
from scvx.solvers._problem import make_problem


@dataclass(eq=False)
class Model:
    """Distinct rows with multiplicities ``masses``. The graph was built on their ``coordinates``."""

    X: FloatArray
    masses: FloatArray
    units: IntArray
    coordinates: FloatArray
    graph: Graph
    feature_weights: FloatArray | None
    recipe: Recipe
    varying: BoolArray | None = None  # The data's columns that are not constant, if X is a rotation of them.
    gaps: BoolArray | None = None  # The cells of X that are only guesses, which a fit leaves out.
    consensus: Consensus | None = None  # Its votes are in the graph, and in those of samples.

    def __post_init__(self) -> None:
        self._solver: Solver | None = None
        self._pilot_gamma = math.nan
        self.n_fits = 0
        self.unconverged: list[Fit] = []

    def __reduce__(self) -> tuple[type["Model"], tuple[object, ...]]:
        return Model, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    @property
    def fused(self) -> bool:
        """Whether no greater gamma can change the last fit."""
        return self._solver is not None and self._solver.fused

    @property
    def has_given_graph(self) -> bool:
        """Whether the graph is the user's, so that no sample can build one like it."""
        return isinstance(self.recipe.graph, Graph)

    @property
    def typical_points(self) -> FloatArray:
        """As many coordinates as there are rows, each row as often as its share of the mass."""
        ends = np.cumsum(self.masses)
        rows: IntArray = np.searchsorted(ends, (np.arange(len(ends)) + 0.5) * ends[-1] / len(ends))
        return self.coordinates[rows]

    @cached_property
    def noise_share(self) -> float:
        """How much of the rows' spread lies between neighbours: near 0 in the plane, 1 in many dimensions."""
        points, measure = self.coordinates, self.recipe.measure
        spread = measure.spread(self.typical_points)
        if not spread or not self.graph.n_edges:
            return 1.0
        return float(min(2 * np.median(measure.lengths(points, self.graph.edges)) / spread, 1))

    def fit(self, gamma: float, gamma2: float) -> Fit:
        if not self.recipe.weighs("adaptive"):
            self._solver = self._first_solver
        elif self._solver is None or gamma != self._pilot_gamma:
            pilot = self._noted(self._first_solver.fit(gamma, 0.0))
            self._solver, self._pilot_gamma = self._make_solver(adaptive_weights(pilot)), gamma
        return self._noted(self._solver.fit(gamma, gamma2))

    def count(self, fit: Fit, size: int | None = None) -> int:
        """The number of groups that have this size, by default the minimum."""
        return int(large_groups(fit.labels, size or self.recipe.min_size, self.masses).sum())

    def cores(self, fit: Fit, sizes: FloatArray | None = None) -> BoolArray:
        """The rows that are not strays. None while strays are the majority: no clusters have formed yet."""
        sizes = self.masses if sizes is None else sizes
        cores: BoolArray = large_groups(fit.labels, self.recipe.min_size, sizes)[fit.labels]
        return cores if 2 * sizes[cores].sum() >= sizes.sum() else np.zeros_like(cores)

    def features(self, fit: Fit) -> BoolArray:
        """The data's columns that ``fit`` keeps."""
        return fit.features if self.varying is None else self.varying & fit.features.any()

    def absorb(self, groups: IntArray, cores: BoolArray) -> IntArray:
        """Give each stray to the cluster of its neighbours. Without cores, keep the groups."""
        if not cores.any():
            return groups
        labels = np.where(cores, groups, -1)
        if self.has_given_graph:
            labels = follow_edges(self.X, self.graph, labels)
        return renumber(spread_labels(self.coordinates, labels, self.recipe.measure))

    def default_gamma2s(self) -> FloatArray:
        if not self.recipe.sparse:
            return np.zeros(1)
        if self.recipe.weighs("markers", "screened"):
            return np.array([noise_gamma2(self.masses.sum())])
        return gamma2_grid(self.X, self.masses, self.fit(0.0, 0.0).problem.feature_weights)

    def draft(self) -> tuple["Model", IntArray]:
        """A quicker model with about the same clusters at each gamma, and the rows that it has."""
        settings = dataclasses.replace(self.recipe.settings, tol=self.recipe.search_tol)
        draft = dataclasses.replace(
            self, recipe=dataclasses.replace(self.recipe, settings=settings), gaps=None
        )
        n, p = self.X.shape
        rows = np.arange(n)
        if n > _defaults.SEARCH_ROWS and not self.has_given_graph:
            rows = np.sort(np.random.default_rng(0).choice(n, _defaults.SEARCH_ROWS, replace=False))
            draft = draft.sample(rows, self.masses[rows], self.recipe.n_neighbors)
        if self.gaps is not None:  # Filled cells pull on the centroids, and gaps will not.
            draft.graph = scaled(draft.graph, 1 / (1 - self.gaps.mean()))
        if p > len(rows) > 1 and self.recipe.norm == 2 and not self.recipe.sparse:
            centred = draft.X - draft.X.mean(axis=0)
            draft.X, draft.varying = centred @ principal_axes(centred)[1], np.ptp(draft.X, axis=0) > 0
        return draft, rows

    def sample(self, rows: IntArray, masses: FloatArray, n_neighbors: int) -> "Model":
        """The model of some rows, on a graph of their own.

        Its masses and weights are scaled so that gamma means what it means here. Fewer rows have longer
        edges, so it is the sum of weight times length that must stay the same.
        """
        X, units, coordinates = self.X[rows], renumber(self.units[rows]), self.coordinates[rows]
        graph = build_graph(coordinates, units, dataclasses.replace(self.recipe, n_neighbors=n_neighbors))
        consensus = None if self.consensus is None else self.consensus.resampled(rows)
        graph = graph if consensus is None else consensus.reweigh(graph)
        own = _penalty(X, graph)
        graph = scaled(graph, self._typical_penalty / own if own else 1.0)
        total = self.masses.sum()
        # The default minimum size must not fall to a row or two of a small sample.
        floor = min(self.recipe.min_size, default_min_size(len(rows))) * len(self.X) // len(rows)
        recipe = dataclasses.replace(self.recipe, min_size=max(self.recipe.min_size, floor))
        masses = masses * (total / masses.sum())
        return Model(
            X,
            masses,
            units,
            coordinates,
            graph,
            self.feature_weights,
            recipe,
            self.varying,
            consensus=consensus,
        )

    def reweighted(self, factors: FloatArray) -> "Model":
        """The model in which row i occurs ``factors[i]`` times as often, each time with all its edges."""
        graph = Graph(
            self.graph.n, self.graph.edges, self.graph.weights * factors[self.graph.edges].prod(axis=1)
        )
        return dataclasses.replace(self, masses=self.masses * factors, graph=graph)

    @cached_property
    def _typical_penalty(self) -> float:
        return _penalty(self.X, self.graph)

    @cached_property
    def _first_solver(self) -> Solver:
        return self._make_solver(self.feature_weights)

    def _make_solver(self, weights: FloatArray | None) -> Solver:
        X, norm = self.X if self.gaps is None else np.where(self.gaps, np.nan, self.X), self.recipe.norm
        problem = make_problem(
            X, self.graph, sample_weight=self.masses, feature_weights=weights, norm=norm, missing="impute"
        )
        return make_solver(problem, self.recipe.settings, guess=self.X)

    def _noted(self, fit: Fit) -> Fit:
        self.n_fits += 1
        if not fit.converged:
            self.unconverged.append(fit)
        return fit


def build_graph(
    coordinates: FloatArray, units: IntArray, recipe: Recipe, progress: bool | None = False
) -> Graph:
    """The default graph leaves near copies out, and ties each to its original as firmly as it can need."""
    if isinstance(recipe.graph, Graph):
        return recipe.graph
    if recipe.graph != "auto":
        return gaussian_graph(
            coordinates,
            recipe.n_neighbors,
            recipe.phi,
            recipe.measure,
            rescaled=recipe.sparse,
            progress=progress,
        )
    originals, ties = first_members(units), copy_edges(units)
    graph = shared_neighbor_graph(coordinates[originals], recipe.n_neighbors, progress, recipe.measure)
    firm = np.maximum(weighted_degrees(graph), 1)[units[ties[:, 1]]]
    return Graph(len(units), np.vstack([originals[graph.edges], ties]), np.append(graph.weights, firm))


def _penalty(X: FloatArray, graph: Graph) -> float:
    """The fusion penalty of the data themselves, with no edge counted as longer than nearly all others."""
    lengths = np.sqrt(squared_edge_lengths(X, graph.edges))
    return float(graph.weights @ np.minimum(lengths, np.quantile(lengths, 0.99))) if len(lengths) else 0.0
