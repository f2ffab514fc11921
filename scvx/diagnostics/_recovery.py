"""The range of gamma in which convex clustering provably returns a given partition."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scvx._labels import cluster_means
from scvx._typing import IntArray
from scvx._validation import as_norm
from scvx.diagnostics._arguments import as_data, as_partition
from scvx.diagnostics._recovery_terms import ClusterLosses, recovery_terms
from scvx.diagnostics._summary import Summary, assumption_table, value_table
from scvx.graph._graph import Graph, as_graph


@dataclass(frozen=True, eq=False, repr=False)
class RecoveryInterval:
    """Sufficient conditions for recovering a partition. ``gamma in interval`` tests the guarantee.

    Attributes
    ----------
    gamma_min : float
        From here on each given cluster is fused. Infinite where an assumption on the weights fails.
    gamma_max : float
        Below it, once fused, no two clusters merge.
    gamma_coarsening : float
        From ``gamma_min`` up to here the solution is a union of given clusters, and not a single cluster.
    assumptions : DataFrame
        Whether each assumption ``holds``, and what was ``found``.
    clusters : DataFrame
        For each cluster: its size, its pairs with no edge or too weak a one, the total weight that leaves
        it, and its own ``gamma_min``.
    theorem : str
    notes : tuple of str
        What was plugged in.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> interval = scvx.recovery_interval(X, [0, 0, 1, 1])
    >>> interval.is_empty, 1 in interval, 3 in interval
    (False, True, False)
    """

    gamma_min: float
    gamma_max: float
    gamma_coarsening: float
    assumptions: pd.DataFrame
    clusters: pd.DataFrame
    theorem: str
    notes: tuple[str, ...]

    @property
    def is_empty(self) -> bool:
        """Whether no gamma is guaranteed. The partition may still be on the path."""
        return not self.gamma_min < self.gamma_max

    def __contains__(self, gamma: float) -> bool:
        return bool(self.gamma_min <= gamma < self.gamma_max)

    def summary(self) -> Summary:
        """The interval, the assumptions and the clusters as tables."""
        limits = {
            "gamma_min": self.gamma_min,
            "gamma_max": self.gamma_max,
            "gamma_coarsening": self.gamma_coarsening,
            "recovery guaranteed": not self.is_empty,
        }
        tables = {"Interval": value_table(limits), "Assumptions": self.assumptions, "Clusters": self.clusters}
        caveat = "The conditions are sufficient, not necessary: other gammas may give the partition too."
        return Summary(f"Recovery interval: {self.theorem}", tables, [*self.notes, caveat])

    def __repr__(self) -> str:
        failed = self.assumptions.index[~self.assumptions["holds"].fillna(True)].tolist()
        return (
            f"RecoveryInterval(gamma_min={self.gamma_min:.6g}, gamma_max={self.gamma_max:.6g}, "
            f"gamma_coarsening={self.gamma_coarsening:.6g}, is_empty={self.is_empty}"
            + (f", failed={failed})" if failed else ")")
        )


def recovery_interval(
    X: ArrayLike, labels: ArrayLike, graph: Graph | None = None, *, norm: float = 2
) -> RecoveryInterval:
    """Find the gammas for which ``scvx.solve(X, graph, gamma, norm=norm)`` must return ``labels``.

    This is Theorem 5 of Sun, Toh and Yuan (2021), and with unit weights on all pairs their Corollary 7.
    It needs an edge between every two rows of a cluster, which a neighbour graph seldom has; the result
    then says so and is empty.

    Parameters
    ----------
    X : array_like of shape (n, p)
        With no missing cells.
    labels : array_like of shape (n,)
        The partition to recover, as numbers or strings.
    graph : Graph, optional
        Unit weights on all pairs by default.
    norm : {1, 2, inf}
        The norm of the fusion penalty. Distances in the theorem are taken in its dual.

    Returns
    -------
    RecoveryInterval

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> interval = scvx.recovery_interval(X, [0, 0, 1, 1])
    >>> round(interval.gamma_min, 2), round(interval.gamma_max, 2)
    (0.5, 2.25)
    >>> scvx.solve(X, scvx.Graph.complete(4), gamma=1).labels.tolist()
    [0, 0, 1, 1]
    """
    data = as_data(X, "X")
    if np.isnan(data).any():
        row, column = np.argwhere(np.isnan(data))[0]
        raise ValueError(
            f"X contains NaN at row {row}, column {column}, and the theorem assumes complete data"
        )
    data = data - data.mean(axis=0)
    codes, names = as_partition(labels, len(data))
    norm = as_norm(norm)
    graph = Graph.complete(len(data)) if graph is None else as_graph(graph, len(data))
    sizes, means = np.bincount(codes).astype(float), cluster_means(data, codes)
    losses = ClusterLosses(gradients=data, minimizers=means, curvatures=sizes, pulls=sizes[:, None] * means)
    uniform = graph.n_edges == graph.n * (graph.n - 1) // 2 and (graph.weights == 1).all()
    return interval_from_losses(
        losses,
        codes,
        graph,
        norm=norm,
        names=names,
        theorem=f"{'Corollary 7' if uniform else 'Theorem 5'} of Sun, Toh and Yuan (2021)",
        notes=("Nothing was estimated. The guarantee is for gamma2 = gamma3 = 0 and unit sample weights.",),
    )


def interval_from_losses(
    losses: ClusterLosses,
    labels: IntArray,
    graph: Graph,
    *,
    names: pd.Index,
    theorem: str,
    notes: tuple[str, ...] = (),
    norm: float = 2,
) -> RecoveryInterval:
    """The interval for any loss; ``labels`` and ``names`` come from ``as_partition``."""
    clusters, gamma_max, gamma_coarsening = recovery_terms(losses, labels, graph, norm)
    missing, weak = clusters["missing pairs"].sum(), clusters["weak pairs"].sum()
    assumptions = {
        "clusters have distinct centres": (gamma_max > 0, "all differ" if gamma_max > 0 else "two coincide"),
        "an edge joins every pair in a cluster": (missing == 0, f"{missing:,} pairs have none"),
        "each such edge has size * weight > mu": (weak == 0, f"{weak:,} edges do not"),
    }
    gamma_min = float(clusters["gamma_min"].max())
    return RecoveryInterval(
        gamma_min,
        gamma_max,
        gamma_coarsening,
        assumption_table(assumptions),
        clusters.set_axis(names),
        theorem,
        notes,
    )
