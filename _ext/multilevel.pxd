# The coarse correction: a multigrid cycle for the dual flow.
#
# A sweep carries flow about one edge further, so sweeps alone need as many passes as a cluster is wide. Here
# nodes join in small groups along edges with capacity to spare. The groups form a smaller problem of the same
# kind, which is improved the same way, and the change of its flow is handed back to the edges it stands for.

from libc.float cimport DBL_MIN
from libc.limits cimport INT_MAX
from libc.math cimport pow, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from arena cimport Arena, doubles, ints, release, take
from contraction cimport Clusters, contract, number_clusters, pool, unite
from level cimport Level
from momentum cimport Run, start_run, step, update_centroids
from prolongation cimport prolong
from rows cimport Many, Three, Two, dual_length, row_length, squared_distance, width
from runtime cimport poll_interrupt
from spanning cimport Forest, name_leaders, span

cdef extern from *:
    """
    #define SCVX_USABLE 0.85
    #define SCVX_MAX_NODES_KEPT 0.85
    #define SCVX_MAX_SIZE_KEPT 0.8
    #define SCVX_SWEEP_GROWTH 0.4
    #define SCVX_SETTLED 0.01
    #define SCVX_GOLDEN 0x9E3779B97F4A7C15u
    """
    # An edge fuller than this may yet open. Grouping across it would undo more than the cycle gains.
    const double USABLE "SCVX_USABLE"
    # A coarser level must have at most these shares of the nodes, and of the nodes and edges together.
    const double MAX_NODES_KEPT "SCVX_MAX_NODES_KEPT"
    const double MAX_SIZE_KEPT "SCVX_MAX_SIZE_KEPT"
    # A level k times smaller gets k to this power as many sweeps, so the work still falls with each level.
    const double SWEEP_GROWTH "SCVX_SWEEP_GROWTH"
    # The sweeps end early once they move z by this share of the most they did.
    const double SETTLED "SCVX_SETTLED"
    const uint64_t GOLDEN "SCVX_GOLDEN"  # Fibonacci hashing.

cdef enum:
    MAX_SWEEPS = 30
    MAX_COARSEST_SWEEPS = 1000
    COARSEST_FACTOR = 3  # The last level has no correction, and gets more sweeps instead.
    TIE_SHIFT = 25  # The hash reaches the last 8 of the score's bits that an offer keeps.
    MIN_TREE_SIZE = 4  # On average. Trees that fall into smaller pieces are far from the solution.

cdef struct Cycle:
    double n_sweeps  # That follow the correction.
    double effort  # Further work for the coarsest level, in edges and nodes swept.
    double margin  # An edge may join a group if it could level this multiple of its ends' distance.
    double trust  # The share of its spare capacity that a coarse edge may use.


cdef inline int64_t offer(double score, Py_ssize_t edge, int mate) noexcept nogil:
    """The leading bits of a score, then a node. Positive doubles are ordered as their bits are.

    A hash of the edge breaks ties. Otherwise a chain of equal edges would become one long group.
    """
    cdef int64_t bits
    memcpy(&bits, &score, sizeof(bits))
    return (bits ^ <int64_t>(<uint64_t>edge * GOLDEN >> TIE_SHIFT)) & ~<int64_t>INT_MAX | mate


cdef inline void choose_mates(width* tag, Run* r, double margin, int64_t* best) noexcept nogil:
    """Each node's best offer: the neighbour across the edge that could level the most."""
    cdef Level g = r.level[0]
    cdef Py_ssize_t p = row_length(tag, g.p), edge
    cdef const double* inverse_mass = r.sweep.inverse_mass
    cdef const double* dual = r.dual
    cdef const double* u = r.centroids
    cdef double usable = USABLE * r.penalty.gamma, spare
    cdef int norm = r.penalty.norm, i, j
    for edge in range(g.m):
        i, j = g.edges[2 * edge], g.edges[2 * edge + 1]
        # Below 1e-150 squares underflow, and a full edge would look empty.
        spare = usable * g.weights[edge] - max(dual_length(dual + edge * p, p, norm), 1e-150)
        spare *= inverse_mass[i] + inverse_mass[j]
        if width is Many:  # Only for long rows is a branch cheaper than the distance.
            if offer(spare, edge, INT_MAX) <= min(best[i], best[j]):
                continue
        spare -= margin * sqrt(squared_distance(u + i * p, u + j * p, p))
        best[i], best[j] = max(best[i], offer(spare, edge, j)), max(best[j], offer(spare, edge, i))


cdef inline int form_groups(Clusters* c, Arena* arena, Run* r, double margin) except -1 nogil:
    """Join each node to its mate, as in a round of Boruvka's algorithm."""
    cdef const Level* g = r.level
    cdef int64_t* best = <int64_t*>take(arena, g.n * sizeof(int64_t))
    cdef Py_ssize_t i
    c.labels = ints(arena, g.n)
    for i in range(g.n):
        c.labels[i], best[i] = i, offer(DBL_MIN, 0, i)
    if g.p == 2:
        choose_mates(<Two*>NULL, r, margin, best)
    elif g.p == 3:
        choose_mates(<Three*>NULL, r, margin, best)
    else:
        choose_mates(<Many*>NULL, r, margin, best)
    for i in range(g.n):
        unite(c.labels, i, best[i] & INT_MAX)
    return number_clusters(c, arena, g)


