"""The quantities and assumptions that Theorems 1 to 3 of Wang et al. (2018) have in common."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from scvx._labels import cluster_means, first_members, label_equal_rows
from scvx._typing import FloatArray
from scvx._validation import as_scalar
from scvx.diagnostics._arguments import as_true_means, why_incomplete
from scvx.diagnostics._sigma import pooled_sigma
from scvx.solvers._fit import Fit

Assumptions = dict[str, tuple[bool | None, str]]

_MAX_DISTINCT_ROWS = 3000


@dataclass(frozen=True, eq=False)
class PlugIns:
    """The truth that the theorems need, or estimates that stand in for it.

    Attributes
    ----------
    gamma : float
        The paper's gamma_1: the fit's gamma, times the weight if all pairs have the same.
    threshold : float
        What gamma must exceed.
    fusion : float
        The sum over all pairs of the distance between their true means.
    """

    sigma: float
    gamma: float
    threshold: float
    fusion: float
    assumptions: Assumptions
    notes: tuple[str, ...]


def plug_in(fit: Fit, true_means: ArrayLike | None, sigma: float | None, fusion_norm: float) -> PlugIns:
    """Check the arguments of a theorem, and estimate those that are missing."""
    problem = fit.problem
    (n, p), graph = problem.X.shape, problem.graph
    if problem.norm == math.inf:
        raise ValueError("the theorems cover norm 1 and 2 only, and the fit has norm inf")
    if reason := why_incomplete(problem, "the theorems"):
        raise ValueError(reason)
    if n == 1:
        raise ValueError("the theorems need a fit to at least 2 rows")
    given = {"true means": true_means is not None, "sigma": sigma is not None}
    means, sigma = _means_and_sigma(fit, true_means, sigma)
    fusion, exact = _sum_of_distances(means, fusion_norm)

    n_pairs = n * (n - 1) // 2
    uniform = graph.n_edges == n_pairs and np.ptp(graph.weights) == 0
    gamma = fit.gamma * float(graph.weights[0]) if uniform else fit.gamma
    threshold = 4 * sigma * math.sqrt(math.log(p * n_pairs) / n)
    plain = problem.gamma3 == 0 and bool((problem.sample_weight == 1).all())
    missing = " and ".join(name for name, known in given.items() if not known)
    assumptions: Assumptions = {
        "equal weights on all pairs": (uniform, f"{graph.n_edges:,} edges of {n_pairs:,}"),
        "no sample weights or gamma3": (plain, "none" if plain else "the fit has them"),
        "gamma above the threshold": (gamma > threshold, f"{gamma:.4g} against {threshold:.4g}"),
        "true means and sigma are known": (not missing, f"estimated {missing}" if missing else "both given"),
        "independent sub-Gaussian noise": (None, "see the residual checks"),
    }
    notes = {
        "The means of the fit's clusters stand in for the true means.": not given["true means"],
        f"Sigma = {sigma:.4g} was estimated from the residuals about the means.": not given["sigma"],
        "Gamma includes the weight that all pairs share.": gamma != fit.gamma,
        "The sum of distances between the means is an upper bound, as they are many.": not exact,
        "The solver did NOT converge, and the theorems are about the optimum.": not fit.converged,
    }
    return PlugIns(sigma, gamma, threshold, fusion, assumptions, tuple(note for note in notes if notes[note]))


def _means_and_sigma(fit: Fit, true_means: ArrayLike | None, sigma: float | None) -> tuple[FloatArray, float]:
    X, weights = fit.problem.X, fit.problem.sample_weight
    if true_means is None:
        means = cluster_means(X, fit.labels, weights)[fit.labels]
        estimate = pooled_sigma(X, fit.labels, weights)
    else:
        means = as_true_means(true_means, X)
        estimate = math.sqrt(np.sum(weights @ (X - means) ** 2) / X.size)
    if sigma is not None:
        return means, as_scalar(sigma, "sigma", minimum=0, exclusive=True)
    if not estimate > 0:
        raise ValueError("sigma cannot be estimated because the means leave no residual; give sigma")
    return means, estimate


def _sum_of_distances(means: FloatArray, norm: float) -> tuple[float, bool]:
    """The sum over all pairs of rows, and whether it is exact or only an upper bound."""
    n, centered = len(means), means - means.mean(axis=0)
    if norm == 1:
        return float(np.sum((2 * np.arange(n) - n + 1) @ np.sort(centered, axis=0))), True
    labels = label_equal_rows(means)
    counts = np.bincount(labels)
    if len(counts) > _MAX_DISTINCT_ROWS:  # Cauchy-Schwarz, with sum |a_i - a_j|^2 = n |centered|^2.
        return math.sqrt(n * (n - 1) / 2 * n * np.sum(centered**2)), False
    first, second = np.triu_indices(len(counts), 1)
    return float(pdist(centered[first_members(labels)]) @ (counts[first] * counts[second])), True
