"""The result of stability selection."""

import math
from dataclasses import dataclass

import pandas as pd

from scvx._typing import IntArray


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """How stable the clusters are at each grid point, and the point chosen.

    Attributes
    ----------
    table : DataFrame
        One row per grid point, with gamma2 varying fastest:

        - ``gamma``, ``gamma2``, and the ``n_clusters`` and ``n_features`` of the full data there;
        - ``instability``, the share of pairs of rows on which two bootstrap fits disagree;
        - ``corrected``, the same relative to chance: 0 is full agreement and 1 is chance;
        - their standard errors over the bootstrap pairs, ``instability_se`` and ``corrected_se``;
        - ``jaccard``, the mean Jaccard index of the cluster that the bootstrap fits recover worst;
        - ``separation``, a z-score of the narrowest gap between neighbouring clusters, where cutting a
          uniform distribution scores about 0;
        - ``entropy`` of the cluster sizes, which is log K for K equal clusters;
        - ``leak``, the share of a cluster's edge weight that leads to other clusters, on average;
        - ``score``, by which the levels are ranked. It rises with stability and entropy, and falls with leak.
    best_index : int
        The chosen row of ``table``.
    stable : bool
        Whether the data have clusters: ``p_value`` is at most ``alpha``, and some grid point has two or
        more. If not, the chosen point has one cluster if any has.
    labels : ndarray of shape (n,)
        The clusters of the full data at the chosen point.
    cluster_jaccard : Series
        The mean Jaccard index of each of these clusters with its closest match in a bootstrap fit.
    feature_frequency : Series
        The share of bootstrap fits that kept each feature at the chosen point.
    n_pairs : int
    p_value : float
        Of the hypothesis that the rows are a single cloud. NaN if it was not tested.
    alpha : float
        The level of that test.
    ranking : tuple of int
        The rows of ``table`` that ``candidates`` shows.

    Examples
    --------
    >>> import numpy as np
    >>> import scvx
    >>> X = np.random.default_rng(0).normal(size=(60, 2)) + np.repeat([[0, 0], [9, 0], [0, 9]], 20, axis=0)
    >>> result = scvx.stability_selection(X, n_pairs=5, random_state=0)
    >>> result.candidates["n_clusters"].tolist()[0]
    3
    >>> bool(result.cluster_jaccard.min() > 0.9)
    True
    """

    table: pd.DataFrame
    best_index: int
    stable: bool
    labels: IntArray
    cluster_jaccard: "pd.Series[float]"
    feature_frequency: "pd.Series[float]"
    n_pairs: int
    # Results saved by version 0.1 lack these three, and find them here.
    p_value: float = math.nan
    alpha: float = math.nan
    ranking: tuple[int, ...] | None = None

    @property
    def candidates(self) -> pd.DataFrame:
        """The best row of ``table`` for each number of clusters above one, best first."""
        if self.ranking is not None:
            return self.table.iloc[list(self.ranking)]
        ranked = self.table[self.table["n_clusters"] > 1].sort_values("corrected", kind="stable")
        return ranked.drop_duplicates("n_clusters")

    @property
    def gamma(self) -> float:
        """The chosen gamma."""
        return float(self.table["gamma"].iloc[self.best_index])

    @property
    def gamma2(self) -> float:
        """The chosen gamma2."""
        return float(self.table["gamma2"].iloc[self.best_index])

    @property
    def n_clusters(self) -> int:
        """The number of clusters at the chosen point."""
        return int(self.table["n_clusters"].iloc[self.best_index])

    def to_frame(self) -> pd.DataFrame:
        """A copy of ``table``."""
        return self.table.copy()

    def __repr__(self) -> str:
        tested = "" if math.isnan(self.p_value) else f"p_value={self.p_value:.2g}, "
        ranked = self.candidates.head(3)
        listed = ", ".join(
            f"{count} clusters (corrected={corrected:.2f})"
            for count, corrected in zip(ranked["n_clusters"], ranked["corrected"], strict=True)
        )
        chosen = f"gamma={self.gamma:.4g}, gamma2={self.gamma2:.4g}, n_clusters={self.n_clusters}"
        verdict = chosen if self.stable else "no stable structure"
        return f"Stability({verdict}, {tested}candidates: {listed or 'none'})"
