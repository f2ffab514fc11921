"""The data as the iteration sees them: centred, scaled, and without constant columns."""

from typing import NamedTuple

import numpy as np

from scvx._typing import BoolArray, FloatArray
from scvx._validation import LARGEST_SPREAD, SMALLEST_SPREAD

# A column whose values differ by a few units in the last place is constant.
_ROUNDING = 4 * np.finfo(float).eps


class Table(NamedTuple):
    """Centred columns. The last two fields are None unless entries are held out.

    Attributes
    ----------
    X : ndarray
        0, the column's mean, at a held-out entry.
    observed : ndarray
        0 at a held-out entry, 1 elsewhere.
    variances : ndarray
        The column's variance at a held-out entry, 0 elsewhere.
    """

    X: FloatArray
    observed: FloatArray | None = None
    variances: FloatArray | None = None

    def select(self, columns: BoolArray) -> "Table":
        X, observed, variances = self
        if observed is None or variances is None:
            return Table(X.compress(columns, axis=1))
        return Table(*(part.compress(columns, axis=1) for part in (X, observed, variances)))


class Scaling(NamedTuple):
    """The map from the user's columns to those of a Table; ``varying`` marks the columns that are used."""

    means: FloatArray
    units: FloatArray
    varying: BoolArray

    def apply(self, X: FloatArray) -> FloatArray:
        return (X - self.means) / self.units

    def undo(self, scaled: FloatArray) -> FloatArray:
        return scaled * self.units + self.means


def make_table(X: FloatArray, standardize: bool, observed: BoolArray | None = None) -> tuple[Table, Scaling]:
    """Centre and scale X by its ``observed`` entries, of which every column must have one."""
    scaling = _scaling(X, standardize, True if observed is None else observed)
    scaled = scaling.apply(X)
    if observed is None:
        return Table(scaled).select(scaling.varying), scaling
    scaled *= observed
    variances = np.sum(scaled**2, axis=0) / observed.sum(axis=0)
    return Table(scaled, observed.astype(float), variances * ~observed).select(scaling.varying), scaling


def widen(values: FloatArray, columns: BoolArray) -> FloatArray:
    """Spread the last axis over the marked ``columns``, with 0 in the others."""
    wide = np.zeros((*values.shape[:-1], len(columns)))
    wide[..., columns] = values
    return wide


def _scaling(X: FloatArray, standardize: bool, observed: BoolArray | bool) -> Scaling:
    low, high = X.min(axis=0, where=observed, initial=np.inf), X.max(axis=0, where=observed, initial=-np.inf)
    radii = high / 2 - low / 2
    if radii.max() > np.finfo(float).max / 4:
        raise ValueError(f"X column {radii.argmax()} spans more than double precision can hold; rescale it")
    varying = radii > _ROUNDING * np.abs(low)
    radii[~varying] = 1
    bounded = (X - low) / radii  # Between 0 and 2, so that no sum overflows or underflows.
    means = low + radii * bounded.mean(axis=0, where=observed)
    if not standardize:
        _check_spreads(radii)
        return Scaling(means, np.ones_like(means), varying)
    counts = len(X) if isinstance(observed, bool) else observed.sum(axis=0)
    variances = bounded.var(axis=0, where=observed) * counts / np.maximum(counts - 1, 1)
    return Scaling(means, np.where(varying, radii * np.sqrt(variances), 1.0), varying)


def _check_spreads(radii: FloatArray) -> None:
    extreme = np.flatnonzero((radii < SMALLEST_SPREAD) | (radii > LARGEST_SPREAD))
    if len(extreme):
        raise ValueError(
            f"X column {extreme[0]} has a range of {2 * radii[extreme[0]]:.3g}, whose square overflows or "
            "underflows; use standardize=True"
        )
