# One pass over the edges: each extrapolates its dual, steps against the difference of its ends, projects.

from libc.math cimport sqrt

cimport long_rows as quad
from level cimport Level
from long_rows cimport Quad
from rows cimport One, Three, Two, ball_scale, keep_branch, project, row_length, width
from short_rows cimport Row, clip, inner, load, minus, plus, store, times

cdef struct Sweep:
    const Level* level
    const double* dual
    const double* previous
    double* updated  # May be `previous`.
    const double* source  # The centroids that edges read,
    double* target  # and those they move. With one array for both, the sweep is Gauss-Seidel.
    const double* inverse_mass
    const double* stiffness  # An edge's step is 1 / (the sum of this at its ends).
    double* scratch
    double gamma, momentum
    int norm
    bint there_and_back
    bint plain  # Gauss-Seidel with unit masses.

# Like the tags of `width`, these make a loop of its own for each case.
cdef struct Ball:
    char unused
cdef struct Box:
    char unused

ctypedef fused shape:
    Ball
    Box

cdef struct Forward:
    char unused
cdef struct Backward:
    char unused

ctypedef fused direction:
    Forward
    Backward


cdef inline Py_ssize_t scratch_length(Py_ssize_t p) noexcept nogil:
    """Two rows, rounded up to keep them a cache line from the next lane's."""
    return (2 * p + 15) // 8 * 8


