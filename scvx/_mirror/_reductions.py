"""Narrower problems on which a run from Lambda = 0 takes the same passes, up to rounding."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scvx._labels import first_members, label_equal_rows
from scvx._mirror._runs import Problem, Run, Settings, whole_vectors
from scvx._typing import FloatArray


class View(NamedTuple):
    """The problem to run, and the way back from its runs to those of the problem that was posed."""

    problem: Problem
    restore: Callable[[Run], Run] = lambda run: run


def rotate(problem: Problem, settings: Settings) -> View:
    """Work in the span of the samples: no pass leaves it, and the 2-norm is the same in every basis."""
    X = problem.X
    (n, p), width = X.shape, whole_vectors(len(X))
    if settings.norm != 2 or p < 2 * width:
        return View(problem)
    basis, triangle = np.linalg.qr(np.pad(X - X.mean(axis=0), ((0, width - n), (0, 0))).T)
    labels = label_equal_rows(X)  # Duplicates must stay equal to the last bit, or they part at gamma = 0.
    coordinates = triangle.T[first_members(labels)[labels]]

    def restore(run: Run) -> Run:
        U = X + (run.U - coordinates) @ basis.T
        return run._replace(U=U, V=run.V @ basis.T, Lambda=run.Lambda @ basis.T)

    return View(replace(problem, X=coordinates, full_width=p), restore)


def screen(problem: Problem, A: FloatArray | None, *, centre: bool) -> tuple[View, FloatArray | None]:
    """Leave out the features that the first pass shrinks to 0: their multipliers stay 0, and so they do too.

    Also return the start ``A`` for the narrower problem.
    """
    X, thresholds = problem.X, np.asarray(problem.thresholds)
    kept = np.linalg.norm(X - X.mean(axis=0) if centre else X, axis=0) > thresholds
    p, n_kept = len(kept), int(kept.sum())
    padding = whole_vectors(n_kept + 1) - n_kept
    if n_kept + padding >= p:
        return View(problem), A

    def narrow(rows: FloatArray) -> FloatArray:
        return np.pad(rows.compress(kept, axis=1), ((0, 0), (0, padding)))

    def widen(rows: FloatArray) -> FloatArray:
        wide = np.zeros((len(rows), p))
        wide[:, kept] = rows[:, :n_kept]
        return wide

    def restore(run: Run) -> Run:
        return run._replace(U=widen(run.U), V=widen(run.V), Lambda=widen(run.Lambda))

    wide_start = X if A is None else A
    start = narrow(wide_start)
    start[0, -1] = np.linalg.norm(wide_start[:, ~kept])  # Their fall to 0 counts in the first pass's change.
    narrowed = replace(problem, X=narrow(X), thresholds=np.pad(thresholds[kept], (0, padding)))
    return View(narrowed, restore), start
