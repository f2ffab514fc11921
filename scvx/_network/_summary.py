"""The tables behind the network estimators' ``summary()``."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from scvx._network._fits import NetworkFit, TrimmedFit
from scvx._network._task import Task
from scvx._typing import FloatArray, IntArray
from scvx.diagnostics._summary import Summary, value_table
from scvx.graph._graph import Graph
from scvx.losses._oracle import Oracle


def summarize_network(
    fit: NetworkFit | TrimmedFit,
    task: Task,
    graph: Graph,
    labels: IntArray,
    centers: FloatArray,
    names: Sequence[str],
    notes: Sequence[str],
) -> Summary:
    """``labels`` and ``centers`` are the estimator's, in which the fit's strays have joined a cluster."""
    loss = Oracle(task.X) if task.is_clustering else task.oracle
    names = [*names, "intercept"][: loss.shape[1]]
    setting = {"samples": len(task.X), "loss": task.kind, "nodes": graph.n, "edges": graph.n_edges}
    sizes, clusters = np.bincount(labels), pd.RangeIndex(len(centers), name="cluster")
    losses = np.bincount(labels, loss.values(centers[labels]))
    table = pd.DataFrame({"size": sizes, "share": sizes / len(labels), "loss": losses}, clusters)
    scalars = {"groups in the fit" if name == "n_clusters" else name: v for name, v in fit._scalars().items()}
    tables = {
        "Fit": value_table({**setting, "clusters": len(centers), **scalars}),
        "Clusters": table.sort_values("size", ascending=False, kind="stable"),
        "Centers": pd.DataFrame(centers.T, pd.Index(names, name="feature"), clusters),
    }
    title = "Network lasso" if isinstance(fit, NetworkFit) else "Network trimmed lasso"
    status = [] if fit.converged else ["The solver did NOT converge."]
    no_tests = "No p-values are given: the clusters were found on these data."
    return Summary(title, tables, [*status, _guarantee(fit), *notes, no_tests])


def _guarantee(fit: NetworkFit | TrimmedFit) -> str:
    if isinstance(fit, TrimmedFit):
        return (
            f"The fit {'meets' if fit.feasible else 'does NOT meet'} the cardinality constraint: it cuts "
            f"{fit.n_cuts:,} edges, of at most {fit.k:,}. The problem is not convex, so it is a local "
            "optimum only, and another start may do better. Centers are refitted, with no shrinkage."
        )
    if math.isnan(fit.gap):
        return "The loss is not strongly convex, so there is no duality gap; the residual bounds nothing."
    return "The duality gap bounds the excess objective; it does not prove the partition. Centers are shrunk."
