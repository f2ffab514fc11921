"""Criteria that trade a fit's residuals against its degrees of freedom."""

import math

import numpy as np

from scvx.solvers._fit import Fit


def residual_sum_of_squares(fit: Fit) -> float:
    """The sample-weighted squared distance from the observed cells to their centroids."""
    centroids = fit.centroids
    return float(np.sum(fit.problem.sample_weight @ (fit.problem.filled(centroids) - centroids) ** 2))


def risk_criteria(rss: float, df: float, sigma: float, n_entries: int, xi: float = 0.5) -> dict[str, float]:
    """SURE, AIC, BIC and extended BIC at a given noise level.

    The usual form with log(RSS) is of no use here: it falls without bound as gamma goes to 0.
    """
    deviance = rss / sigma**2 + n_entries * math.log(2 * math.pi * sigma**2)
    return {
        "sure": rss + sigma**2 * (2 * df - n_entries),
        "aic": deviance + 2 * df,
        "bic": deviance + math.log(n_entries) * df,
        "ebic": deviance + (1 + 2 * xi) * math.log(n_entries) * df,
    }
