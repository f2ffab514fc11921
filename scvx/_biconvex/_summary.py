"""The tables behind ``BiconvexClustering.summary()``."""

import numpy as np
import pandas as pd

from scvx._biconvex._fit import BiconvexFit
from scvx._labels import cluster_means
from scvx._typing import FloatArray
from scvx.diagnostics._summary import Summary, value_table


def summarize_biconvex(fit: BiconvexFit, feature_names: list[str]) -> Summary:
    """Describe a fit in the tables "Fit", "Clusters" and "Features"."""
    residuals = fit.X - cluster_means(fit.X, fit.labels)[fit.labels]
    tables = {
        "Fit": _fit_table(fit),
        "Clusters": _cluster_table(fit, residuals),
        "Features": _feature_table(fit, residuals, feature_names),
    }
    return Summary("Biconvex clustering", tables, _notes(fit))


def _fit_table(fit: BiconvexFit) -> pd.DataFrame:
    settings = fit.settings
    return value_table(
        {
            "samples": len(fit.X),
            "features": fit.X.shape[1],
            "edges": fit.graph.n_edges,
            "lam": settings.lam,
            "gamma": settings.gamma,
            "affinity": settings.affinity if isinstance(settings.affinity, str) else "given",
            "sweep": settings.sweep,
            "clusters": int(fit.labels.max()) + 1,
            "kept features": np.count_nonzero(fit.weights),
            "objective": fit.objectives[-1],
            "last change": fit.change,
            "converged": fit.converged,
            "iterations": len(fit.objectives),
        }
    )


def _cluster_table(fit: BiconvexFit, residuals: FloatArray) -> pd.DataFrame:
    """Largest first. The radius is about the cluster's mean, over the kept features, in the units of X."""
    sizes = np.bincount(fit.labels)
    units = np.where(fit.weights > 0, fit.scaling.units, 0)
    largest = units.max() or 1.0
    squared = np.bincount(fit.labels, residuals**2 @ (units / largest) ** 2) / sizes
    columns = {"size": sizes, "share": sizes / sizes.sum(), "rms radius": largest * np.sqrt(squared)}
    table = pd.DataFrame(columns, index=pd.RangeIndex(len(sizes), name="cluster"))
    return table.sort_values("size", ascending=False, kind="stable")


def _feature_table(fit: BiconvexFit, residuals: FloatArray, names: list[str]) -> pd.DataFrame:
    """Heaviest first, with the share of each feature's variance that lies between clusters."""
    total, within = fit.X.var(axis=0), residuals.var(axis=0)
    columns = {
        "kept": fit.weights > 0,
        "weight": fit.weights,
        "explained": np.maximum(total - within, 0) / np.where(total > 0, total, 1),
        "sd": np.sqrt(total) * fit.scaling.units,
    }
    table = pd.DataFrame(columns, index=pd.Index(names, name="feature"))
    return table.sort_values(["weight", "explained"], ascending=False)


def _notes(fit: BiconvexFit) -> list[str]:
    stop = (
        "The iteration settled, but the problem is not convex and this need not be its minimum."
        if fit.converged
        else "The iteration did NOT converge: it stopped at max_iter."
    )
    notes = [stop]
    if fit.weights.max() > 0.9 and fit.scaling.varying.sum() > 1:
        notes.append(
            "One feature has nearly all the weight. Neighbours found in one feature always fit it well, so "
            "check that it shows clusters; a smaller lam or affinity='fixed' gives the others more say."
        )
    notes.append(
        "No p-values are given: the clusters and weights were found on these data, so the explained shares "
        "are optimistic."
    )
    return notes
