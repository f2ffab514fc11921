"""Descriptive checks of the noise model: independent Gaussian entries with one variance."""

import numpy as np
import pandas as pd
from statsmodels.robust.scale import mad
from statsmodels.stats.stattools import jarque_bera

from scvx._labels import observed_totals
from scvx._typing import FloatArray, IntArray

_OUTLYING = 3.0
_MAX_CORRELATED_FEATURES = 500


def standardized_residuals(residuals: FloatArray, labels: IntArray, weights: FloatArray) -> FloatArray:
    """Residuals about cluster means at unit variance; no rows if all are 0.

    A cell that is missing, or is alone in its cluster's column, is NaN. Rows of such cells are left out.
    """
    # A residual has variance sigma^2 (1 / s_i - 1 / mass); that of a lone cell is 0 and says nothing.
    with np.errstate(divide="ignore"):
        variances = 1 / weights[:, None] - 1 / observed_totals(residuals, labels, weights)[labels]
    scaled: FloatArray = residuals / np.sqrt(np.where(variances > 0, variances, np.nan))
    scaled = scaled[~np.isnan(scaled).all(axis=1)]
    return scaled / np.sqrt(np.nanmean(scaled**2)) if (np.abs(scaled) > 0).any() else scaled[:0]


def residual_checks(residuals: FloatArray, labels: IntArray, weights: FloatArray) -> pd.DataFrame:
    """Statistics of residuals about cluster means, beside the values that the model leads one to expect.

    The table is empty if the clusters leave no residual. The checks across features need complete data.
    """
    scaled = standardized_residuals(residuals, labels, weights)
    pooled = scaled[~np.isnan(scaled)]
    if not len(pooled):
        return pd.DataFrame(columns=["value", "expected"], dtype=float)
    _, _, skewness, kurtosis = jarque_bera(pooled)
    spare_rows = len(labels) - labels.max() - 1
    checks = {
        "skewness": (skewness, 0.0),
        "kurtosis": (kurtosis, 3.0),
        "robust scale / sigma": (mad(pooled, center=0.0), 1.0),
        f"share beyond {_OUTLYING:g} sigma": (np.mean(np.abs(pooled) > _OUTLYING), 0.0027),
    }
    if scaled.shape[1] > 1 and not np.isnan(residuals).any():
        # Expected values are those of chi-squared variances and of sample correlations, on the spare rows.
        spread = np.sqrt(2 / spare_rows * (1 - 1 / scaled.shape[1]))
        checks["spread of feature variances"] = (np.mean(scaled**2, axis=0).std(), spread)
        checks["rms correlation of features"] = (_rms_correlation(scaled), np.sqrt(1 / spare_rows))
    return pd.DataFrame(checks, index=["value", "expected"]).T


def _rms_correlation(residuals: FloatArray) -> float:
    """Over pairs of the first varying features, to bound the cost."""
    columns = residuals[:, np.flatnonzero(residuals.any(axis=0))[:_MAX_CORRELATED_FEATURES]]
    if columns.shape[1] < 2:
        return np.nan
    columns = columns / np.linalg.norm(columns, axis=0)
    return float(np.sqrt(np.mean((columns.T @ columns)[np.triu_indices(columns.shape[1], 1)] ** 2)))
