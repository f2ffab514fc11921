"""The range of gamma in which the network lasso provably returns a given partition."""

import numpy as np
from numpy.typing import ArrayLike

from scvx._network._problem import make_network_problem
from scvx.diagnostics._arguments import as_partition
from scvx.diagnostics._recovery import RecoveryInterval, interval_from_losses
from scvx.diagnostics._recovery_terms import ClusterLosses
from scvx.graph._graph import Graph
from scvx.losses import Loss
from scvx.losses._blocks import group_sums


def network_recovery_interval(
    loss: Loss | ArrayLike, labels: ArrayLike, graph: Graph | None = None
) -> RecoveryInterval:
    """Find the gammas for which ``scvx.network_lasso_path(loss, graph, gamma)`` must return ``labels``.

    This is Theorem 2 of Yagishita and Gotoh (2024). It needs an edge between every two nodes of a cluster,
    much heavier than those that leave it; otherwise the result says so and is empty. For plain clustering,
    ``scvx.recovery_interval`` gives a wider interval.

    Parameters
    ----------
    loss : Loss or array_like of shape (n, p)
        One of ``scvx.losses``, strongly convex at every node, or a data matrix.
    labels : array_like of shape (n,)
        The partition to recover, as numbers or strings.
    graph : Graph, optional
        Unit weights on all pairs by default.

    Returns
    -------
    RecoveryInterval

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0], [1.0], [10.0], [11.0]]
    >>> graph = scvx.Graph(4, [(0, 1), (2, 3), (1, 2)], weights=[1, 1, 0.01])
    >>> interval = scvx.network_recovery_interval(X, [0, 0, 1, 1], graph)
    >>> 10 in interval
    True
    >>> scvx.network_lasso_path(X, graph, 10)[0].labels
    array([0, 0, 1, 1])
    """
    problem = make_network_problem(loss, graph)
    oracle, n = problem.loss, problem.graph.n
    codes, names = as_partition(labels, n)
    if not oracle.strong_convexity.all():
        raise ValueError(
            f"loss must be strictly convex at every node, and is not known to be at node "
            f"{oracle.strong_convexity.argmin()}; add a ridge term, or state its strong_convexity"
        )
    minimizers, together = oracle.minimizers(codes), np.zeros(n, dtype=np.intp)
    losses = ClusterLosses(
        gradients=oracle.gradient(minimizers[codes]),
        minimizers=minimizers,
        curvatures=oracle.cluster_convexity(codes),
        pulls=group_sums(oracle.gradient(oracle.refitted(together)), codes),
        smoothness=oracle.smoothness,
    )
    note = "Nothing was estimated. The constants of smoothness and strong convexity are those of the loss."
    theorem = "Theorem 2 of Yagishita and Gotoh (2024)"
    return interval_from_losses(losses, codes, problem.graph, names=names, theorem=theorem, notes=(note,))
