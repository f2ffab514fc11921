"""The shortest edges that join the components of a neighbour graph."""

import numpy as np

from scvx._labels import first_members, linked_groups
from scvx._typing import FloatArray, IntArray
from scvx.graph._measures import Measure


def bridging_edges(X: FloatArray, components: IntArray, measure: Measure) -> IntArray:
    """Boruvka's method: join each component to its nearest other one, until one is left."""
    bridges = [np.empty((0, 2), dtype=np.intp)]
    while (count := int(components.max()) + 1) > 1:
        shortest = _shortest_exits(X, components, count, measure)
        bridges.append(shortest)
        components = linked_groups(components[shortest], count)[components]
    return np.concatenate(bridges)


def _shortest_exits(X: FloatArray, components: IntArray, count: int, measure: Measure) -> IntArray:
    """The shortest edge out of each component but the largest, which the others will reach.

    Two components differ in some bit of their number, so 2 log2(count) searches see every foreign row.
    """
    searching = components != np.bincount(components).argmax()
    partner, squared = np.zeros(len(X), dtype=np.intp), np.full(len(X), np.inf)
    for bit in range((count - 1).bit_length()):
        side = (components >> bit) & 1 == 1
        for own in (side, ~side):
            rows, others = np.flatnonzero(own & searching), np.flatnonzero(~own)
            if len(rows):
                found, lengths = measure.nearest(X[rows], X[others], 1)
                closer = lengths[:, 0] < squared[rows]
                partner[rows[closer]], squared[rows[closer]] = others[found[closer, 0]], lengths[closer, 0]
    by_length = np.flatnonzero(searching)[np.argsort(squared[searching], kind="stable")]
    exits = by_length[first_members(components[by_length])]
    return np.column_stack([exits, partner[exits]])
