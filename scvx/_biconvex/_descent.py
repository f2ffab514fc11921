"""Algorithm 1: one sweep of the centroids, the exact weights, and new affinities, in turn."""

import math
from dataclasses import dataclass

import numpy as np

from scvx._biconvex._affinities import Affinities, NeighborTracker
from scvx._biconvex._settings import Settings
from scvx._biconvex._table import Table, widen
from scvx._kernels import biconvex as kernel
from scvx._typing import BoolArray, FloatArray
from scvx.graph._graph import Graph

_EPSILON = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Descent:
    """Where the iteration stopped, in the columns and units of its Table.

    Attributes
    ----------
    objectives : ndarray
        After each iteration, with that iteration's new weights and affinities.
    change : float
        In the last iteration: the larger of the relative movement of the centroids and that of the weights.
    """

    centroids: FloatArray
    weights: FloatArray
    affinities: Affinities
    objectives: FloatArray
    change: float
    converged: bool


def best_descent(table: Table, settings: Settings, n_init: int, rng: np.random.Generator) -> Descent:
    """The lowest objective from equal weights and from ``n_init - 1`` random ones (Appendix D.2)."""
    best = descend(table, settings)
    for _ in range(n_init - 1):
        draws = 1 - rng.random(table.X.shape[1])  # Never 0, which would drop a feature unseen.
        best = min(best, descend(table, settings, draws / np.sum(draws)), key=lambda end: end.objectives[-1])
    return best


def descend(table: Table, settings: Settings, weights: FloatArray | None = None) -> Descent:
    """Iterate from centroids at the data, and by default equal weights, until the change meets ``tol``."""
    if table.X.size == 0:
        edgeless = Affinities.from_graph(Graph(len(table.X), []))
        return Descent(table.X, np.empty(0), edgeless, np.zeros(1), 0.0, True)
    state = _State(table, settings)
    if weights is not None:
        state.start_from(weights)
    objectives: list[float] = []
    change = math.inf
    while len(objectives) < settings.max_iter and not settings.is_met(change):
        change = max(state.update_centroids(), state.update_weights())
        if settings.affinity == "adaptive":
            state.update_affinities()
        objectives.append(state.objective())
    centroids = widen(state.centroids, state.kept)
    return Descent(
        centroids, state.weights, state.affinities, np.array(objectives), change, settings.is_met(change)
    )


def optimal_weights(residuals: FloatArray, lam: float) -> FloatArray:
    """Minimise sum((w^2 + lam w) * residuals) over the simplex, for positive residuals (Theorem 1).

    The solution is max(alpha / residuals - lam, 0) / 2. The features it keeps are those with the smallest
    residuals, and given their number alpha has a closed form, so one sort replaces the paper's bisection.
    """
    ordered = np.sort(residuals)
    alphas = (2 + lam * np.arange(1, len(ordered) + 1)) / np.cumsum(1 / ordered)
    alpha = alphas[np.count_nonzero(alphas > lam * ordered) - 1]
    weights: FloatArray = np.maximum(alpha / residuals - lam, 0)
    weights /= weights.sum()
    return weights


def column_scales(weights: FloatArray, lam: float) -> FloatArray:
    """The factor w^2 + lam w of each column in the squared norm that the weights induce."""
    return weights * (weights + lam)


class _State:
    """The iterate. It stores the kept columns only: the centroids of the others are at the mean, 0."""

    def __init__(self, table: Table, settings: Settings) -> None:
        n, p = table.X.shape
        self.settings, self.full_table, self.table = settings, table, table
        self.totals = np.einsum("ij,ij->j", table.X, table.X)
        self.kept = np.ones(p, dtype=bool)
        self.centroids, self.residuals = table.X.copy(), np.zeros(p)
        self.weights = np.full(p, 1 / p)
        self.scales = column_scales(self.weights, settings.lam)
        if isinstance(settings.affinity, Graph):
            self._use(Affinities.from_graph(settings.affinity))
        else:
            self.tracker = NeighborTracker(n, p, settings.n_neighbors)
            self.update_affinities()
            _check_underflow(self.affinities)

    def start_from(self, weights: FloatArray) -> None:
        """Affinities that do not adapt stay as they are, so that all starts share one objective."""
        self.weights, self.scales = weights, column_scales(weights, self.settings.lam)
        if self.settings.affinity == "adaptive":
            self.update_affinities()

    def update_centroids(self) -> float:
        """Sweep once, and return the relative size of the step.

        The labels depend on how the centroids lie about their mean, however closely they have drawn
        together, so the step is measured against that spread as well as against the data's.
        """
        X, observed, _ = self.table
        residuals, moved, reshaped, spread = kernel.sweep(
            X, observed, self.scales[self.kept], self.settings.gamma, *self.coupling, self.centroids
        )
        self.residuals[self.kept] = residuals
        total = self.totals @ self.kept
        return math.sqrt(max(moved / total, reshaped / max(spread, _EPSILON**2 * total)))

    def update_weights(self) -> float:
        """Minimise over the weights, and return their movement in the 1-norm."""
        eligible = slice(None) if self.settings.reentry else self.kept
        # Columns that fit to within rounding share the weight, whatever their rounding errors.
        residuals = np.maximum(self.residuals, _EPSILON * self.totals)
        before, self.weights = self.weights, np.zeros_like(self.weights)
        self.weights[eligible] = optimal_weights(residuals[eligible], self.settings.lam)
        self.scales = column_scales(self.weights, self.settings.lam)
        if ((self.scales > 0) != self.kept).any():
            self._keep(self.scales > 0)
        return float(np.abs(self.weights - before).sum())

    def update_affinities(self) -> None:
        self._use(self.tracker.affinities(self.table, self.scales))

    def objective(self) -> float:
        fusion = kernel.fusion(self.centroids, *self.affinities)
        return float(self.scales @ self.residuals) + self.settings.gamma * fusion

    def _use(self, affinities: Affinities) -> None:
        self.affinities = affinities
        self.coupling = kernel.couple(*affinities, self.settings.sweep == "symmetric")

    def _keep(self, kept: BoolArray) -> None:
        if (kept & ~self.kept).any():
            self.table, self.centroids = self.full_table, widen(self.centroids, self.kept)
            columns = kept
        else:
            columns = kept[self.kept]
        self.table, self.centroids = self.table.select(columns), self.centroids.compress(columns, axis=1)
        self.kept = kept
        self.residuals[~kept] = self.totals[~kept]


def _check_underflow(affinities: Affinities) -> None:
    if np.median(affinities.phi) < _EPSILON:
        raise ValueError(
            "the affinities phi = exp(-squared distance / p) underflow, because the distances in X are too "
            "large for this lam; use standardize=True or a smaller lam"
        )
