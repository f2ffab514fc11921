"""The result of solving for several values of gamma."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from scvx._typing import FloatArray
from scvx._warnings import warn
from scvx.solvers._fit import Fit
from scvx.solvers._linkage import count_splits, linkage_matrix, nest
from scvx.solvers._sequence import FitSequence

if TYPE_CHECKING:
    import pandas as pd


class Path(FitSequence[Fit]):
    """A sequence of fits to one data set. Each holds its labels and cluster centres, not n x p centroids.

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]]
    >>> path = scvx.solve_path(X, scvx.Graph.complete(4), [0.1, 1, 10])
    >>> path
    Path(3 fits, gamma from 0.1 to 10, 4 to 1 clusters)
    >>> path[1].labels.tolist()
    [0, 0, 1, 1]
    >>> path.linkage()[:, 2].tolist()  # The gamma of each merge.
    [1.0, 1.0, 10.0]
    """

    @property
    def gammas(self) -> FloatArray:
        """The gamma of each fit."""
        return np.array([fit.gamma for fit in self])

    def to_frame(self) -> "pd.DataFrame":
        """One row per fit: parameters, numbers of clusters and features, objective, gap and iterations."""
        import pandas as pd

        columns = ["gamma", "gamma2", "n_clusters", "n_features", "objective", "gap", "converged", "n_iter"]
        rows = [
            (
                f.gamma,
                f.gamma2,
                f.n_clusters,
                int(f.features.sum()),
                f.objective,
                f.gap,
                f.converged,
                f.n_iter,
            )
            for f in self
        ]
        return pd.DataFrame(rows, columns=columns)

    def linkage(self) -> FloatArray:
        """The path as a tree for ``scipy.cluster.hierarchy``, with gamma as the height.

        Two rows join at the first gamma of the path from which they stay together. A tree cannot show a
        cluster that splits again, nor a path that stops short of one cluster: either gives a warning.
        """
        if len({fit.gamma2 for fit in self}) != 1:
            raise ValueError("linkage needs a path of one or more fits with the same gamma2")
        fits = sorted(self, key=lambda fit: fit.gamma)
        splits = [
            after.gamma for before, after in pairwise(fits) if count_splits(before.labels, after.labels)
        ]
        if splits:
            warn(
                f"The tree hides a split: clusters come apart at {len(splits)} of the path's gammas, "
                f"first at gamma={splits[0]:.6g}. It shows each merge from the gamma at which it lasts."
            )
        partitions, heights = nest([fit.labels for fit in fits]), [fit.gamma for fit in fits]
        if fits[-1].n_clusters > 1:
            partitions.append(np.zeros_like(partitions[0]))
            heights.append(2 * heights[-1] or 1.0)
            warn(
                f"The path ends in {fits[-1].n_clusters} clusters; the tree joins them at the arbitrary "
                f"height {heights[-1]:.6g}. A connected graph and gammas=None give the whole tree."
            )
        return linkage_matrix(partitions, heights)

    def __repr__(self) -> str:
        if not self:
            return "Path(0 fits)"
        first, last = self[0], self[-1]
        return (
            f"Path({len(self)} fits, gamma from {first.gamma:.4g} to {last.gamma:.4g}, "
            f"{first.n_clusters} to {last.n_clusters} clusters)"
        )
