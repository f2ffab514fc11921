"""The distinct rows of the data: fits are made on these, with multiplicities, then spread over all rows."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from scvx import _defaults
from scvx._labels import first_members, label_equal_rows, renumber
from scvx._typing import FloatArray, IntArray
from scvx._validation import require_squarable
from scvx.graph._graph import Graph, weighted_degrees
from scvx.graph._ties import near_copies
from scvx.model._filling import Filler, learn_filler
from scvx.model._replicates import share_cells
from scvx.solvers._fit import Fit
from scvx.solvers._problem import make_problem


@dataclass(frozen=True, eq=False)
class DistinctRows:
    """``observed[inverse]`` is the data. The rows are sorted, so that its order changes nothing.

    Near copies share a value of ``units``. They are one piece of evidence, as exact copies are.
    """

    observed: FloatArray
    X: FloatArray  # With the gaps filled by the ``filler``, if there are any.
    filler: Filler | None
    inverse: IntArray
    units: IntArray
    weights: FloatArray  # Of the data's rows.

    @property
    def row_weight(self) -> float:
        """The weight that counts as one row: whole numbers are frequencies, and others are relative."""
        return 1.0 if self.are_frequencies else float(self.weights.mean())

    @property
    def are_frequencies(self) -> bool:
        return not (self.weights % 1).any()

    @property
    def counts(self) -> FloatArray:
        """How many rows each distinct one stands for."""
        return np.bincount(self.inverse, self.weights) / self.row_weight

    @property
    def min_cluster_size(self) -> int:
        """The default. Repeating all rows, or multiplying all weights, must not make single rows clusters."""
        counts = self.counts
        usual = int(np.median(counts)) if len(counts) >= _defaults.FEWEST_RECORDS else 0
        return max(default_min_size(round(counts.sum())), usual * default_min_size(len(counts)))

    def expand(self, fit: Fit) -> Fit:
        """The same solution as a fit to the weighted data: each copy is tied to its first occurrence.

        No tie carries more than the other edges of that row can, so their total weight makes it hold.
        """
        originals, graph, unit = first_members(self.inverse), fit.problem.graph, self.row_weight
        copies = np.setdiff1d(np.arange(len(self.inverse)), originals)
        rows = self.inverse[copies]
        edges = np.vstack([originals[graph.edges], np.column_stack([copies, originals[rows]])])
        problem = make_problem(
            self.observed[self.inverse],
            Graph(len(self.inverse), edges, unit * np.append(graph.weights, weighted_degrees(graph)[rows])),
            sample_weight=self.weights,
            feature_weights=math.sqrt(unit) * fit.problem.feature_weights,
            norm=fit.problem.norm,
            missing="impute",
        )
        groups = fit.labels[self.inverse]
        labels = renumber(groups)
        centers = fit.centers[groups[first_members(labels)]]
        return dataclasses.replace(
            fit, labels=labels, centers=centers, objective=unit * fit.objective, dual=None, problem=problem
        )


def distinct_rows(X: FloatArray, weights: FloatArray | None = None, *, collapse: bool = True) -> DistinctRows:
    """Collapse equal rows, unless a graph of the user's tells them apart."""
    require_squarable(X)
    inverse = np.arange(len(X))
    if collapse:
        groups = label_equal_rows(np.where(np.isnan(X), np.nan, X))  # NaN has many bit patterns.
        rows = X[first_members(groups)]
        order = np.lexsort(rows.T[::-1])
        X, inverse = rows[order], np.argsort(order)[groups]
    filler, filled = None, X
    if np.isnan(X).any():
        shared = share_cells(X, default_min_size(len(X)))
        filler = learn_filler(shared)
        filled = filler(shared)
    units = near_copies(filled, default_min_size(len(X))) if collapse else inverse
    return DistinctRows(
        X, filled, filler, inverse, units, np.ones(len(inverse)) if weights is None else weights
    )


def default_min_size(n: int) -> int:
    return min(max(round(_defaults.SIZE_PER_ROOT * math.sqrt(n)), 2), n)


def count_records(units: IntArray, counts: FloatArray) -> IntArray:
    """How many records each unit is: one, unless it is repeated so unusually often as to be a cluster."""
    totals = np.bincount(units, counts)
    repeats = np.floor(totals / np.median(totals))
    return np.where(repeats >= default_min_size(len(repeats)), repeats, 1).astype(np.intp)
