"""A second opinion on the edges, for data whose neighbours are noisy.

Where clusters overlap, a row's few neighbours cannot tell where the border runs. A Gaussian mixture can,
since it pools all rows, but any one mixture may be wrong. Several vote, and the edges they cut weaken.
"""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from scvx import _defaults
from scvx._thinning import evenly
from scvx._typing import FloatArray, IntArray
from scvx.graph._axes import principal_axes
from scvx.graph._graph import Graph
from scvx.graph._knn import WEIGHT_FLOOR
from scvx.graph._metric import tame_rows
from scvx.graph._mixture import Freedom, mixture_labels

_COMPONENTS = (2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 10, 12)
_FREEDOMS: tuple[Freedom, ...] = ("none", "size", "shape")
# These only save time.
_MAX_ROWS, _MAX_AXES = 1000, 10
_ROWS_PER_COMPONENT = 5
# A row this many times further out than most would get a component of its own in every mixture.
_FAR = 10.0


@dataclass(frozen=True, eq=False)
class Consensus:
    """``votes`` has each row's component in each mixture."""

    votes: IntArray
    power: float

    def resampled(self, rows: IntArray) -> "Consensus":
        """For a sample of rows, a sample of the mixtures, so that their doubts show as instability."""
        count = self.votes.shape[1]
        voters = np.random.default_rng(int(rows @ rows)).integers(count, size=count)
        return Consensus(self.votes[rows][:, voters], self.power)

    def reweigh(self, graph: Graph) -> Graph:
        """The same edges, with the same total weight. They must be on the scale that the floor is for."""
        if not graph.n_edges:
            return graph
        first, second = graph.edges.T
        agreement = np.mean(self.votes[first] == self.votes[second], axis=1)
        weights = graph.weights * (agreement**self.power + _defaults.CONSENSUS_FLOOR)
        weights *= graph.weights.sum() / weights.sum()
        return Graph(graph.n, graph.edges, np.maximum(weights, WEIGHT_FLOOR))


def learn_consensus(points: FloatArray, typical: FloatArray, noise_share: float) -> Consensus | None:
    """The votes on ``points`` of mixtures fitted to ``typical`` ones.

    None where neighbours can be trusted: a mixture would cut curved clusters that the graph gets right.
    """
    noisy = _defaults.CONSENSUS_NOISE
    power = float(np.interp(noise_share, (noisy / 3, noisy), (0, _defaults.CONSENSUS_POWER)))
    if not power:
        return None
    sample = tame_rows(typical[evenly(len(typical), _MAX_ROWS)], _FAR)
    counts = [k for k in _COMPONENTS if k * _ROWS_PER_COMPONENT <= len(sample)]
    if not counts:
        return None
    origin = sample.mean(axis=0)
    axes = principal_axes(sample - origin)[1][:, :_MAX_AXES]
    sample, points = (sample - origin) @ axes, (points - origin) @ axes
    votes = [
        mixture_labels(sample, points, k, freedom, seed).astype(np.int8)
        for seed, (k, freedom) in enumerate(zip(counts, cycle(_FREEDOMS)))
    ]
    return Consensus(np.column_stack(votes), power)