cdef inline int split_edges(Clusters* c, Arena* arena, const Level* g) except -1 nogil:
    """List the edges between groups in `cut`, and after them those within."""
    cdef int* cut = ints(arena, g.m)
    cdef Py_ssize_t n_cut = 0, edge
    for edge in range(g.m):
        cut[n_cut] = cut[g.m - 1 - (edge - n_cut)] = edge
        n_cut += c.labels[g.edges[2 * edge]] != c.labels[g.edges[2 * edge + 1]]
    c.cut, c.n_cut = cut, n_cut
    return 0


cdef inline const double* trusted_weights(
    Arena* arena, const Level* g, const Run* fine, const double* dual, double trust
) except NULL nogil:
    """The ragged border of two groups has more capacity than the way through them, so use only part of it."""
    if trust == 1:
        return g.weights
    cdef double* weights = doubles(arena, g.m)
    cdef double used
    cdef Py_ssize_t edge
    for edge in range(g.m):
        used = dual_length(dual + edge * g.p, g.p, fine.penalty.norm) / fine.penalty.gamma
        weights[edge] = trust * g.weights[edge] + (1 - trust) * used
    return weights


cdef inline int settle(Run* r, double n_sweeps) except -1 nogil:
    cdef double most = 0
    cdef Py_ssize_t _
    for _ in range(<Py_ssize_t>(n_sweeps + 0.5)):
        if step(r):
            most = max(most, r.movement)
            if r.movement <= SETTLED * most:
                break
    return 0


cdef inline int poll_stage(Run* r) except -1 nogil:
    """Each stage of a correction takes about as long as four sweeps."""
    return poll_interrupt(&r.unpolled, 4 * r.level.m * r.level.p)


cdef inline int improve(Run* r, Cycle cycle) except -1 nogil:
    settle(r, cycle.n_sweeps / 2)
    if correct(r, cycle):
        return settle(r, cycle.n_sweeps)
    settle(r, COARSEST_FACTOR * cycle.n_sweeps)
    cdef Py_ssize_t _
    for _ in range(<Py_ssize_t>min(cycle.effort / (r.level.m + r.level.n), <double>MAX_COARSEST_SWEEPS)):
        step(r)
    return 0


cdef inline bint correct_groups(
    Run* r, Arena* arena, Clusters* groups, const Forest* trees, Cycle cycle
) except -1 nogil:
    """Improve the problem that has the groups as its nodes, unless it is hardly smaller."""
    cdef const Level* g = r.level
    cdef Level summed, trusted
    cdef Run coarse
    poll_stage(r)
    split_edges(groups, arena, g)
    cdef double* before = contract(&summed, arena, groups, g, r.dual)
    cdef double kept = <double>(summed.m + summed.n) / (g.m + g.n)
    cdef Py_ssize_t size = summed.m * g.p
    if (summed.m == 0 and trees == NULL) or kept > MAX_SIZE_KEPT:
        return False
    poll_stage(r)
    trusted = summed
    trusted.weights = trusted_weights(arena, &summed, r, before, cycle.trust)
    pool(groups, arena, g, r.z, False)
    cdef double* dual = <double*>memcpy(doubles(arena, size), before, size * sizeof(double))
    start_run(
        &coarse, arena, &trusted, r.penalty, False,
        dual, doubles(arena, size), groups.means, doubles(arena, summed.n * g.p),
    )
    if cycle.n_sweeps < MAX_SWEEPS:
        cycle.n_sweeps = min(cycle.n_sweeps / pow(kept, SWEEP_GROWTH), <double>MAX_SWEEPS)
    improve(&coarse, cycle)
    poll_stage(r)
    if g.p == 2:
        prolong(<Two*>NULL, r, arena, groups, trees, &summed, before, coarse.dual)
    elif g.p == 3:
        prolong(<Three*>NULL, r, arena, groups, trees, &summed, before, coarse.dual)
    else:
        prolong(<Many*>NULL, r, arena, groups, trees, &summed, before, coarse.dual)
    return True


cdef inline bint correct(Run* r, Cycle cycle) except -1 nogil:
    """Return whether there was a coarser level. If so, the dual is feasible only up to rounding."""
    cdef Arena arena = Arena(NULL)
    cdef Clusters groups
    try:
        poll_stage(r)
        update_centroids(r)
        form_groups(&groups, &arena, r, cycle.margin)
        if not 1 < groups.count <= MAX_NODES_KEPT * r.level.n:
            return False
        return correct_groups(r, &arena, &groups, NULL, cycle)
    finally:
        release(&arena)


cdef inline bint correct_by_trees(Run* r, Cycle cycle, int* leaders) except -1 nogil:
    """Like `correct`, with trees for groups. On success `leaders` has the first node of each node's tree."""
    cdef Arena arena = Arena(NULL)
    cdef Clusters groups
    cdef Forest trees
    try:
        poll_stage(r)
        update_centroids(r)
        if r.level.p == 2:
            span(<Two*>NULL, &groups, &trees, &arena, r, USABLE)
        elif r.level.p == 3:
            span(<Three*>NULL, &groups, &trees, &arena, r, USABLE)
        else:
            span(<Many*>NULL, &groups, &trees, &arena, r, USABLE)
        if MIN_TREE_SIZE * groups.count > r.level.n:
            return False
        name_leaders(leaders, &arena, &groups, r.level.n)
        return correct_groups(r, &arena, &groups, &trees, cycle)
    finally:
        release(&arena)
