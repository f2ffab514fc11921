"""Between the user's problem and the kernels': centring, ordering and columns, there and back."""

import numpy as np

from scvx._kernels.labels import merge_equal, relabel, varying_columns
from scvx._typing import BoolArray, FloatArray, IntArray
from scvx.solvers._columns import Columns, choose_columns, column_lengths, padded
from scvx.solvers._layout import arrange, pays_for_threads
from scvx.solvers._level import Level, Penalty, Primal
from scvx.solvers._problem import Problem


class Reduction:
    """After ``select(gamma2)``, ``level`` has the ``columns`` that matter; ``offset`` is the rest's loss."""

    def __init__(self, problem: Problem, threads: int) -> None:
        self._problem, self._means = problem, problem.means
        p = problem.X.shape[1]
        self._rotatable = problem.norm == 2 and problem.gamma3 == 0 and not problem.n_missing
        self._layout = layout = arrange(problem.graph, p)
        X = problem.filled(self._means).take(layout.rows, axis=0) - self._means
        mass = problem.sample_weight.take(layout.rows)
        self.full = Level(X, mass, layout.edges, layout.weights, layout.lanes, threads)
        self.level = self.full._replace(X=padded(X))
        self.columns, self.offset = Columns(np.ones(p, dtype=bool), None), 0.0
        self._lengths = np.where((X[0] != X).any(axis=0), column_lengths(X, mass, problem.gamma3), 0.0)
        self._losses = column_lengths(X, mass, 0.0) ** 2 / 2
        self._gamma2: float | None = None
        self._thresholds: FloatArray | None = None

    def select(self, gamma2: float) -> None:
        if gamma2 == self._gamma2:
            return
        thresholds = self._problem.thresholds(gamma2)
        kept = self._lengths > thresholds
        sparse = self._problem.gamma3 > 0 or thresholds[kept].any()
        rotate = bool(self._rotatable and not sparse and kept.sum() > len(self.full.X))
        self._gamma2, self._thresholds = gamma2, padded(thresholds[kept]) if sparse else None
        if rotate != (self.columns.basis is not None) or (kept != self.columns.kept).any():
            self.columns = choose_columns(self.full.X, kept, rotate)
            X = self.columns.reduce(self.full.X)
            threads = self.full.threads if pays_for_threads(self.full.lanes, X.shape[1]) else 1
            self.level = self.full._replace(X=X, threads=threads)
            self.offset = float(self._losses[~kept].sum())

    def penalty(self, gamma: float) -> Penalty:
        return Penalty(gamma, self._problem.norm, self._thresholds, self._problem.gamma3)

    def inner_rows(self, rows: FloatArray) -> FloatArray:
        return self.columns.reduce(rows.take(self._layout.rows, axis=0) - self._means)

    def inner_dual(self, dual: FloatArray) -> FloatArray:
        return self.columns.reduce(dual.take(self._layout.order, axis=0))

    def outer_dual(self, dual: FloatArray) -> FloatArray:
        ordered = np.zeros((self._problem.graph.n_edges, dual.shape[1]))
        ordered[self._layout.order] = dual
        return self.columns.expand(ordered)

    def outer_primal(self, primal: Primal, *, untouched: bool) -> tuple[IntArray, FloatArray, BoolArray]:
        """Labels, centres and features. An ``untouched`` solution is the data, returned without rounding."""
        labels, order = relabel(primal.labels, self._layout.nodes, len(primal.centers))
        if untouched:
            rows = self._problem.filled(self._means)
            centers = np.ascontiguousarray(np.where(self.columns.kept, rows, self._means))
        else:
            centers = self.columns.expand(primal.centers.take(order, axis=0)) + self._means
        features = varying_columns(centers, self._means)
        count = merge_equal(labels, centers)
        return labels, centers if count == len(centers) else centers[:count].copy(), features
