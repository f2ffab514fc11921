# Large groups of nodes, each held together by a tree.
#
# Near the solution, the flow that a cluster still lacks is small beside what one edge can carry. A spanning
# tree then levels the whole cluster in one pass, where small groups would need many levels.

from libc.string cimport memset

from arena cimport Arena, doubles, ints, zeros
from contraction cimport Clusters, link, pool
from level cimport Level, Penalty
from momentum cimport Run
from rows cimport add_scaled, dual_length, project, row_length, width

cdef enum:
    HEADROOM = 2  # A tree's edge needs this multiple of its flow to spare, since the coarse level adds to it.

cdef struct Forest:
    Py_ssize_t size
    int* nodes  # All but the roots, children before parents,
    int* parents
    int* edges  # and the edge from each to its parent.


cdef inline int root_forest(Forest* f, Arena* arena, const Level* g, const int* links) except -1 nogil:
    """Peel the leaves off. The exclusive or of a leaf's remaining links is its one link."""
    cdef int* degree = <int*>memset(ints(arena, g.n), 0, g.n * sizeof(int))
    cdef int* remaining = <int*>memset(ints(arena, g.n), 0, g.n * sizeof(int))
    cdef int* nodes = ints(arena, g.n + 1)  # First those that are done, then the leaves that wait.
    cdef Py_ssize_t n_leaves = 0, done = 0, k
    cdef int node, parent, edge
    f.nodes, f.parents, f.edges = nodes, ints(arena, f.size), ints(arena, f.size)
    for k in range(2 * f.size):
        edge = links[k >> 1]
        node = g.edges[2 * edge + (k & 1)]
        degree[node] += 1
        remaining[node] ^= edge
    for node in range(g.n):
        nodes[n_leaves] = node
        n_leaves += degree[node] == 1
    k = 0
    while k < n_leaves:
        node, k = nodes[k], k + 1
        if degree[node]:  # Otherwise it is the last of its tree, and the root.
            edge = remaining[node]
            parent = g.edges[2 * edge] ^ g.edges[2 * edge + 1] ^ node
            nodes[done], f.parents[done], f.edges[done], done = node, parent, edge, done + 1
            degree[parent] -= 1
            remaining[parent] ^= edge
            nodes[n_leaves] = parent
            n_leaves += degree[parent] == 1
    return 0


cdef inline int label_trees(Clusters* c, Arena* arena, const Level* g, Forest f) except -1 nogil:
    """Make each tree a group."""
    cdef int* labels = <int*>memset(ints(arena, g.n), 0, g.n * sizeof(int))
    cdef Py_ssize_t count = 0, i
    for i in range(f.size):
        labels[f.nodes[i]] = 1
    for i in range(g.n):
        labels[i], count = count, count + 1 - labels[i]
    for i in range(f.size - 1, -1, -1):
        labels[f.nodes[i]] = labels[f.parents[i]]
    c.labels, c.count, c.mass = labels, count, zeros(arena, count)
    for i in range(g.n):
        c.mass[labels[i]] += g.mass[i]
    return 0


cdef inline double* surpluses(width* tag, Run* r, Arena* arena, Clusters* c, Forest f) except NULL nogil:
    """For each node, the flow that must leave its subtree to make all centroids of its group equal."""
    cdef Level g = r.level[0]
    cdef Py_ssize_t p = row_length(tag, g.p), i, k
    cdef double* surplus = doubles(arena, g.n * p)
    pool(c, arena, &g, r.centroids, False)
    for i in range(g.n):
        for k in range(p):
            surplus[i * p + k] = g.mass[i] * (r.centroids[i * p + k] - c.means[c.labels[i] * p + k])
    for i in range(f.size):
        add_scaled(surplus + f.parents[i] * p, 1, surplus + f.nodes[i] * p, p)
    return surplus


cdef inline int span(width* tag, Clusters* c, Forest* f, Arena* arena, Run* r, double usable) except -1 nogil:
    """Span the edges that use under a share of their capacity. Cut the trees where too much must flow.

    Heavy edges are stored first, so as in Kruskal's method the trees are strong.
    """
    cdef Level g = r.level[0]
    cdef Penalty h = r.penalty
    cdef Py_ssize_t p = row_length(tag, g.p), size = 0, i
    cdef double spare
    cdef int edge
    link(c, arena, &g, Penalty(usable * h.gamma, 0, h.norm, NULL), r.dual, r.centroids, -1, NULL)
    f.size = g.n - c.count
    root_forest(f, arena, &g, c.links)
    cdef const double* surplus = surpluses(tag, r, arena, c, f[0])
    for i in range(f.size):
        edge = f.edges[i]
        spare = h.gamma * g.weights[edge] - dual_length(r.dual + edge * p, p, h.norm)
        f.nodes[size], f.parents[size], f.edges[size] = f.nodes[i], f.parents[i], edge
        size += HEADROOM * dual_length(surplus + f.nodes[i] * p, p, h.norm) < spare
    f.size = size
    return label_trees(c, arena, &g, f[0])


cdef inline int route(width* tag, Run* r, Arena* arena, Clusters* c, Forest f) except -1 nogil:
    """Level each group through its tree. What an edge cannot carry is left at its ends, for the sweeps."""
    cdef Level g = r.level[0]
    cdef Py_ssize_t p = row_length(tag, g.p), position, edge, i, j, k
    cdef double* surplus = surpluses(tag, r, arena, c, f)
    cdef double* row
    cdef double sign, change
    for position in range(f.size):
        edge, row = f.edges[position], surplus + f.nodes[position] * p
        i, j = g.edges[2 * edge], g.edges[2 * edge + 1]
        sign = 2 * (j == f.nodes[position]) - 1
        for k in range(p):
            row[k] = r.dual[edge * p + k] + sign * row[k]
        project(row, p, r.penalty.gamma * g.weights[edge], r.penalty.norm)
        for k in range(p):
            change, r.dual[edge * p + k] = row[k] - r.dual[edge * p + k], row[k]
            r.centroids[i * p + k] += r.sweep.inverse_mass[i] * change
            r.centroids[j * p + k] -= r.sweep.inverse_mass[j] * change
    return 0


cdef inline int name_leaders(int* leaders, Arena* arena, const Clusters* c, Py_ssize_t n) except -1 nogil:
    """For each node, the first of its group."""
    cdef int* first = ints(arena, c.count)
    cdef Py_ssize_t i
    for i in range(n - 1, -1, -1):
        first[c.labels[i]] = i
    for i in range(n):
        leaders[i] = first[c.labels[i]]
    return 0
