"""Choosing one partition from a path of the network lasso or its trimmed form.

Both paths shed stray nodes as tiny clusters, so a fit offers its K largest clusters, and the other nodes join
them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scvx._labels import renumber
from scvx._network._fits import NetworkFit, TrimmedFit
from scvx._network._problem import NetworkProblem
from scvx._typing import FloatArray, IntArray
from scvx.losses._blocks import group_sums

_MAX_STRAY_SHARE, _MIN_CLUSTER_SHARE = 0.25, 0.01
_MAX_CLUSTERS = 20


@dataclass(frozen=True, eq=False)
class Choice:
    """A partition drawn from the fit at ``index``. ``kept`` holds the fit's label of each of its clusters."""

    index: int
    labels: IntArray
    kept: IntArray
    stray_share: float
    loss: float


class Chooser:
    """``masses`` counts the rows behind each node. With ``by_loss``, a low loss outranks few strays."""

    def __init__(
        self,
        problem: NetworkProblem,
        fits: Sequence[NetworkFit | TrimmedFit],
        masses: FloatArray,
        *,
        by_loss: bool,
    ) -> None:
        self._problem, self._fits, self._masses, self._by_loss = problem, fits, masses, by_loss
        firsts = {fit.labels.tobytes(): index for index, fit in reversed(list(enumerate(fits)))}
        self._sizes = {index: np.bincount(fits[index].labels, masses) for index in sorted(firsts.values())}
        self._losses: dict[bytes, float] = {}
        self._costs: dict[tuple[int, int], FloatArray] = {}

    def with_clusters(self, count: int) -> Choice:
        """The best partition with ``count`` clusters, or with as many as the path has."""
        count = min(count, max(map(len, self._sizes.values())))
        strays = self._stray_shares(count, self._least_size(count)) or self._stray_shares(count, 0)
        limit = min(strays.values()) + (_MAX_STRAY_SHARE if self._by_loss else 0)
        choices = (self._absorb(index, count, share) for index, share in strays.items() if share <= limit)
        return min(choices, key=lambda choice: (choice.loss, choice.stray_share))

    def by_criterion(self, criterion: Callable[[Choice], float]) -> Choice:
        """The partition with the lowest ``criterion`` among the numbers of clusters that the path shows."""
        most = min(max(2, math.isqrt(int(self._masses.sum()))), _MAX_CLUSTERS)
        shown = [
            count
            for count in range(3, most + 1)
            if min(self._stray_shares(count, self._least_size(count)).values(), default=1) <= _MAX_STRAY_SHARE
        ]
        return min(map(self.with_clusters, [1, 2, *shown]), key=criterion)

    def _least_size(self, count: int) -> float:
        total = float(self._masses.sum())
        return min(max(2, _MIN_CLUSTER_SHARE * total), total / (4 * count))

    def _stray_shares(self, count: int, least_size: float) -> dict[int, float]:
        """For each fit with ``count`` clusters of that size, the share of the rows outside its largest."""
        return {
            index: float(np.sort(sizes)[:-count].sum() / sizes.sum())
            for index, sizes in self._sizes.items()
            if np.count_nonzero(sizes >= least_size) >= count
        }

    def _absorb(self, index: int, count: int, stray_share: float) -> Choice:
        fit, loss = self._fits[index], self._problem.loss
        kept = np.argsort(-self._sizes[index], kind="stable")[:count]
        owners = np.full(fit.n_clusters, -1)
        owners[kept] = np.arange(count)
        if count < fit.n_clusters:
            costs = np.column_stack([self._cost(index, cluster) for cluster in kept])
            _spread(owners, fit.labels[self._problem.edges], costs)
        labels = renumber(owners[fit.labels])
        key = labels.tobytes()
        if key not in self._losses:
            self._losses[key] = loss.total(loss.refitted(labels))
        in_order = np.empty_like(kept)
        in_order[labels] = kept[owners[fit.labels]]
        return Choice(index, labels, in_order, stray_share, self._losses[key])

    def _cost(self, index: int, cluster: int) -> FloatArray:
        """The loss of each cluster of a fit at the centre of one."""
        if (index, cluster) not in self._costs:
            fit, loss = self._fits[index], self._problem.loss
            values = loss.values(np.broadcast_to(fit.centers[cluster], loss.shape))
            self._costs[index, cluster] = group_sums(values, fit.labels)
        return self._costs[index, cluster]


def _spread(owners: IntArray, links: IntArray, costs: FloatArray) -> None:
    """Give each cluster without an owner the cheapest that it touches, wave by wave; failing that, any."""
    sources, targets = np.concatenate([links, links[:, ::-1]]).T
    while (pending := owners[targets] < 0).any():
        sources, targets = sources[pending], targets[pending]
        owned = owners[sources] >= 0
        if not owned.any():
            break
        touches = np.zeros(costs.shape, dtype=bool)
        touches[targets[owned], owners[sources[owned]]] = True
        reached = touches.any(axis=1)
        owners[reached] = np.where(touches[reached], costs[reached], np.inf).argmin(axis=1)
    owners[owners < 0] = costs[owners < 0].argmin(axis=1)
