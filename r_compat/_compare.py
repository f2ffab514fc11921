"""The differences between a mirror's result and R's, field by field."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from scvx import r_random
from scvx._validation import as_choice, as_scalar

from ._originals import MIRRORS, original, without_side_effects
from ._session import evaluate_in_r

_EXACT = 1e-9
_S_ADMM = 1e-6  # R solves an inner problem of S-ADMM by iteration, and no more closely than this.


def compare(
    function: str | Callable[..., Any], /, *args: Any, tolerance: float | None = None, **kwargs: Any
) -> pd.DataFrame:
    """Run a mirror and its R original on the same arguments, and tabulate the differences.

    Warnings of both are silenced. Random draws are compared after seeding both streams alike, and the
    streams are put back afterwards.

    Parameters
    ----------
    function : callable or str
        A mirror such as ``scvx.cvxclust``, its namesake in `scvx.r_compat`, or its name.
    *args, **kwargs
        Its arguments. ``r_quirks`` goes to the mirror alone.
    tolerance : float, optional
        The largest relative difference that counts as a match: 1e-9 by default, and 1e-6 for S-ADMM.

    Returns
    -------
    pandas.DataFrame
        A row for each field but ``call``, or one row "value". Its columns are ``shape`` and ``r_shape``;
        ``max_abs_diff``; ``max_rel_diff``, the largest ``|ours - R's| / (1 + |R's|)``; and ``match``.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 1.0, 5.0, 6.0]]
    >>> w = scvx.kernel_weights(X, phi=0.1)
    >>> table = scvx.r_compat.compare(scvx.cvxclust, X, w, gamma=[0.5, 2], nu=0.25)
    >>> table[["shape", "match"]]
                shape  match
    field
    U       (2, 1, 4)   True
    V       (2, 1, 6)   True
    Lambda  (2, 1, 6)   True
    nGamma         ()   True
    iters        (2,)   True
    """
    name = as_choice(getattr(function, "__name__", function), "function", sorted(MIRRORS))
    mirror, package = MIRRORS[name]
    with without_side_effects(), _keeping_the_stream_of_r():
        if package == "stats":
            r_random.set_seed(1)
            original(r_random.set_seed)(1)
        theirs = original(mirror)(*args, **{key: kwargs[key] for key in kwargs if key != "r_quirks"})
        ours = mirror(*args, **kwargs)
        if name == "set_seed":
            ours, theirs = r_random.runif(10), original(r_random.runif)(10)
    return differences(ours, theirs, tolerance)


@contextlib.contextmanager
def _keeping_the_stream_of_r() -> Iterator[None]:
    saved = evaluate_in_r('mget(intersect(".Random.seed", ls(globalenv(), all.names = TRUE)), globalenv())')
    try:
        yield
    finally:
        evaluate_in_r("list2env(saved, globalenv())", saved=saved)


def differences(ours: Any, theirs: Any, tolerance: float | None = None) -> pd.DataFrame:
    """The table of `compare` for two results. It needs no R."""
    if not isinstance(theirs, Mapping):
        ours, theirs = {"value": ours}, {"value": theirs}
    if tolerance is None:
        tolerance = _S_ADMM if "eva" in theirs else _EXACT
    rows = {field: _difference(ours.get(field), theirs.get(field)) for field in {**theirs, **ours}}
    columns = ["shape", "r_shape", "max_abs_diff", "max_rel_diff"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="field"), columns)
    table["match"] = table["max_rel_diff"] <= as_scalar(tolerance, "tolerance", minimum=0)
    return table.drop(index="call", errors="ignore")


def _difference(ours: Any, theirs: Any) -> tuple[tuple[int, ...], tuple[int, ...], float, float]:
    ours, theirs = (
        np.asarray(value.toarray() if sparse.issparse(value) else value) for value in (ours, theirs)
    )
    if ours.shape != theirs.shape or not {ours.dtype.kind, theirs.dtype.kind} <= set("biuf"):
        distance = 0.0 if np.array_equal(ours, theirs) else np.inf
        return ours.shape, theirs.shape, distance, distance
    gaps = np.abs(ours.astype(float) - theirs)
    return ours.shape, theirs.shape, gaps.max(initial=0), (gaps / (1 + np.abs(theirs))).max(initial=0)
