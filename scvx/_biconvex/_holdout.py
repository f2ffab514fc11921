"""Choose lam and gamma of biconvex clustering by how well they predict held-out entries."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scvx._biconvex._descent import descend
from scvx._biconvex._settings import MAX_ITER, TOL, Settings, make_settings
from scvx._biconvex._table import Table, make_table
from scvx._progress import progress_bar
from scvx._typing import BoolArray, FloatArray, Seed
from scvx._validation import as_flag, as_generator, as_grid, as_matrix, as_scalar
from scvx._warnings import warn_convergence
from scvx.graph._graph import Graph

_LAMS_TIMES_P = np.array([0.2, 1, 5, 25])
_GAMMAS = np.array([0.1, 1, 10, 100])
_MIN_ROWS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Holdout:
    """The error on held-out entries at each grid point, and the point where it is lowest.

    Attributes
    ----------
    table : DataFrame
        One row per grid point, with gamma varying fastest: ``lam``, ``gamma``, the mean squared ``error``,
        the standard error of its excess over the lowest (``excess_se``), the ``n_features`` kept, ``n_iter``
        and ``converged``.
    best_index : int
        The chosen row of ``table``.
    baseline : float
        The error of predicting each entry by its column's mean.
    held_out : boolean ndarray of shape (n, p)

    Examples
    --------
    >>> import scvx
    >>> X = scvx.datasets.make_corners(60, n_noise=3, random_state=0).X
    >>> tuned = scvx.biconvex_holdout(X, lams=0.2, gammas=[1, 100], random_state=0)
    >>> tuned.table["gamma"].tolist()
    [1.0, 100.0]
    >>> tuned.held_out.sum(axis=0)  # A tenth of each column.
    array([6, 6, 6, 6, 6])
    """

    table: pd.DataFrame
    best_index: int
    baseline: float
    held_out: BoolArray

    @property
    def lam(self) -> float:
        """The chosen lam."""
        return float(self.table["lam"].iloc[self.best_index])

    @property
    def gamma(self) -> float:
        """The chosen gamma."""
        return float(self.table["gamma"].iloc[self.best_index])

    def to_frame(self) -> pd.DataFrame:
        """A copy of ``table``."""
        return self.table.copy()

    def __repr__(self) -> str:
        error = self.table["error"].iloc[self.best_index]
        point = f"lam={self.lam:.4g}, gamma={self.gamma:.4g}"
        return f"Holdout({point}, error={error:.4g}, baseline={self.baseline:.4g})"


def biconvex_holdout(
    X: ArrayLike,
    lams: ArrayLike | None = None,
    gammas: ArrayLike | None = None,
    *,
    share: float = 0.1,
    n_neighbors: int = 5,
    max_iter: int = MAX_ITER,
    tol: float | None = TOL,
    affinity: str | Graph = "adaptive",
    sweep: str = "directed",
    reentry: bool = False,
    standardize: bool = True,
    random_state: Seed = None,
    progress: bool | None = None,
) -> Holdout:
    """Minimise the squared error of the centroids on entries left out of the fit (Chakraborty and Xu, D.3).

    The held-out entries take no part in the scaling, the neighbours or the objective. The criterion rewards
    good prediction of every column, which is not always the best partition.

    Parameters
    ----------
    X : array_like of shape (n, p)
    lams : array_like, optional
        By default 0.2, 1, 5 and 25, each over p.
    gammas : array_like, optional
        By default 0.1, 1, 10 and 100. The grid is every lam with every gamma.
    share : float
        Of each column's entries to hold out, rounded down to at least one; at most 0.5.
    n_neighbors, max_iter, tol, affinity, sweep, reentry, standardize
        As in ``BiconvexClustering``.
    random_state : int, Generator or None
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook once a run has taken two seconds.

    Returns
    -------
    Holdout
        The ``table`` of errors, and the chosen ``lam`` and ``gamma``.

    Examples
    --------
    >>> import scvx
    >>> X = scvx.datasets.make_corners(60, n_noise=3, random_state=0).X
    >>> tuned = scvx.biconvex_holdout(X, lams=[0.02, 0.2], gammas=[1, 100], random_state=0)
    >>> len(tuned.table)
    4
    >>> model = scvx.BiconvexClustering(lam=tuned.lam, gamma=tuned.gamma).fit(X)
    """
    data = as_matrix(X, "X")
    held_out = _draw(
        data.shape, as_scalar(share, "share", minimum=0, exclusive=True, maximum=0.5), random_state
    )
    table, scaling = make_table(data, as_flag(standardize, "standardize"), ~held_out)
    if not scaling.varying.any():
        raise ValueError("X has no column that varies once entries are held out, so there is nothing to tune")
    options = {"n_neighbors": n_neighbors, "max_iter": max_iter, "tol": tol}
    variant = {"affinity": affinity, "sweep": sweep, "reentry": reentry}
    grid = [
        make_settings(table.X.shape, lam=lam, gamma=gamma, **options, **variant)
        for lam, gamma in itertools.product(
            _LAMS_TIMES_P / table.X.shape[1] if lams is None else as_grid(lams, "lams"),
            _GAMMAS if gammas is None else as_grid(gammas, "gammas"),
        )
    ]
    hidden = held_out[:, scaling.varying]
    truth = scaling.apply(data)[:, scaling.varying][hidden]
    rows, losses = zip(
        *(_score(table, settings, hidden, truth) for settings in progress_bar(grid, "hold-out", progress)),
        strict=True,
    )
    scores = pd.DataFrame(rows)
    best = int(scores["error"].argmin())
    scores.insert(3, "excess_se", [np.std(loss - losses[best]) / np.sqrt(len(loss)) for loss in losses])
    result = Holdout(scores, best, float(np.mean(truth**2)), held_out)
    if tol is not None and not scores["converged"].iloc[result.best_index]:
        warn_convergence(
            f"The fit at the chosen lam = {result.lam:.4g} and gamma = {result.gamma:.4g} stopped at "
            f"max_iter = {max_iter}; see the column 'converged', and raise max_iter"
        )
    return result


def _draw(shape: tuple[int, ...], share: float, random_state: Seed) -> BoolArray:
    """The same number of entries from each column, so that their residuals can be compared."""
    n = shape[0]
    if n < _MIN_ROWS:
        raise ValueError(f"X must have at least {_MIN_ROWS} rows to hold entries out, got {n}")
    held_out = np.zeros(shape, dtype=bool)
    held_out[: max(int(share * n), 1)] = True
    return as_generator(random_state).permuted(held_out, axis=0)


def _score(
    table: Table, settings: Settings, hidden: BoolArray, truth: FloatArray
) -> tuple[dict[str, Any], FloatArray]:
    end = descend(table, settings)
    squared = (end.centroids[hidden] - truth) ** 2
    row = {
        "lam": settings.lam,
        "gamma": settings.gamma,
        "error": squared.mean(),
        "n_features": np.count_nonzero(end.weights),
        "n_iter": len(end.objectives),
        "converged": end.converged,
    }
    return row, squared
