"""Copies of one record that have different gaps. Filled one by one, they would look like a tight cluster."""

import numpy as np

from scvx import _defaults
from scvx._labels import cluster_means, large_groups, linked_groups, observed_totals
from scvx._typing import FloatArray, IntArray

# Copies follow each other in any column that both have, so a few columns find nearly all.
_SORTED_COLUMNS = 8
# The expected number of unrelated pairs that pass for copies, if the columns are independent.
_CHANCE_PAIRS = 0.1


def share_cells(X: FloatArray, min_cluster_size: int) -> FloatArray:
    """Fill the gaps of each row from its copies: rows that agree in more cells than chance explains."""
    quartiles = np.nanpercentile(X, [25, 75], axis=0)
    tolerances = _defaults.COPY_DISTANCE * (quartiles[1] - quartiles[0]) / 2
    surprises = -np.log([_chance_of_agreeing(*pair) for pair in zip(X.T, tolerances, strict=True)])
    needed = np.log(len(X) ** 2 / 2 / _CHANCE_PAIRS)
    links: list[IntArray] = []
    for column in np.argsort(-surprises, kind="stable")[:_SORTED_COLUMNS]:
        order = np.argsort(X[:, column], kind="stable")
        differences = np.abs(np.diff(X[order], axis=0))
        agree = ~(differences > tolerances).any(axis=1) & (~np.isnan(differences) @ surprises > needed)
        links.append(np.column_stack([order[:-1], order[1:]])[agree])
    groups = linked_groups(np.vstack(links), len(X))
    known = observed_totals(X, groups, np.ones(len(X)))[groups] > 0
    is_cluster = large_groups(groups, min_cluster_size)[groups, None]
    return np.where(np.isnan(X) & known & ~is_cluster, cluster_means(X, groups)[groups], X)


def _chance_of_agreeing(column: FloatArray, tolerance: float) -> float:
    values = np.sort(column[~np.isnan(column)])
    close = np.searchsorted(values, values + tolerance, "right") - np.searchsorted(values, values - tolerance)
    return float(close.mean() / len(values))
