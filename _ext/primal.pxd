# The centroids of a dual point: shrink(z), where z = X + D' dual / mass and shrink is the proximal map of
# the feature penalties.

from libc.math cimport sqrt
from libc.string cimport memset

from level cimport Level, Penalty, run_lanes
from rows cimport Three, Two, add_scaled, keep_branch, project, row_length, soft_threshold, width
from short_rows cimport Row, inner, load, minus, plus, store, times

cdef struct Flow:
    const Level* level
    double* dual
    double* z
    # If given, the dual is first set to anchor + ratio * (anchor - other), projected on its ball.
    const double* anchor
    const double* other  # May be `dual`.
    double ratio, gamma
    int norm


cdef inline void add_short_flows(width* tag, Flow f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t p = row_length(tag, 0), edge, i, j
    cdef const int* edges = f.level.edges
    cdef const double* weights = f.level.weights
    cdef double squared, radius
    cdef Row row, anchor
    for edge in range(start, stop):
        i, j = edges[2 * edge], edges[2 * edge + 1]
        if f.anchor == NULL:
            row = load(f.dual + edge * p, p)
        else:
            anchor = load(f.anchor + edge * p, p)
            row = plus(anchor, f.ratio, minus(anchor, load(f.other + edge * p, p)))
            squared, radius = inner(row, row, p), f.gamma * weights[edge]
            if squared > radius * radius:
                keep_branch()
                row = times(radius / sqrt(squared), row)
            store(f.dual + edge * p, row, p)
        store(f.z + i * p, plus(load(f.z + i * p, p), 1, row), p)
        store(f.z + j * p, minus(load(f.z + j * p, p), row), p)


cdef inline void add_long_flows(Flow f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t p = f.level.p, edge, k
    cdef double* row
    for edge in range(start, stop):
        row = f.dual + edge * p
        if f.anchor != NULL:
            for k in range(p):
                row[k] = f.anchor[edge * p + k] + f.ratio * (f.anchor[edge * p + k] - f.other[edge * p + k])
            project(row, p, f.gamma * f.level.weights[edge], f.norm)
        add_scaled(f.z + f.level.edges[2 * edge] * p, 1, row, p)
        add_scaled(f.z + f.level.edges[2 * edge + 1] * p, -1, row, p)


cdef inline void flow_lane(void* job, Py_ssize_t lane, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Flow* f = <Flow*>job
    if f.level.p == 2 and f.norm == 2:
        add_short_flows(<Two*>NULL, f[0], start, stop)
    elif f.level.p == 3 and f.norm == 2:
        add_short_flows(<Three*>NULL, f[0], start, stop)
    else:
        add_long_flows(f[0], start, stop)


cdef inline void shift(Flow f) noexcept nogil:
    cdef const Level* g = f.level
    cdef Py_ssize_t i, k
    cdef double inverse_mass
    memset(f.z, 0, g.n * g.p * sizeof(double))
    run_lanes(g, flow_lane, &f)
    if has_unit_mass(g):
        add_scaled(f.z, 1, g.X, g.n * g.p)
        return
    for i in range(g.n):
        inverse_mass = 1 / g.mass[i]
        for k in range(i * g.p, (i + 1) * g.p):
            f.z[k] = g.X[k] + inverse_mass * f.z[k]


cdef inline void compute_z(const Level* g, const double* dual, double* z) noexcept nogil:
    shift(Flow(g, <double*>dual, z, NULL, NULL, 0, 0, 2))


cdef inline bint has_unit_mass(const Level* g) noexcept nogil:
    cdef Py_ssize_t others = 0, i
    for i in range(g.n):
        others += g.mass[i] != 1
    return others == 0


cdef inline void add_squares(
    double* squares, const double* row, Py_ssize_t p, double mass, double lasso
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double entry
    for k in range(p):
        entry = soft_threshold(row[k], lasso)
        squares[k] += mass * entry * entry


cdef inline double squares_to_factors(const Penalty* h, double* columns, Py_ssize_t p) noexcept nogil:
    """Replace the columns' sums of squares by the group penalty's factors. Return |shrink(z)|^2 / 2."""
    cdef double energy = 0, length, kept
    cdef Py_ssize_t k
    for k in range(p):
        length = sqrt(columns[k])
        kept = max(length - h.thresholds[k], 0.0)
        columns[k] = kept / length if kept > 0 else 0.0
        energy += kept * kept
    return energy / 2


cdef inline double shrink_factors(
    const Level* g, const Penalty* h, const double* z, double* factors
) noexcept nogil:
    """Set the factor by which the group penalty scales each column of z. Return |shrink(z)|^2 / 2."""
    cdef Py_ssize_t i
    memset(factors, 0, g.p * sizeof(double))
    for i in range(g.n):
        add_squares(factors, z + i * g.p, g.p, g.mass[i], h.lasso)
    return squares_to_factors(h, factors, g.p)


cdef inline void apply_factors(
    const Level* g, double lasso, const double* z, const double* factors, double* shrunk
) noexcept nogil:
    cdef Py_ssize_t i, k, p = g.p
    for i in range(g.n):
        for k in range(p):
            shrunk[i * p + k] = factors[k] * soft_threshold(z[i * p + k], lasso)


cdef inline void shrink(
    const Level* g, const Penalty* h, const double* z, double* factors, double* shrunk
) noexcept nogil:
    shrink_factors(g, h, z, factors)
    apply_factors(g, h.lasso, z, factors, shrunk)
