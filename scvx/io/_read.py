"""The entry point for reading: recognise the format, then read it."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from scvx._validation import as_choice, as_count, require_memory
from scvx._warnings import warn
from scvx.io._cells import TextOptions
from scvx.io._columns import type_columns
from scvx.io._decode import check_encoding, decode
from scvx.io._delimited import split_rows
from scvx.io._excel import read_sheet
from scvx.io._layout import find_layout
from scvx.io._names import RawTable, name_table
from scvx.io._plain import read_plain
from scvx.io._r_objects import read_r_table
from scvx.io._source import ZIP_START, Source, open_source

_R_START = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0")
_R_ASCII_START = re.compile(rb"A\r?\n[23]\r?\n[0-9]{6}\r?\n(131840|197888)\r?\n")  # The versions of R.
_MEMORY_PER_BYTE = 15  # Of text whose every cell becomes a Python string.


def read_table(
    path: str | os.PathLike[str],
    *,
    row_names: str | bool | None = None,
    header: bool | None = None,
    skip: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    na: str | Iterable[str] = (),
    table: str | None = None,
) -> pd.DataFrame:
    r"""Read a table from delimited text, an Excel workbook (.xlsx) or an R file (.rds, .RData).

    The format and every option below are detected. Where a file can be read in two ways, an error or a
    warning names the line and the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file, which may be compressed with gzip, bzip2, xz or zip. The limit is 2 GB, unpacked.
    row_names : str or bool, optional
        The column that holds the row names; True for the first, False for none. By default the first column
        does if it has no name, is distinct text, has a name such as "id", or counts the rows.
    header : bool, optional
        Whether the table starts with column names. Without them the columns are V1, V2, ...
    skip : int, optional
        The number of lines above the table. By default titles and comments are left out, with a warning.
    sep : str, optional
        The character between cells; " " stands for any run of blanks.
    decimal : {".", ","}, optional
    encoding : str, optional
        Of a text file, or of the unmarked strings of an R file.
    na : str or iterable of str
        Further spellings of a missing value, such as "-999".
    table : str, optional
        The sheet of a workbook, the object of an .RData file or R list, or the file in a zip archive.

    Returns
    -------
    DataFrame
        Row names are its index. Every other column of the file is one of its columns. An R ``dist``
        object gives the square table of distances.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous, too large or holds no table.
    OSError
        If it cannot be opened.

    Examples
    --------
    A file with semicolons and decimal commas, as R's ``write.csv2`` writes, needs no options.

    >>> import pathlib, tempfile
    >>> import scvx
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "plots.csv")
    ...     _ = file.write_text("plot;height;mass\nA1;1,5;20\nB1;4,2;NA\n")
    ...     table = scvx.read_table(file)
    >>> table
          height  mass
    plot
    A1       1.5  20.0
    B1       4.2   NaN
    """
    _check_options(row_names, header, sep, decimal)
    skip = None if skip is None else as_count(skip, "skip")
    missing = frozenset([na] if isinstance(na, str) else map(str, na))
    file = Path(path).expanduser()
    try:
        check_encoding(encoding)
        with open_source(file, table) as source:
            raw = _read(source, TextOptions(header, skip, sep, decimal, encoding, missing))
            return name_table(raw, row_names)
    except ValueError as error:
        raise ValueError(" ".join(f"{file.name}: {error}".splitlines())) from error.__cause__


def _read(source: Source, options: TextOptions) -> RawTable:
    header, skip, sep, decimal, encoding, missing = options
    start = source.start(32)
    if _R_START.match(start) or _R_ASCII_START.match(start):
        _refuse_options("an R file", header=header, skip=skip, sep=sep, decimal=decimal)
        return read_r_table(source.content(), source.table, encoding, missing)
    if start.startswith(ZIP_START):
        _refuse_options("a workbook", sep=sep, encoding=encoding)
        rows = [row for row in read_sheet(source.content(), source.table) if row.line > (skip or 0)]
    else:
        _refuse_options("a text file", table=source.table)
        if plain := read_plain(source.stream, options):
            return plain
        advice = "save it as UTF-8, with one row on every line and nothing below the table"
        require_memory(_MEMORY_PER_BYTE * source.size, "reading this file cell by cell", advice)
        rows, sep = split_rows(decode(source.content(), encoding), sep, decimal, skip or 0)
    layout = find_layout(rows, header, has_titles=skip is None)
    for note in layout.notes:
        warn(note)
    return type_columns(layout, decimal, sep, missing)


def _check_options(row_names: object, header: object, sep: object, decimal: object) -> None:
    if not isinstance(row_names, str | bool | None):
        raise ValueError(f"row_names must be the name of a column, True or False, got {row_names!r}")
    as_choice(header, "header", (None, True, False))
    as_choice(decimal, "decimal", (None, ".", ","))
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\\\r\n'):
        raise ValueError(f"sep must be one character other than a quote, backslash or line end, got {sep!r}")


def _refuse_options(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"the option {name!r} does not apply to {kind}")
