"""The edge and feature weights of Wang et al. (2018), section 4.1, for the data and for samples of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scvx._typing import FloatArray, IntArray
from scvx._validation import as_choice, as_count, as_scalar, as_vector, require_squarable
from scvx._warnings import warn
from scvx.graph._graph import Graph, as_graph, scaled
from scvx.graph._knn import knn_graph
from scvx.solvers._fit import Fit

GraphFunction = Callable[[FloatArray], Graph | ArrayLike]
_NEIGHBORS, _PHI = 5, 0.5


class Nodes(NamedTuple):
    """A data set to fit: its rows of X, how often each counts, and the graph on them."""

    rows: IntArray
    counts: FloatArray
    graph: Graph


@dataclass(frozen=True, eq=False)
class Weighting:
    """The graph of the data, and the way to that of a bootstrap sample.

    ``build`` is None if the graph was given. ``factor`` rescales the samples' weights as it did the data's,
    so that the scale changes the unit of gamma and nothing else.
    """

    graph: Graph
    build: GraphFunction | None
    factor: float

    def of_data(self) -> Nodes:
        return Nodes(np.arange(self.graph.n), np.ones(self.graph.n), self.graph)

    def of_sample(self, X: FloatArray, drawn: IntArray) -> Nodes:
        if self.build is not None:
            graph = _as_any_graph(self.build(X[drawn]), len(drawn), "graph(sample)")
            return Nodes(drawn, np.ones(len(drawn)), scaled(graph, self.factor))
        # Copies inherit their row's edges, so they share a centroid and one node can stand for them all.
        counts = np.bincount(drawn, minlength=len(X)).astype(np.float64)
        rows, weights = np.flatnonzero(counts), self.graph.weights * counts[self.graph.edges].prod(axis=1)
        edges = np.searchsorted(rows, self.graph.edges[weights > 0])
        return Nodes(rows, counts[rows], Graph(len(rows), edges, weights[weights > 0]))


def make_weighting(X: FloatArray, graph: Any, n_neighbors: Any, phi: Any, scale: Any) -> Weighting:
    """Check the user's arguments."""
    n, p = X.shape
    if n < 3:
        raise ValueError(f"X needs at least 3 rows for more than 1 and fewer than n clusters, got {n}")
    totals = {None: None, "paper": 1 / math.sqrt(p), "authors": math.sqrt(n * p)}
    total = totals[as_choice(scale, "scale", tuple(totals))]
    if graph is None or isinstance(graph, str):
        if graph not in (None, "paper"):
            raise ValueError(
                f'with rule="minimum", graph must be "paper", a Graph, R\'s w or a function, got {graph!r}'
            )
        graph, total = _kernel_for(X, n_neighbors, phi), total or totals["paper"]
    elif n_neighbors is not None or phi is not None:
        raise ValueError("n_neighbors and phi shape the papers' graph, but graph gives another")
    build = graph if callable(graph) else None
    given = _as_any_graph(build(X.copy()), n, "graph(X)") if build else _as_any_graph(graph, n, "graph")
    if given.weights.max(initial=0) < np.finfo(float).tiny:
        raise ValueError("graph has no positive weight, so no rows can fuse; did its weights underflow?")
    factor = 1.0 if total is None else total / float(given.weights.sum())
    return Weighting(scaled(given, factor), build, factor)


def adaptive_weights(pilot: Fit) -> FloatArray:
    """1 / |a_j| for the fit with no feature penalty, rescaled to sum to 1 / sqrt(n)."""
    masses = np.bincount(pilot.labels, pilot.problem.sample_weight)
    sizes = np.sqrt(masses @ (pilot.centers - pilot.problem.means) ** 2)
    factors = np.full(len(sizes), np.inf)
    if (varying := pilot.features & (sizes > 0)).any():
        factors[varying] = 1 / sizes[varying] / (np.sum(1 / sizes[varying]) * math.sqrt(masses.sum()))
    return factors


@dataclass(frozen=True)
class _Kernel:
    """exp(-phi d^2) between neighbours, relative to its value at d^2 = ``shortest``.

    The rescaling cancels that constant, which for the paper's phi = 0.5 on 1,500 features is below the
    range of a double.
    """

    n_neighbors: int
    phi: float
    shortest: float

    def __call__(self, X: FloatArray) -> Graph:
        edges, squared = _neighbors(X, self.n_neighbors)
        # Only copies in a sample lie closer, and from a weight of n on they are fused at any gamma.
        return Graph(
            len(X), edges, np.exp(np.minimum(self.phi * (self.shortest - squared), math.log(len(X))))
        )


def _kernel_for(X: FloatArray, n_neighbors: Any, phi: Any) -> _Kernel:
    k = _NEIGHBORS if n_neighbors is None else as_count(n_neighbors, "n_neighbors", minimum=1)
    phi = _PHI / X.shape[1] if phi is None else as_scalar(phi, "phi", minimum=0)
    require_squarable(X)
    squared = _neighbors(X, k)[1]
    lost = np.count_nonzero(np.exp(phi * (squared.min() - squared)) == 0)
    problem = (
        f"phi = {phi:g} underflows {lost} of {len(squared)} weights to 0, even after rescaling: the squared "
        f"distances of neighbours run from {squared.min():.3g} to {squared.max():.3g}; lower phi or rescale X"
    )
    if 2 * lost > len(squared):
        raise ValueError(problem)
    if lost:
        warn(problem)
    return _Kernel(k, phi, float(squared.min()))


def _neighbors(X: FloatArray, k: int) -> tuple[IntArray, FloatArray]:
    edges = knn_graph(X, k, phi=0, connected=False).edges
    return edges, np.sum((X[edges[:, 0]] - X[edges[:, 1]]) ** 2, axis=1)


def _as_any_graph(value: Any, n: int, name: str) -> Graph:
    if isinstance(value, Graph):
        return as_graph(value, n, name)
    per = f"pair of the {n} rows of X; rows are samples here"
    return Graph.from_pair_weights(as_vector(value, name, length=n * (n - 1) // 2, per=per, minimum=0))
