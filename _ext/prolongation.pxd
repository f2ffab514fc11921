# From a change of the flow between groups of nodes to a change of the flow on the edges themselves.

from libc.math cimport fabs, sqrt

from arena cimport Arena, doubles, ints
from contraction cimport Clusters, one_lane
from level cimport Level, Penalty
from momentum cimport Run, restart
from rows cimport add_scaled, dual_length, row_length, width
from spanning cimport Forest, route
from sweeps cimport Sweep, sweep_lane

cdef enum:
    INNER_SWEEPS = 3


cdef inline double share_of_way(
    const double* before, const double* after, Py_ssize_t p, double radius, int norm
) noexcept nogil:
    """The share that `after` has covered of the straight way from `before` to the boundary of the ball."""
    cdef double length = 0, outward = 0, room = 1, scale = 1 / radius, start, step, root, share
    cdef Py_ssize_t k
    if norm == 2:
        for k in range(p):
            start, step = scale * before[k], scale * (after[k] - before[k])
            length, outward, room = length + step * step, outward + step * start, room - start * start
        room = max(room, 0.0)
        root = sqrt(outward * outward + length * room)
        share = (root + outward) / room if outward > 0 else length / (root - outward)
    else:  # At most this, by the triangle inequality.
        for k in range(p):
            length += fabs(after[k] - before[k])
        share = length / max(radius - dual_length(before, p, norm), 0.0)
    return 0.0 if length == 0 else share if share < 1 else 1.0


cdef inline void hand_back(
    width* tag, Run* r, Clusters c, Level coarse, double* before, const double* after, double* shares
) noexcept nogil:
    """Share the change of each coarse edge among the edges that it sums. It overwrites `before`.

    The coarse dual went some share of the way to a point on the boundary of its ball. Each edge goes the same
    share of the way to that point of its own ball. So it stays feasible, and takes what it has room for.
    """
    cdef Level g = r.level[0]
    cdef Penalty h = r.penalty
    cdef Py_ssize_t p = row_length(tag, g.p), position, edge, image, i, j, k
    cdef const double* inverse_mass = r.sweep.inverse_mass
    cdef double* dual = r.dual
    cdef double* u = r.centroids
    cdef double* pulls = before  # The share times that point.
    cdef double radius, share = 0, part, change, head_share, tail_share
    for image in range(coarse.m):
        radius = h.gamma * coarse.weights[image]
        if h.norm != 1:
            share = share_of_way(before + image * p, after + image * p, p, radius, h.norm)
        for k in range(image * p, (image + 1) * p):
            shares[k] = share_of_way(before + k, after + k, 1, radius, 2) if h.norm == 1 else share
            pulls[k] = after[k] - before[k] + shares[k] * before[k]
    for position in range(c.n_cut):
        edge, image = c.cut[position], c.images[position]
        i, j = g.edges[2 * edge], g.edges[2 * edge + 1]
        head_share, tail_share = inverse_mass[i], inverse_mass[j]
        part = (2 * (c.labels[i] < c.labels[j]) - 1) * (g.weights[edge] / coarse.weights[image])
        for k in range(p):
            change = part * pulls[image * p + k] - shares[image * p + k] * dual[edge * p + k]
            dual[edge * p + k] += change
            u[i * p + k] += head_share * change
            u[j * p + k] -= tail_share * change


cdef inline int level_groups(width* tag, Run* r, Arena* arena, Clusters* c) except -1 nogil:
    """Carry the new flow through the groups, by sweeps over their inner edges alone.

    A sweep over all edges would instead send much of it back where it came from.
    """
    cdef Level g = r.level[0]
    cdef Py_ssize_t p = row_length(tag, g.p), m = g.m - c.n_cut, position, edge, k
    cdef const int* inner = c.cut + c.n_cut
    cdef int* ends = ints(arena, 2 * m)
    cdef double* weights = doubles(arena, m)
    cdef double* dual = doubles(arena, m * p)
    for position in range(m):
        edge = inner[position]
        ends[2 * position], ends[2 * position + 1] = g.edges[2 * edge], g.edges[2 * edge + 1]
        weights[position] = g.weights[edge]
        for k in range(p):
            dual[position * p + k] = r.dual[edge * p + k]
    cdef Level within = Level(g.n, m, p, 1, 1, NULL, g.mass, ends, weights, one_lane(arena, m), 1)
    cdef Sweep sweep = r.sweep
    sweep.level, sweep.momentum, sweep.there_and_back = &within, 0, False
    sweep.dual = sweep.previous = sweep.updated = dual
    sweep.source = sweep.target = r.centroids
    for k in range(INNER_SWEEPS):
        sweep_lane(&sweep, 0, 0, m)
    for position in range(m):
        for k in range(p):
            r.dual[inner[position] * p + k] = dual[position * p + k]
    return 0


cdef inline int prolong(
    width* tag, Run* r, Arena* arena, Clusters* c, const Forest* trees,
    const Level* coarse, double* before, const double* after,
) except -1 nogil:
    """`c.cut` must list all edges, those within groups last, and `r.centroids` must be up to date."""
    cdef Py_ssize_t size = r.level.n * coarse.p
    cdef bint is_shrunk = r.centroids != r.z  # As in a sweep, the edges then see the shrinkage as fixed.
    if is_shrunk:
        add_scaled(r.z, -1, r.centroids, size)
    hand_back(tag, r, c[0], coarse[0], before, after, doubles(arena, coarse.m * coarse.p))
    if trees == NULL:
        level_groups(tag, r, arena, c)
    else:
        route(tag, r, arena, c, trees[0])
    if is_shrunk:
        add_scaled(r.z, 1, r.centroids, size)
    restart(r)
    return 0
