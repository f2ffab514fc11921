"""The results of the network lasso and its trimmed form."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from scvx._typing import FloatArray, IntArray
from scvx.solvers._sequence import FitSequence

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class _Partition:
    labels: IntArray
    centers: FloatArray

    @property
    def centroids(self) -> FloatArray:
        """The parameters of each node, n x p."""
        return self.centers[self.labels]

    @property
    def n_clusters(self) -> int:
        """Number of distinct centroids."""
        return len(self.centers)

    def _scalars(self) -> dict[str, float]:
        names = [field.name for field in fields(self) if field.name not in ("labels", "centers", "dual")]
        return {name: getattr(self, name) for name in [names[0], "n_clusters", *names[1:]]}

    def __repr__(self) -> str:
        shown = (f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in self._scalars().items())
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, eq=False, repr=False)
class NetworkFit(_Partition):
    """A solution of the network lasso, with its certificate.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        Nodes share a label exactly when their centroids are equal. Labels start at 0.
    centers : ndarray of shape (n_clusters, p)
    gamma : float
    objective : float
        The objective at ``centroids``.
    gap : float
        ``(primal - dual) / |primal|``, a bound on the relative excess of ``objective``. NaN unless every
        f_i is strongly convex.
    residual : float
        The larger relative violation of the two optimality conditions, stationarity and complementarity.
        It bounds nothing. NaN for the squared loss, which always has a gap.
    converged : bool
        Whether ``gap``, or without one ``residual``, met the tolerance.
    n_iter : int
    dual : ndarray of shape (m, p), or None
        With ``keep_dual=True``, the feasible dual point in the order of ``graph.edges``. At the optimum a
        node's gradient is the sum of the rows of the edges it starts, less those it ends.

    Examples
    --------
    >>> import scvx
    >>> (fit,) = scvx.network_lasso_path([[0.0], [1.0], [10.0], [11.0]], gammas=1)
    >>> fit.labels
    array([0, 0, 1, 1])
    >>> fit.gap <= 1e-6
    True
    """

    gamma: float
    objective: float
    gap: float
    residual: float
    converged: bool
    n_iter: int
    dual: FloatArray | None


@dataclass(frozen=True, eq=False, repr=False)
class TrimmedFit(_Partition):
    """A solution of the network trimmed lasso, refitted on its partition. It is a local optimum at best.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        Nodes share a label exactly when their centroids are equal. Labels start at 0.
    centers : ndarray of shape (n_clusters, p)
        The minimizer of each cluster's summed loss, with no shrinkage.
    k : int
        The most edges that may be cut.
    n_cuts : int
        The edges whose ends differ.
    feasible : bool
        Whether the cardinality constraint ``n_cuts <= k`` holds.
    objective : float
        The summed loss at ``centroids``.
    gamma : float
    converged : bool
        Whether ADMM met its stopping rule.
    n_iter : int

    Examples
    --------
    >>> import scvx
    >>> chain = scvx.Graph(4, [(0, 1), (1, 2), (2, 3)])
    >>> (fit,) = scvx.trimmed_lasso_path([[0.0], [1.0], [10.0], [11.0]], chain, ks=1)
    >>> fit.labels, fit.n_cuts, fit.feasible
    (array([0, 0, 1, 1]), 1, True)
    """

    k: int
    n_cuts: int
    feasible: bool
    objective: float
    gamma: float
    converged: bool
    n_iter: int

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}; a local optimum only)"


Item = TypeVar("Item", bound=NetworkFit | TrimmedFit)


class NetworkPath(FitSequence[Item]):
    """A sequence of fits, in the order in which their ``gammas`` or ``ks`` were given.

    Examples
    --------
    >>> import scvx
    >>> path = scvx.network_lasso_path([[0.0], [1.0], [10.0], [11.0]], gammas=[0.1, 1, 5])
    >>> path.gammas, path.n_clusters
    (array([0.1, 1. , 5. ]), array([4, 2, 1]))
    >>> path[1].labels
    array([0, 0, 1, 1])
    """

    @property
    def gammas(self) -> FloatArray:
        """The gamma of each fit. On a path of the trimmed lasso it is K that varies, and these are equal."""
        return np.array([fit.gamma for fit in self])

    def to_frame(self) -> "pd.DataFrame":
        """One row per fit, with all its attributes but the arrays."""
        import pandas as pd

        return pd.DataFrame([fit._scalars() for fit in self])

    def __repr__(self) -> str:
        span = f", {self[0].n_clusters} to {self[-1].n_clusters} clusters" if self else ""
        return f"NetworkPath({len(self)} fits{span})"
