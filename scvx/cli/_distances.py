"""Recognise a table that holds the distances between its rows."""

import numpy as np
import pandas as pd

from scvx.cli._words import count, list_names
from scvx.io._cells import quote

_ROUNDING = 1e-6  # Of the largest distance, as in the estimator.


def find_objects(table: pd.DataFrame, classes: str | None, ignored: set[str]) -> list[str]:
    """The columns that would hold the distances. Classes, or columns to ignore, may stand beside them."""
    numeric = [name for name, dtype in table.dtypes.items() if dtype.kind in "iuf" and name != classes]
    return [str(name) for name in numeric if len(numeric) == len(table) or name not in ignored]


def mirror(square: pd.DataFrame) -> pd.DataFrame:
    """Tables for people often leave one triangle, or the diagonal, blank."""
    given = square.to_numpy(float)
    cells = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(cells, np.where(np.isnan(cells.diagonal()), 0, cells.diagonal()))
    return pd.DataFrame(cells, square.index, square.columns, copy=False)


def why_no_distances(table: pd.DataFrame, objects: list[str]) -> str | None:
    """None if the columns are square, symmetric, not negative, and 0 on the diagonal."""
    if len(objects) != len(table):
        words = [name for name, dtype in table.dtypes.items() if dtype.kind not in "iuf"]
        besides = f" (not all is numbers in {list_names(words, 40)})" if words else ""
        return f"it has {count(len(table), 'row')} and {count(len(objects), 'column')} of numbers{besides}"
    cells = mirror(table[objects]).to_numpy()
    cells = np.where(np.isfinite(cells), cells, np.nan)  # Such cells are refused later, by name.
    if not (slack := _ROUNDING * np.fmax.reduce(np.abs(cells), axis=None, initial=0)):
        return "none of its numbers is above 0"
    for is_wrong, fault in (
        (np.diag(np.abs(cells.diagonal()) > slack), "{row} is {here:g} from itself"),
        (cells < -slack, "{row} is a negative {here:g} from {column}"),
        (np.abs(cells / 2 - cells.T / 2) > slack / 2, "{row} to {column} is {here:.8g}, and back {back:.8g}"),
    ):
        if is_wrong.any():
            i, j = divmod(int(is_wrong.argmax()), len(cells))
            row, column = quote(objects[i]), quote(objects[j])
            return fault.format(row=row, column=column, here=cells[i, j], back=cells[j, i])
    return None
