# The C views of Level and Penalty (scvx.solvers._level), and the loop that shares edges among threads.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.parallel cimport prange

cdef extern from * nogil:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define scvx_seconds() omp_get_wtime()
    #else
    #define scvx_seconds() 0.0
    #endif
    static volatile double scvx_single_threaded_until[1] = {-1};
    """
    double seconds "scvx_seconds"()
    double single_threaded_until "scvx_single_threaded_until"[1]

cdef struct Level:
    Py_ssize_t n, m, p, n_phases, n_lanes
    const double* X
    const double* mass
    const int* edges
    const double* weights
    const Py_ssize_t* lanes
    int threads

cdef struct Penalty:
    double gamma, lasso
    int norm
    const double* thresholds  # NULL if there is no feature penalty.

# Works on the edges from `start` to `stop`. No two lanes that run at once share a node.
ctypedef void (*lane_task)(void* job, Py_ssize_t lane, Py_ssize_t start, Py_ssize_t stop) noexcept nogil


cdef inline double* first(const double[:, ::1] matrix) noexcept nogil:
    return <double*>&matrix[0, 0] if matrix.shape[0] and matrix.shape[1] else NULL


cdef inline void* entries(object array, Py_ssize_t entry_size, Py_ssize_t* shape) except? NULL:
    """The data and shape of a contiguous vector or matrix. On small problems a memoryview costs too much."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* data = view.buf
    cdef bint fits = view.itemsize == entry_size and 1 <= view.ndim <= 2
    if fits:
        shape[0], shape[1] = view.shape[0], view.shape[view.ndim - 1]
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError(f"expected a vector or matrix with entries of {entry_size} bytes")
    return data


cdef inline Level view_level(object level):
    """The pointers last as long as `level` does."""
    cdef Py_ssize_t[2] shape
    cdef Level g
    g.mass = <const double*>entries(level.mass, sizeof(double), shape)
    g.weights = <const double*>entries(level.weights, sizeof(double), shape)
    g.X = <const double*>entries(level.X, sizeof(double), shape)
    g.n, g.p = shape[0], shape[1]
    g.edges = <const int*>entries(level.edges, sizeof(int), shape)
    g.m = shape[0]
    g.lanes = <const Py_ssize_t*>entries(level.lanes, sizeof(Py_ssize_t), shape)
    g.n_phases, g.n_lanes = shape[0], shape[1] - 1
    g.threads = min(<Py_ssize_t>level.threads, g.n_lanes)
    return g


cdef inline Penalty view_penalty(object penalty):
    cdef const double[::1] thresholds = penalty.thresholds
    cdef double norm = penalty.norm
    cdef Penalty h = Penalty(penalty.gamma, penalty.lasso, <int>norm if norm <= 2 else 0, NULL)
    if thresholds is not None:
        h.thresholds = &thresholds[0]
    return h


cdef inline void run_in_parallel(
    const Level* g, const Py_ssize_t* starts, lane_task task, void* job
) noexcept nogil:
    """On a busy machine, threads that wait for one another are many times slower than one alone.

    So the first lane is timed, and time lost against its pace is made up for by a longer spell on one thread.
    """
    cdef double begun = seconds(), first_lane = 0
    cdef double* timing = &first_lane
    cdef Py_ssize_t lane
    for lane in prange(g.n_lanes, num_threads=g.threads, schedule="dynamic"):
        if lane == 0:
            timing[0] = seconds()
        task(job, lane, starts[lane], starts[lane + 1])
        if lane == 0:
            timing[0] = seconds() - timing[0]
    cdef double alone = first_lane * (starts[g.n_lanes] - starts[0]) / max(starts[1] - starts[0], 1)
    cdef double now = seconds(), lost = now - begun - alone
    if lost > 1e-3:
        single_threaded_until[0] = now + min(10 * lost, 1.0)


cdef inline void run_lanes(const Level* g, lane_task task, void* job) noexcept nogil:
    cdef Py_ssize_t phase, lane
    cdef const Py_ssize_t* starts
    for phase in range(g.n_phases):
        starts = g.lanes + phase * (g.n_lanes + 1)
        if g.threads > 1 and starts[1] < starts[g.n_lanes] and seconds() > single_threaded_until[0]:
            run_in_parallel(g, starts, task, job)
        else:
            for lane in range(g.n_lanes):
                task(job, lane, starts[lane], starts[lane + 1])
