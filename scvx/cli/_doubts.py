"""Notes on what a file leaves open. Each names the option that settles the matter."""

import shlex
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from scvx.cli._kinds import FEW_CODES, MOST_CODES, has_few_codes
from scvx.cli._words import list_names
from scvx.io._cells import MISSING_NUMBER, quote


def doubt_codes(numbers: dict[str, "pd.Series[Any]"], kept: set[str], last: str) -> list[str]:
    """Text files do not say which numbers are codes, so point out a few that may be, among measurements."""
    coded = [name for name, c in numbers.items() if has_few_codes(c, min(len(c) / 3, MOST_CODES))]
    if len(coded) == len(numbers):
        return []
    if coded == [last] and last not in kept:
        return [
            f"The last column, {quote(last)}, has only a few whole values but is used as a feature; "
            "if they are classes, pass --classes with its name."
        ]
    if few := [name for name in coded if name not in kept and numbers[name].nunique() <= FEW_CODES]:
        return [
            f"Only a few whole values in {list_names(few, 50)}. The file does not mark them as categories, "
            "so they count as numbers; if they are categories, name the columns with --categories."
        ]
    return []


def doubt_levels(categories: dict[str, "pd.Series[Any]"]) -> list[str]:
    """A word such as "None" may be a level or a gap, and "Red" beside "red" may be a slip."""
    gaps, twins = [], []
    for name, column in categories.items():
        spellings: dict[str, str] = {}
        for level in map(str, column.dropna().unique()):
            if level in MISSING_NUMBER:
                gaps.append(
                    f"{quote(level)} in {quote(name)} counts as a category; if it marks a missing value, "
                    f"pass --na {shlex.quote(level)}."
                )
            plain = unicodedata.normalize("NFKC", level).casefold().strip().rstrip(".,;")
            if (first := spellings.setdefault(plain, level)) != level:
                twins.append(f"{quote(first)} and {quote(level)} in {quote(name)} count as two categories.")
    return gaps[:1] + twins[:1]


def doubt_square(table: pd.DataFrame, objects: list[str], fault: str | None) -> list[str]:
    """For a table that is, or is nearly, one of distances, but whose columns are used as features."""
    if not fault:
        return [
            "The table looks like distances, but the options make its columns features; "
            "--metric precomputed clusters by the distances."
        ]
    if not len(objects) == len(table) > 2:
        return []
    gaps, above = table[objects].isna().to_numpy(), np.triu_indices(len(table), 1)
    if objects == list(map(str, table.index)) or gaps[above].all() or gaps.T[above].all():
        return [f"The table is laid out like one of distances, but was not taken for one: {fault}."]
    return []
