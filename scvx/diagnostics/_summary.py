"""A titled set of tables and notes, shown as text, HTML or LaTeX."""

import html
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from scvx._validation import as_count

_MAX_ROWS, _MAX_COLUMNS, _TEXT_WIDTH = 20, 12, 88
_LAYOUT = {"txt_fmt": {"colsep": "  "}, "header_align": "r", "data_aligns": "r"}
_LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    # After a line break, [ and * would be read as its options.
    | {character: "{" + character + "}" for character in "[]*"}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
)


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Tables and notes that describe a result. ``summary[name]`` is ``summary.tables[name]``.

    Long and wide tables are cut for display only. An index is shown unless it is pandas' unnamed default.

    Attributes
    ----------
    title : str
    tables : dict of str to DataFrame
    notes : list of str

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> summary = scvx.recovery_interval(X, [0, 0, 1, 1]).summary()
    >>> list(summary.tables)
    ['Interval', 'Assumptions', 'Clusters']
    >>> summary["Clusters"]["size"].tolist()
    [2, 2]
    """

    title: str
    tables: dict[str, pd.DataFrame]
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def as_text(self, max_rows: int | None = _MAX_ROWS) -> str:
        """Plain text, with at most ``max_rows`` rows of each table; None shows every row and column."""
        title = _one_line(self.title)
        parts = [f"{title}\n{'=' * len(title)}"]
        parts += [f"{name}\n{table.as_text()}" for name, table in self._render(_one_line, max_rows)]
        notes = [
            textwrap.fill(_one_line(note), _TEXT_WIDTH, initial_indent="- ", subsequent_indent="  ")
            for note in self.notes
        ]
        return "\n\n".join([*parts, "\n".join(["Notes", *notes])] if notes else parts)

    def as_html(self, max_rows: int | None = _MAX_ROWS) -> str:
        """An HTML fragment, cut like ``as_text``."""
        parts = [f"<h3>{_html(self.title)}</h3>"]
        parts += [f"<h4>{name}</h4>\n{table.as_html()}" for name, table in self._render(_html, max_rows)]
        if self.notes:
            parts += ["<ul>", *(f"<li>{_html(note)}</li>" for note in self.notes), "</ul>"]
        return "\n".join(parts)

    def as_latex(self, max_rows: int | None = _MAX_ROWS) -> str:
        """A LaTeX fragment that needs the booktabs package, cut like ``as_text``."""
        parts = [rf"\subsection*{{{_latex(self.title)}}}"]
        for name, table in self._render(_latex, max_rows):
            # statsmodels escapes only some characters, and only in some columns.
            parts += [rf"\subsubsection*{{{name}}}", table.as_latex_tabular(replacements={})]
        if self.notes:
            parts += [
                r"\begin{itemize}",
                *(rf"\item {_latex(note)}" for note in self.notes),
                r"\end{itemize}",
            ]
        return "\n".join(parts)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _render(self, escape: Callable[[str], str], max_rows: int | None) -> list[tuple[str, SimpleTable]]:
        limits = (
            (None, None) if max_rows is None else (as_count(max_rows, "max_rows", minimum=1), _MAX_COLUMNS)
        )
        rendered = []
        for name, table in self.tables.items():
            shown = table.iloc[: limits[0], : limits[1]]
            cuts = [
                f"first {kept:,} of {total:,} {axis}"
                for kept, total, axis in zip(shown.shape, table.shape, ("rows", "columns"), strict=True)
                if kept < total
            ]
            heading = f"{name} ({', '.join(cuts)})" if cuts else str(name)
            rendered.append((escape(heading), _simple_table(shown, escape)))
        return rendered


def value_table(values: Mapping[str, object]) -> pd.DataFrame:
    """Named values of mixed types, as one column called "value"."""
    return pd.Series(values, dtype=object).to_frame("value")


def assumption_table(assumptions: Mapping[str, tuple[bool | None, str]]) -> pd.DataFrame:
    """Whether each assumption of a theorem holds (None: it cannot be checked), and what was found."""
    table = pd.DataFrame(assumptions.values(), pd.Index(assumptions, name="assumption"), ["holds", "found"])
    return table.astype({"holds": "boolean"})


def _simple_table(table: pd.DataFrame, escape: Callable[[str], str]) -> SimpleTable:
    if table.empty:
        return SimpleTable([["none"]])
    rows = [[escape(_format(cell)) for cell in row] for row in table.itertuples(index=False, name=None)]
    headers = [escape(_format(column)) for column in table.columns]
    index = table.index
    if isinstance(index, pd.RangeIndex) and index.name is None and (index.start, index.step) == (0, 1):
        return SimpleTable(rows, headers, **_LAYOUT)
    simple = SimpleTable(rows, headers, [escape(_format(label)) for label in index], **_LAYOUT)
    corner = simple[0][0]
    corner.data = escape(", ".join(str(name) for name in index.names if name is not None))
    corner.datatype = "stub"
    return simple


def _format(cell: Any) -> str:
    if isinstance(cell, tuple):
        return ", ".join(map(_format, cell))
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return "-"
    return f"{cell + 0.0:.6g}" if isinstance(cell, float | np.floating) else str(cell)


def _one_line(text: str) -> str:
    """Control characters would break a row, or drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def _html(text: str) -> str:
    return html.escape(_one_line(text))


def _latex(text: str) -> str:
    return _one_line(text).translate(_LATEX_ESCAPES)
