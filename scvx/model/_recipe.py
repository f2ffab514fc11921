"""Everything about a clustering method but gamma and gamma2, checked and with its defaults filled in."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scvx import _defaults
from scvx._typing import FloatArray
from scvx._validation import as_choice, as_count, as_norm, as_scalar, as_vector
from scvx.graph._graph import Graph, as_graph
from scvx.graph._measures import EUCLIDEAN, Measure, euclidean_measure
from scvx.graph._ties import squares_from_median
from scvx.model._rows import DistinctRows
from scvx.solvers._driver import Settings, make_settings

# graph="fixed" and graph="relearned" have log2(n) neighbours up to this, whatever the default graph has.
_MAX_GAUSSIAN_NEIGHBORS = 12
_FINEST_TOL = 1e-11
_GRAPH_RULES = ("auto", "fixed", "relearned")


@dataclass(frozen=True, eq=False)
class Recipe:
    """``feature_weights`` is the name of a rule, an array, or None for no feature penalty.

    Sizes and weights are in the units of the rows' ``counts``.
    """

    graph: str | Graph
    measure: Measure
    feature_weights: str | FloatArray | None
    n_neighbors: int
    phi: float | None
    norm: float
    min_size: int
    settings: Settings
    search_tol: float

    @property
    def sparse(self) -> bool:
        return self.feature_weights is not None

    def weighs(self, *rules: str) -> bool:
        """Whether the feature weights follow one of the named rules."""
        return isinstance(self.feature_weights, str) and self.feature_weights in rules


def make_recipe(
    rows: DistinctRows,
    *,
    sparse: bool,
    graph: str | Graph,
    feature_weights: Any,
    n_neighbors: Any,
    phi: Any,
    norm: Any,
    min_cluster_size: Any,
    solver: Any,
    tol: Any,
    max_iter: Any,
    measure: Measure = EUCLIDEAN,
) -> Recipe:
    """Check the user's arguments for these data."""
    n, (distinct, p) = round(rows.counts.sum()), rows.X.shape
    if isinstance(graph, Graph):
        if n_neighbors is not None or phi is not None:
            raise ValueError("n_neighbors and phi have no part in a graph of your own; leave them unset")
        graph = Graph(graph.n, graph.edges, graph.weights / rows.row_weight)
    else:
        graph = _as_graph_rule(graph, phi, sparse, measure)
        measure = euclidean_measure(rows.observed) if graph == "fixed" and measure is EUCLIDEAN else measure
    if n_neighbors is None and graph == "auto":
        n_neighbors = default_neighbors(int(rows.units.max()) + 1)
    elif n_neighbors is None:
        n_neighbors = min(max(round(math.log2(distinct)), 1), _MAX_GAUSSIAN_NEIGHBORS)
    if min_cluster_size is None:
        min_cluster_size = rows.min_cluster_size
    settings, share = (
        make_settings(solver, tol, max_iter, n_threads=None, keep_dual=False),
        _ordinary_share(rows.X),
    )
    return Recipe(
        graph=graph,
        measure=measure,
        feature_weights=_as_feature_weights(feature_weights, p, rows.row_weight) if sparse else None,
        n_neighbors=as_count(n_neighbors, "n_neighbors", minimum=1),
        phi=None if phi is None else as_scalar(phi, "phi", minimum=0),
        norm=as_norm(norm),
        min_size=as_count(min_cluster_size, "min_cluster_size", minimum=1, maximum=n),
        settings=replace(settings, tol=max(settings.tol * share, min(settings.tol, _FINEST_TOL))),
        search_tol=max(max(settings.tol, _defaults.SEARCH_TOL) * share, _FINEST_TOL),
    )


def as_graph_choice(value: Any, n: int) -> str | Graph:
    """The name of a rule, or the user's own graph on the n rows."""
    if isinstance(value, Graph) or hasattr(value, "toarray"):
        try:
            graph = value if isinstance(value, Graph) else Graph.from_sparse(value)
        except ValueError as error:
            raise ValueError(f"graph: {error}") from None
        return as_graph(graph, n)
    if not (isinstance(value, str) and value in _GRAPH_RULES):
        found = repr(value) if np.ndim(value) == 0 else f"a dense {type(value).__name__}"
        raise ValueError(
            f"graph must be one of {', '.join(map(repr, _GRAPH_RULES))}, a scvx.Graph or a sparse matrix of "
            f"edge weights, got {found}"
        )
    return value


def _as_graph_rule(rule: str, phi: Any, sparse: bool, measure: Measure) -> str:
    if rule == "relearned" and measure is not EUCLIDEAN:
        raise ValueError('graph="relearned" chooses its own distance, so it needs metric="euclidean"')
    if rule == "auto" and phi is not None:  # phi is in the data's units, which the learned metric is not.
        return "relearned" if sparse and measure is EUCLIDEAN else "fixed"
    return rule


def default_neighbors(n: int) -> int:
    """At most a quarter of the rows, or the clusters of a tiny table would have to reach into each other."""
    return max(
        min(round(_defaults.NEIGHBORS_PER_DOUBLING * math.log2(n)), _defaults.MAX_NEIGHBORS, n // 4), 1
    )


def _ordinary_share(X: FloatArray) -> float:
    """1, unless wild rows make up over 99% of the squares, and with them of what a relative gap allows."""
    squares = squares_from_median(X)
    return min(100 * float(np.median(squares) / squares.mean()), 1.0) if squares.any() else 1.0


def _as_feature_weights(value: Any, p: int, row_weight: float) -> str | FloatArray:
    if value is None or isinstance(value, str):
        return as_choice(value, "feature_weights", ("markers", "screened", "adaptive"))
    weights = as_vector(value, "feature_weights", length=p, per="column of X", minimum=0, allow_inf=True)
    return weights / math.sqrt(row_weight)
