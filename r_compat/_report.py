"""Parity with R for every function at once."""

from itertools import chain

import pandas as pd

from ._cases import KINDS, cases, edge_cases, random_cases
from ._compare import compare


def parity_report(seed: int = 0) -> pd.DataFrame:
    """Compare every mirror with its R original on small seeded problems.

    They include ties, duplicates, disconnected graphs, p > n, p = 1, n = 2, gamma = 0 and both norms.

    Parameters
    ----------
    seed : int
        Chooses the problems.

    Returns
    -------
    pandas.DataFrame
        For each function the number of ``calls``, how many ``matched`` in every field, and the
        ``max_rel_diff`` of `compare` over all of them.

    Examples
    --------
    This makes some hundreds of calls to R, and takes a while.

    >>> from scvx import r_compat
    >>> report = r_compat.parity_report()  # doctest: +SKIP
    >>> print((report["matched"] == report["calls"]).all())  # doctest: +SKIP
    True
    """
    rows = []
    for case in chain(*(cases(kind, seed) for kind in KINDS), edge_cases(seed), random_cases()):
        table = compare(case.function, **case.arguments)
        rows.append((case.function, 1, int(table["match"].all()), table["max_rel_diff"].max(skipna=False)))
    calls = pd.DataFrame(rows, columns=["function", "calls", "matched", "max_rel_diff"])
    return calls.groupby("function").agg({"calls": "sum", "matched": "sum", "max_rel_diff": "max"})
