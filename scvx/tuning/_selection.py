"""Choose a level: test for clusters, bootstrap the path, and rank what it offers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import entropy

from scvx import _defaults
from scvx._labels import first_members, renumber
from scvx._progress import progress_bar
from scvx._typing import FloatArray, IntArray
from scvx._validation import as_generator, as_scalar
from scvx.graph._measures import Pairwise
from scvx.model._learn import Learned
from scvx.model._levels import Level, leaks, plateaus, read_level, settle, walk
from scvx.model._model import Model
from scvx.solvers._driver import warn_unconverged
from scvx.tuning._bootstrap import PairScore, Study, instability_columns, mean_jaccard, score_pair
from scvx.tuning._evidence import evidence
from scvx.tuning._ranking import rank_candidates, score_levels
from scvx.tuning._resampling import Resampling, run_pairs, warn_missed
from scvx.tuning._result import Stability
from scvx.tuning._separation import separation
from scvx.tuning._structure import single_cloud_p_value

# Standard errors need a few pairs, and more than this many seldom change the choice.
_FEWEST_PAIRS, _MOST_PAIRS = 3, 20


def as_alpha(value: Any) -> float:
    """The level of the test for clusters; 1 skips the test."""
    return _defaults.ALPHA if value is None else as_scalar(value, "alpha", minimum=1e-4, maximum=1)


def select(
    learned: Learned,
    gammas: FloatArray | None,
    gamma2s: FloatArray,
    alpha: float,
    resampling: Resampling,
    names: list[Any],
    wanted: int | None = None,
) -> tuple[Stability, Level]:
    """The evidence, and the chosen level solved in full. ``wanted`` fixes the number of clusters."""
    seeds = np.random.SeedSequence(int.from_bytes(as_generator(resampling.random_state).bytes(16)))
    rng = np.random.default_rng(seeds.spawn(1)[0])
    p_value = math.nan
    if alpha < 1:
        tested = evidence(learned.rows, learned.space.columns, rng, learned.model.recipe.measure)
        p_value = single_cloud_p_value(tested, alpha, rng, resampling.progress)
    draft, rows = learned.model.draft()
    levels = _levels(draft, gammas, np.unique(gamma2s), resampling.progress)
    study = _study(draft, levels, learned)
    affordable = min(max(_defaults.BOOTSTRAP_ROWS // len(rows), _FEWEST_PAIRS), _MOST_PAIRS)
    n_pairs = resampling.n_pairs or affordable
    pairs = [(study, seed) for seed in seeds.spawn(n_pairs)]
    scores = run_pairs(score_pair, pairs, n_pairs, resampling, threads=True)

    jaccard = mean_jaccard(scores)
    frequency = sum((score.features for score in scores), np.zeros(1)) / n_pairs
    table = _tabulate(draft, levels, scores, jaccard)
    offered = np.array([level.has_clusters for level in levels])
    candidates = rank_candidates(table[offered], frequency[offered])
    stable = not p_value > alpha and len(candidates) > 0
    best = _choose(table, candidates, stable, wanted)
    if gammas is None:
        level = settle(learned.model, rows, levels[best], read_level)
    else:
        level = read_level(learned.model, learned.model.fit(*study.grid[best]))
    if missed := len(draft.unconverged) + sum(score.n_unconverged for score in scores):
        warn_missed(missed, draft.n_fits + 2 * n_pairs * len(levels))
    else:
        warn_unconverged(learned.model.unconverged, learned.model.recipe.settings)
    learned.model.unconverged.clear()

    order = _given_order(study.grid, gammas, gamma2s)
    table.loc[best, ["gamma", "n_clusters"]] = level.fit.gamma, level.n_clusters
    groups = level.labels[learned.rows.inverse]
    labels = renumber(groups)
    recovery = _carry_over(jaccard[best], levels[best].labels, level.labels, rows)
    recovery = recovery[groups[first_members(labels)]]
    result = Stability(
        table=table.iloc[order].reset_index(drop=True),
        best_index=order.index(best),
        stable=stable,
        labels=labels,
        cluster_jaccard=pd.Series(recovery, pd.RangeIndex(len(recovery), name="cluster"), name="jaccard"),
        feature_frequency=pd.Series(frequency[best], pd.Index(names, name="feature"), name="frequency"),
        n_pairs=n_pairs,
        p_value=p_value,
        alpha=alpha,
        ranking=tuple(order.index(point) for point in candidates.index),
    )
    return result, level


def _levels(
    model: Model, gammas: FloatArray | None, gamma2s: FloatArray, progress: bool | None
) -> list[Level]:
    """The grid, with gamma2 varying fastest. The default gammas come from the paths at the outer gamma2s."""
    if gammas is None:
        outer = np.unique(gamma2s[[0, -1]]).tolist()
        fits = [
            fit
            for gamma2 in outer
            for fit in plateaus(model, progress_bar(walk(model, gamma2), "path", progress))
        ]
        if len(gamma2s) == 1:
            return [read_level(model, fit) for fit in fits]
        gammas = np.array([fit.gamma for fit in fits])
    grid = [(gamma, gamma2) for gamma in np.unique(gammas).tolist() for gamma2 in gamma2s.tolist()]
    return [read_level(model, model.fit(*point)) for point in progress_bar(grid, "path", progress)]


def _study(model: Model, levels: list[Level], learned: Learned) -> Study:
    """If the data chose some features, so must each sample, or their frequencies would all be 1."""
    favoured, markers = learned.favoured, None
    if favoured is not None and not favoured.all() and any(level.has_clusters for level in levels):
        markers = int(favoured.sum())
    grid = [(level.fit.gamma, level.fit.gamma2) for level in levels]
    return Study(model, grid, [level.labels for level in levels], markers)


def _tabulate(
    model: Model, levels: list[Level], scores: list[PairScore], jaccard: list[FloatArray]
) -> pd.DataFrame:
    points = model.X if isinstance(model.recipe.measure, Pairwise) else model.coordinates

    def measured(measure: Callable[[IntArray], Any]) -> list[float]:
        return [float(measure(level.labels)) if level.has_clusters else math.nan for level in levels]

    columns = {
        "gamma": [level.fit.gamma for level in levels],
        "gamma2": [level.fit.gamma2 for level in levels],
        "n_clusters": [level.n_clusters for level in levels],
        "n_features": [int(model.features(level.fit).sum()) for level in levels],
        **instability_columns(scores, jaccard),
        "separation": measured(lambda labels: separation(points, labels).min()),
        "entropy": measured(lambda labels: entropy(np.bincount(labels, model.masses))),
        "leak": measured(lambda labels: leaks(model, labels).mean()),
    }
    table = pd.DataFrame(columns)
    return table.assign(score=score_levels(table, model.noise_share))


def _choose(table: pd.DataFrame, candidates: pd.DataFrame, stable: bool, wanted: int | None) -> int:
    """The best candidate; without structure, the last point with one cluster if there is any."""
    single = table.index[table["n_clusters"] == 1]
    if wanted is not None and len(candidates):
        return int(candidates.index[int(np.argmin(np.abs(candidates["n_clusters"] - wanted)))])
    if len(candidates) and (stable or not len(single)):
        return int(candidates.index[0])
    return int(single[-1] if len(single) else np.argmin(table["corrected"]))


def _carry_over(values: FloatArray, drafted: IntArray, labels: IntArray, rows: IntArray) -> FloatArray:
    """For each cluster of ``labels``, the value of its closest in the draft of these ``rows``, or NaN."""
    shape = labels.max() + 1, len(values)
    shared = sparse.csr_array((np.ones(len(rows)), (labels[rows], drafted)), shape=shape)
    return np.where(shared.sum(axis=1) > 0, values[shared.argmax(axis=1)], np.nan)


def _given_order(
    grid: list[tuple[float, float]], gammas: FloatArray | None, gamma2s: FloatArray
) -> list[int]:
    """The grid is solved sorted and without repeats; these rows put it back as the user gave it."""
    position = {pair: row for row, pair in enumerate(grid)}
    given = sorted({gamma for gamma, _ in grid}) if gammas is None else gammas
    return [position[gamma, gamma2] for gamma in given for gamma2 in gamma2s]
