"""A given number of clusters from a model's path."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from scvx import _defaults
from scvx._labels import large_groups, renumber
from scvx._progress import progress_bar
from scvx.model._levels import Level, first_gamma, leaks, settle
from scvx.model._model import Model
from scvx.solvers._fit import Fit
from scvx.solvers._search import climb, refine

# A step that skips the wanted number is halved down to this ratio.
_RESOLUTION = 1.01


def fair_size(model: Model, wanted: int) -> int:
    """The minimum size, or half an equal share of the rows if that is less."""
    return max(min(model.recipe.min_size, int(model.masses.sum()) // (2 * wanted)), 1)


def find_clusters(model: Model, wanted: int, gamma2: float, strict: bool, progress: bool | None) -> Level:
    """Each fit with enough clusters offers its ``wanted`` largest, and the cleanest offer wins.

    If the minimum size is ``strict``, the last such fit wins. Otherwise the size is lowered as needed.
    """
    draft, rows = model.draft()
    size = model.recipe.min_size if strict else fair_size(draft, wanted)
    fits = list(progress_bar(_search(draft, wanted, gamma2, size), "path", progress))
    while not strict and size > 1 and all(draft.count(fit, size) < wanted for fit in fits):
        size //= 2
    counts = [draft.count(fit, size) for fit in fits]
    most = max(counts)
    read = partial(_largest, wanted=wanted, size=size)
    enough = [(count, fit) for count, fit in zip(counts, fits, strict=True) if count >= min(wanted, most)]
    if strict or wanted == 1:
        best = read(draft, enough[-1][1])
    else:
        fewest = min(count for count, _ in enough)
        offers = [read(draft, fit) for count, fit in enough if count <= 3 * fewest]
        costs = np.array([_cost(draft, offer) for offer in offers])
        tied = np.flatnonzero(costs <= costs.min() * (1 + 1e-9))
        best = offers[tied[len(tied) // 2]]
    level = settle(model, rows, best, read)
    model.unconverged += draft.unconverged
    return level


def _search(model: Model, wanted: int, gamma2: float, size: int) -> Iterable[Fit]:
    def too_far(low: Fit, high: Fit) -> bool:
        before, after = (model.count(fit, size) for fit in (low, high))
        ratio = high.gamma / low.gamma
        if before > wanted > after:
            return ratio > _RESOLUTION
        # While most rows are strays, clusters can form and vanish within one step.
        busy = before != after or (not model.cores(low).any() and model.cores(high).any())
        return bool(busy and min(before, after) <= wanted <= low.n_clusters and ratio > _defaults.GAMMA_STEP)

    fits = refine(model, climb(model, gamma2, first_gamma(model, gamma2)), too_far)
    yield model.fit(0.0, gamma2)
    for fit in fits:
        yield fit
        if fit.n_clusters < wanted:
            return


def _largest(model: Model, fit: Fit, wanted: int, size: int) -> Level:
    """The ``wanted`` largest groups. Each further group of ``size`` rows joins one of them, whole."""
    large = large_groups(fit.labels, size, model.masses)
    order = np.argsort(-np.bincount(fit.labels, model.masses), kind="stable")
    kept = order[:wanted][large[order[:wanted]]]
    labels = model.absorb(fit.labels, np.isin(fit.labels, kept))
    for group in order[wanted : large.sum()] if size > 1 else ():
        members = fit.labels == group
        labels[members] = np.bincount(labels[members], model.masses[members]).argmax()
    return Level(fit, renumber(labels), large[fit.labels])


def _cost(model: Model, level: Level) -> float:
    """The normalised cut, with a few edges added to each cluster's.

    In many dimensions any handful of similar rows has few edges that leave it. So the more of the data's
    spread lies between neighbours, the less a small cut says about a small cluster.
    """
    prior = _defaults.CUT_PRIOR * model.noise_share
    return float(np.sum(leaks(model, level.labels) + prior / np.bincount(level.labels)))
