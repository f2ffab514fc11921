"""Theorem 2 of Chakraborty and Xu, "Biconvex Clustering", evaluated at a fit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scvx._biconvex._fit import BiconvexFit
from scvx._labels import cluster_means
from scvx._typing import FloatArray
from scvx._validation import as_scalar
from scvx.diagnostics._arguments import as_true_means
from scvx.diagnostics._bounds import TheoremCheck
from scvx.diagnostics._plug_ins import Assumptions
from scvx.diagnostics._summary import assumption_table
from scvx.graph._graph import Graph
from scvx.graph._neighbors import squared_edge_lengths


@dataclass(frozen=True, eq=False, repr=False)
class BiconvexBound(TheoremCheck):
    """A ``TheoremCheck`` whose ``terms`` add up to the ``bound``, in the units that the fit worked in.

    Attributes
    ----------
    gamma_threshold : float
        (1 + lam) M sqrt(p / n), which gamma times the edge weight must reach.
    sigma : float
        The root mean square of the noise. The theorem uses ``noise_bound`` instead.
    noise_bound : float
        M, as given or estimated.
    bound : float
        On ``|centroids - true means|_w^2 / (2 n p)``, in the learned norm.
    error : float
        That error, or NaN without the true means.

    Examples
    --------
    >>> import scvx
    >>> X = scvx.datasets.make_corners(60, n_noise=3, random_state=0).X
    >>> check = scvx.biconvex_bound(scvx.BiconvexClustering().fit(X))
    >>> list(check.terms)
    ['noise', 'deviation', 'edges', 'fusion', 'squared fusion']
    >>> check.bound == sum(check.terms.values())
    True
    """

    noise_bound: float
    bound: float
    error: float

    def _headline(self) -> dict[str, object]:
        return super()._headline() | {
            "noise bound M": self.noise_bound,
            "bound on weighted error": self.bound,
            "weighted error": self.error,
        }


def biconvex_bound(
    model: Any,
    *,
    true_means: ArrayLike | None = None,
    noise_bound: float | None = None,
    delta: float = 0.05,
    constant: float = 1.0,
) -> BiconvexBound:
    """Bound the weighted error of the centroids by Theorem 2 of the biconvex paper.

    With g = gamma / (n p), t = log(1 / delta) / (n p) and d the distance of the true means along an edge::

        |centroids - true means|_w^2 / (2 n p)
            <= M^2 (1 + lam) (1 / sqrt(n) + c sqrt(t) + c t) + g sum_edges (1 / 4 + d + d^2)

    The terms are computed whether or not the assumptions hold; see ``applies``.

    Parameters
    ----------
    model : BiconvexClustering
        Fitted.
    true_means : array_like of shape (n, p), optional
        The expected value of X. By default the means of the model's clusters stand in.
    noise_bound : float, optional
        M, which no entry of the noise exceeds, in the units of X. By default the largest residual.
    delta : float
        The probability with which the bound may fail.
    constant : float
        The theorem's c, whose value the paper does not give.

    Returns
    -------
    BiconvexBound

    Examples
    --------
    >>> import scvx
    >>> X = scvx.datasets.make_corners(60, n_noise=3, random_state=0).X
    >>> check = scvx.biconvex_bound(scvx.BiconvexClustering().fit(X))
    >>> check.applies  # The graph was built from X, which the theorem does not allow.
    False
    """
    fit = _as_fit(model)
    delta = as_scalar(delta, "delta", minimum=0, exclusive=True, maximum=1)
    constant = as_scalar(constant, "constant", minimum=0)
    used = fit.scaling.varying
    means = _means(fit, true_means)[:, used]
    noise = fit.X[:, used] - means
    largest = M = float(np.abs(noise).max())
    if noise_bound is not None:
        M = as_scalar(noise_bound, "noise_bound", minimum=0) / float(fit.scaling.units[used].min())
    terms = _terms(fit, means, M, delta, constant)
    threshold = (1 + fit.settings.lam) * M * math.sqrt(means.shape[1] / len(means))
    unknown = [name for name, given in (("true means", true_means), ("M", noise_bound)) if given is None]
    assumptions = _about_the_fit(fit, threshold) | {
        "true means and M are known": (
            not unknown,
            "estimated " + " and ".join(unknown) if unknown else "given",
        ),
        "noise within M": (None if unknown else largest <= M, f"largest residual {largest:.4g}"),
        "independent noise": (None, "cannot be checked"),
        "the constant c is large enough": (None, f"c = {constant:g} was plugged in"),
    }
    error = np.mean((fit.centroids[:, used] - means) ** 2 * fit.scales[used]) / 2
    return BiconvexBound(
        "Prediction bound: Theorem 2 of Chakraborty and Xu",
        threshold,
        float(np.sqrt(np.mean(noise**2))),
        terms,
        assumption_table(assumptions),
        _notes(fit, unknown, delta),
        noise_bound=M,
        bound=sum(terms.values()),
        error=math.nan if true_means is None else float(error),
    )


def _as_fit(model: Any) -> BiconvexFit:
    fit = getattr(model, "_fit", None)
    if not isinstance(fit, BiconvexFit):
        raise ValueError(f"model must be a fitted scvx.BiconvexClustering, got {type(model).__name__}")
    if not fit.scaling.varying.any():
        raise ValueError("model was fitted to constant columns only, so there is no error to bound")
    return fit


def _means(fit: BiconvexFit, true_means: ArrayLike | None) -> FloatArray:
    if true_means is None:
        return cluster_means(fit.X, fit.labels)[fit.labels]
    return fit.scaling.apply(as_true_means(true_means, fit.X))


def _terms(fit: BiconvexFit, means: FloatArray, M: float, delta: float, constant: float) -> dict[str, float]:
    scale, tail = M * M * (1 + fit.settings.lam), -math.log(delta) / means.size
    penalties = fit.settings.gamma * fit.graph.weights / means.size
    squared = squared_edge_lengths(means, fit.graph.edges)
    return {
        "noise": scale / math.sqrt(len(means)),
        "deviation": scale * constant * (math.sqrt(tail) + tail),
        "edges": float(penalties.sum()) / 4,
        "fusion": float(penalties @ np.sqrt(squared)),
        "squared fusion": float(penalties @ squared),
    }


def _about_the_fit(fit: BiconvexFit, threshold: float) -> Assumptions:
    settings, graph = fit.settings, fit.graph
    given, n_pairs = isinstance(settings.affinity, Graph), graph.n * (graph.n - 1) // 2
    lightest, heaviest = (graph.weights.min(), graph.weights.max()) if graph.n_edges else (0.0, 0.0)
    gamma, descends = settings.gamma * lightest, given or settings.sweep == "symmetric"
    return {
        "graph chosen without the data": (given, "given" if given else "built from X"),
        "units chosen without the data": (
            not fit.standardized,
            "z-scores" if fit.standardized else "as given",
        ),
        "equal weights": (bool(lightest == heaviest), f"{lightest:.4g} to {heaviest:.4g}"),
        "all pairs are edges": (graph.n_edges == n_pairs, f"{graph.n_edges:,} edges of {n_pairs:,}"),
        "gamma reaches the threshold": (bool(gamma >= threshold), f"{gamma:.4g} against {threshold:.4g}"),
        "the sweep minimises the objective": (descends, "symmetric" if descends else "directed"),
        "the iteration converged": (fit.converged, f"last change {fit.change:.2g}"),
        "the minimum is global": (None, "the problem is not convex"),
    }


def _notes(fit: BiconvexFit, unknown: list[str], delta: float) -> tuple[str, ...]:
    notes = {
        "The means of the model's clusters stand in for the true means.": "true means" in unknown,
        "The largest residual stands in for M.": "M" in unknown,
        "Every figure is in standard deviations of the columns.": fit.standardized,
        "Each edge enters with gamma times its weight; the theorem has unit weights.": bool(
            (fit.graph.weights != 1).any()
        ),
        "The theorem is stated for any edges, but its proof uses the singular values of all pairs.": True,
        f"It may fail with probability {delta:g}, for a constant c that the paper does not give.": True,
    }
    return tuple(note for note, applies in notes.items() if applies)