cdef inline void sweep_short_rows(
    width* tag, shape* ball, direction* way, Sweep s, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    if s.plain:
        step_short_rows(tag, ball, way, s, start, stop, True, False)
    elif s.source == s.target:
        step_short_rows(tag, ball, way, s, start, stop, False, False)
    elif direction is Forward:
        step_short_rows(tag, ball, way, s, start, stop, False, True)


cdef inline void step_short_rows(
    width* tag, shape* ball, direction* way, Sweep s, Py_ssize_t start, Py_ssize_t stop,
    bint plain, bint simultaneous,
) noexcept nogil:
    """The flags must be constants, so that each case compiles to a loop of its own."""
    cdef Py_ssize_t p = row_length(tag, 0), position, edge, i, j
    cdef const int* edges = s.level.edges
    cdef const double* weights = s.level.weights
    cdef Row ahead, moved, head, tail, difference
    cdef double step = 0.5, head_share = 1, tail_share = 1, squared, radius
    for position in range(start, stop):
        edge = start + stop - 1 - position if direction is Backward else position
        i, j = edges[2 * edge], edges[2 * edge + 1]
        head, tail = load(s.target + i * p, p), load(s.target + j * p, p)
        difference = minus(head, tail)
        if not plain:
            head_share, tail_share = s.inverse_mass[i], s.inverse_mass[j]
            step = 1 / (head_share + tail_share)
        if simultaneous:
            difference = minus(load(s.source + i * p, p), load(s.source + j * p, p))
            step = 1 / (s.stiffness[i] + s.stiffness[j])
        if direction is Backward:
            ahead = load(s.updated + edge * p, p)
        else:
            ahead = load(s.dual + edge * p, p)
            ahead = plus(ahead, s.momentum, minus(ahead, load(s.previous + edge * p, p)))
        moved, radius = plus(ahead, -step, difference), s.gamma * weights[edge]
        if shape is Box:
            moved = clip(moved, radius)
        else:
            squared = inner(moved, moved, p)
            if squared > radius * radius:
                keep_branch()
                moved = times(radius / sqrt(squared), moved)
        store(s.updated + edge * p, moved, p)
        store(s.target + i * p, plus(head, head_share, minus(moved, ahead)), p)
        store(s.target + j * p, plus(tail, -tail_share, minus(moved, ahead)), p)


cdef inline void sweep_few_quads(
    width* n_quads, shape* ball, direction* way, Sweep s, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Gauss-Seidel on rows of up to three quads, which stay in registers."""
    cdef Py_ssize_t count = row_length(n_quads, 0), p = 4 * count, position, edge, i, j, k
    cdef const int* edges = s.level.edges
    cdef const double* weights = s.level.weights
    cdef double head_share, tail_share, step, radius, squared
    cdef Quad[3] ahead, moved
    cdef Quad squares, change
    for position in range(start, stop):
        edge = start + stop - 1 - position if direction is Backward else position
        i, j = edges[2 * edge], edges[2 * edge + 1]
        head_share, tail_share = s.inverse_mass[i], s.inverse_mass[j]
        step, radius, squares = 1 / (head_share + tail_share), s.gamma * weights[edge], quad.fill(0)
        for k in range(count):
            ahead[k] = extrapolated(way, &s, edge * p + 4 * k)
            change = quad.minus(quad.load(s.target + i * p + 4 * k), quad.load(s.target + j * p + 4 * k))
            moved[k] = quad.plus(ahead[k], -step, change)
            if shape is Box:
                moved[k] = quad.clip(moved[k], radius)
            else:
                squares = quad.add_square(squares, moved[k])
        if shape is Ball:
            squared = quad.total(squares)
            if squared > radius * radius:
                keep_branch()
                for k in range(count):
                    moved[k] = quad.times(radius / sqrt(squared), moved[k])
        for k in range(count):
            change = quad.minus(moved[k], ahead[k])
            quad.store(s.updated + edge * p + 4 * k, moved[k])
            quad.add_to(s.target + i * p + 4 * k, head_share, change)
            quad.add_to(s.target + j * p + 4 * k, -tail_share, change)


cdef inline void sweep_long_rows(
    shape* ball, direction* way, Sweep s, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Gauss-Seidel on rows of many quads. Stores set its pace, so the step is computed twice and not kept."""
    cdef Py_ssize_t p = s.level.p, position, edge, i, j, k
    cdef const int* edges = s.level.edges
    cdef const double* weights = s.level.weights
    cdef double* row
    cdef double* head
    cdef double* tail
    cdef double head_share, tail_share, step, radius, scale = 1
    cdef Quad ahead, moved, squares, first, second
    for position in range(start, stop):
        edge = start + stop - 1 - position if direction is Backward else position
        i, j = edges[2 * edge], edges[2 * edge + 1]
        row, head, tail = s.updated + edge * p, s.target + i * p, s.target + j * p
        head_share, tail_share = s.inverse_mass[i], s.inverse_mass[j]
        step, radius = 1 / (head_share + tail_share), s.gamma * weights[edge]
        if shape is Ball:
            squares, k = quad.fill(0), 0
            while k < p:
                ahead = extrapolated(way, &s, edge * p + k)
                if direction is Forward:
                    quad.store(row + k, ahead)
                moved = quad.plus(ahead, -step, quad.minus(quad.load(head + k), quad.load(tail + k)))
                squares, k = quad.add_square(squares, moved), k + 4
            scale = ball_scale(quad.total(squares), radius)
        k = 0
        while k < p:
            ahead = quad.load(row + k) if shape is Ball else extrapolated(way, &s, edge * p + k)
            first, second = quad.load(head + k), quad.load(tail + k)
            moved = quad.plus(ahead, -step, quad.minus(first, second))
            moved = quad.times(scale, moved) if shape is Ball else quad.clip(moved, radius)
            quad.store(row + k, moved)
            moved = quad.minus(moved, ahead)
            quad.store(head + k, quad.plus(first, head_share, moved))
            quad.store(tail + k, quad.plus(second, -tail_share, moved))
            k += 4


cdef inline Quad extrapolated(direction* way, const Sweep* s, Py_ssize_t at) noexcept nogil:
    cdef Quad now
    if direction is Backward:
        return quad.load(s.updated + at)
    else:
        now = quad.load(s.dual + at)
        return quad.plus(now, s.momentum, quad.minus(now, quad.load(s.previous + at)))


cdef inline void step_any(Sweep* s, Py_ssize_t edge, double* ahead) noexcept nogil:
    cdef Py_ssize_t p = s.level.p, i = s.level.edges[2 * edge], j = s.level.edges[2 * edge + 1], k
    cdef double* moved = ahead + p
    cdef double head_share = s.inverse_mass[i], tail_share = s.inverse_mass[j], momentum = s.momentum
    cdef double step = 1 / (s.stiffness[i] + s.stiffness[j]), entry
    for k in range(p):
        entry = s.dual[edge * p + k] + momentum * (s.dual[edge * p + k] - s.previous[edge * p + k])
        ahead[k], moved[k] = entry, entry - step * (s.source[i * p + k] - s.source[j * p + k])
    project(moved, p, s.gamma * s.level.weights[edge], s.norm)
    for k in range(p):
        s.updated[edge * p + k], entry = moved[k], moved[k] - ahead[k]
        s.target[i * p + k] += head_share * entry
        s.target[j * p + k] -= tail_share * entry


cdef inline void sweep_any_rows(Sweep s, double* scratch, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t edge
    for edge in range(start, stop):
        step_any(&s, edge, scratch)
    if s.there_and_back:
        s.dual = s.previous = s.updated
        for edge in range(stop - 1, start - 1, -1):
            step_any(&s, edge, scratch)


cdef inline void sweep_rows(
    shape* ball, direction* way, Sweep* s, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t p = s.level.p
    if p == 1:  # All norms agree.
        sweep_short_rows(<One*>NULL, <Box*>NULL, way, s[0], start, stop)
    elif p == 2:
        sweep_short_rows(<Two*>NULL, ball, way, s[0], start, stop)
    elif p == 3:
        sweep_short_rows(<Three*>NULL, ball, way, s[0], start, stop)
    elif p == 4:
        sweep_few_quads(<One*>NULL, ball, way, s[0], start, stop)
    elif p == 8:
        sweep_few_quads(<Two*>NULL, ball, way, s[0], start, stop)
    elif p == 12:
        sweep_few_quads(<Three*>NULL, ball, way, s[0], start, stop)
    else:
        sweep_long_rows(ball, way, s[0], start, stop)


cdef inline void sweep_lane(void* job, Py_ssize_t lane, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Sweep* s = <Sweep*>job
    cdef Py_ssize_t p = s.level.p
    if (p > 1 and s.norm == 0) or (p > 3 and (p % 4 or s.source != s.target)):
        sweep_any_rows(s[0], s.scratch + lane * scratch_length(p), start, stop)
    elif s.norm == 1:
        sweep_rows(<Box*>NULL, <Forward*>NULL, s, start, stop)
        if s.there_and_back:
            sweep_rows(<Box*>NULL, <Backward*>NULL, s, start, stop)
    else:
        sweep_rows(<Ball*>NULL, <Forward*>NULL, s, start, stop)
        if s.there_and_back:
            sweep_rows(<Ball*>NULL, <Backward*>NULL, s, start, stop)
