"""A loss and a graph, checked and ready for ADMM."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from scvx._kernels import network as kernel
from scvx._labels import first_members, label_equal_rows, linked_groups
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx._validation import require_memory
from scvx.graph._graph import Graph, as_graph
from scvx.losses import Loss
from scvx.losses._oracle import Oracle

_BYTES_PER_EDGE, _BYTES_PER_ENTRY = 120, 32


@dataclass(frozen=True, eq=False)
class NetworkProblem:
    """Edges of weight 0 join nothing, so ``edges`` and ``weights`` hold only the others."""

    loss: Oracle
    graph: Graph

    @cached_property
    def present(self) -> IntArray:
        """Where ``edges`` stand in the graph's list."""
        present = np.flatnonzero(self.graph.weights > 0)
        if len(present) < self.graph.n * (self.graph.n - 1) // 2:
            return present
        # Diagonal by diagonal, so that the kernel's consecutive edges do not wait on one node's flow.
        return np.argsort(np.abs(self.graph.edges[:, 0] - self.graph.edges[:, 1]), kind="stable")

    @cached_property
    def edges(self) -> IntArray:
        return self.graph.edges[self.present]

    @cached_property
    def weights(self) -> FloatArray:
        return self.graph.weights[self.present]

    @cached_property
    def degrees(self) -> IntArray:
        return np.bincount(self.edges.ravel(), minlength=self.graph.n)

    @cached_property
    def components(self) -> IntArray:
        return self.graph.components()

    @property
    def is_complete(self) -> bool:
        return 0 < len(self.edges) == self.graph.n * (self.graph.n - 1) // 2

    @property
    def is_forest(self) -> bool:
        return bool(len(self.edges) == self.graph.n - self.components.max() - 1)

    @cached_property
    def curvature(self) -> float:
        """The mean eigenvalue of the loss's curvature, which is the unit of rho."""
        return float(np.einsum("ijj->ij", self.loss.curvature).mean()) or 1.0

    def differences(self, x: FloatArray) -> FloatArray:
        """Dx."""
        return x.take(self.edges[:, 0], axis=0) - x.take(self.edges[:, 1], axis=0)

    def start_admm(self, start: FloatArray, radii: FloatArray, k: int = 0) -> kernel.Admm:
        return kernel.Admm(start, self.edges, radii, k, self.loss.quadratic_terms or self.loss.gradient)


def make_network_problem(loss: Loss | ArrayLike, graph: Graph | None) -> NetworkProblem:
    """Check the user's arguments: a matrix stands for its squared loss, and None for all pairs."""
    oracle = Oracle(loss)
    n, p = oracle.shape
    m = n * (n - 1) // 2 if graph is None else as_graph(graph, n).n_edges
    require_memory(
        m * (_BYTES_PER_EDGE + _BYTES_PER_ENTRY * (min(n, p) if oracle.weighted_rows else p)),
        f"A graph of {'all pairs' if graph is None else f'{m:,} edges'} on {n:,} nodes",
        "use a sparse graph such as scvx.knn_graph(X)",
    )
    return NetworkProblem(oracle, Graph.complete(n) if graph is None else graph)


def fused_slots(admm: kernel.Admm, radii: FloatArray) -> BoolArray:
    """Which penalised edges have z exactly 0. The rows of x themselves are never quite equal."""
    n_penalised = len(admm.q)
    return admm.lengths[:n_penalised] <= (radii[:n_penalised] / admm.rho) ** 2


def fused_groups(admm: kernel.Admm, radii: FloatArray) -> IntArray:
    return linked_groups(admm.ends[: len(admm.q)][fused_slots(admm, radii)], len(admm.x))


def merge_equal_centers(labels: IntArray, centers: FloatArray) -> tuple[IntArray, FloatArray]:
    """Make nodes share a label exactly when they share a centroid."""
    merged = label_equal_rows(centers)
    return merged[labels], centers[first_members(merged)]
