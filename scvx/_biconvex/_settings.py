"""The checked options of the iteration."""

from dataclasses import dataclass
from typing import Any

from scvx._validation import as_choice, as_count, as_flag, as_scalar, require_memory
from scvx.graph._graph import Graph, as_graph

MAX_ITER, TOL = 1000, 1e-3
# Beyond these, the weight step cancels and the sweep overflows.
_MAX_LAM, _MAX_GAMMA = 1e8, 1e50
_BYTES_PER_NEIGHBOR = 160
_LARGEST_DEFAULT_LAM = 0.1


@dataclass(frozen=True)
class Settings:
    """See ``BiconvexClustering``."""

    lam: float
    gamma: float
    n_neighbors: int
    affinity: str | Graph
    sweep: str
    reentry: bool
    max_iter: int
    tol: float | None

    def is_met(self, change: float) -> bool:
        return self.tol is not None and change <= self.tol


def make_settings(
    shape: tuple[int, ...],
    *,
    lam: Any,
    gamma: Any,
    n_neighbors: Any,
    affinity: Any,
    sweep: Any,
    reentry: Any,
    max_iter: Any,
    tol: Any,
) -> Settings:
    """Check the options for a Table of this shape."""
    n, p = shape
    k = min(as_count(n_neighbors, "n_neighbors", minimum=1), n - 1)
    require_memory(_BYTES_PER_NEIGHBOR * n * k, f"n_neighbors = {k:,} on {n:,} rows", "use fewer")
    if isinstance(affinity, str):
        affinity = as_choice(affinity, "affinity", ("adaptive", "fixed"))
    else:
        affinity = as_graph(affinity, n, "affinity, if not 'adaptive' or 'fixed',")
    return Settings(
        _default_lam(p) if lam is None else as_scalar(lam, "lam", minimum=0, maximum=_MAX_LAM),
        as_scalar(gamma, "gamma", minimum=0, maximum=_MAX_GAMMA),
        k,
        affinity,
        as_choice(sweep, "sweep", ("directed", "symmetric")),
        as_flag(reentry, "reentry"),
        as_count(max_iter, "max_iter", minimum=1),
        None if tol is None else as_scalar(tol, "tol", minimum=0),
    )


def _default_lam(p: int) -> float:
    """With lam = 1 / p, a feature is dropped when its residual is about three times the typical one."""
    return min(1 / max(p, 1), _LARGEST_DEFAULT_LAM)
