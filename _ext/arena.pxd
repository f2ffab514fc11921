# Memory that starts on a cache line, so that no vector straddles two.

from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef extern from * nogil:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    static inline void scvx_use_huge_pages(char* block, size_t n_bytes) {
    #ifdef MADV_HUGEPAGE
        size_t skip = -(size_t)block % 4096;
        if (n_bytes >= 1 << 22) madvise(block + skip, n_bytes - skip, MADV_HUGEPAGE);
    #endif
    }
    """
    # As NumPy does. A large block is fresh from the system, and would otherwise fault at every page.
    void use_huge_pages "scvx_use_huge_pages"(char* block, size_t n_bytes)

# For sizes that emerge while the GIL is released. It is freed all at once.
cdef struct Arena:
    void* newest  # Each block starts with the address of the one before.


cdef inline void* take(Arena* arena, Py_ssize_t n_bytes) except NULL nogil:
    cdef char* block = <char*>malloc(n_bytes + 2 * 64)
    if block == NULL:
        with gil:
            raise MemoryError(f"cannot allocate {n_bytes / 1e9:.1f} GB for the solver")
    use_huge_pages(block, n_bytes)
    (<void**>block)[0] = arena.newest
    arena.newest = block
    return block + 2 * 64 - <size_t>block % 64


cdef inline double* doubles(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <double*>take(arena, count * sizeof(double))


cdef inline double* zeros(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <double*>memset(doubles(arena, count), 0, count * sizeof(double))


cdef inline int* ints(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <int*>take(arena, count * sizeof(int))


cdef inline void release(Arena* arena) noexcept nogil:
    cdef void* block
    while arena.newest != NULL:
        block, arena.newest = arena.newest, (<void**>arena.newest)[0]
        free(block)


cdef inline object aligned(Py_ssize_t rows, Py_ssize_t columns, bint zeroed=True):
    """A NumPy matrix."""
    import numpy as np
    memory = (np.zeros if zeroed else np.empty)(rows * columns + 8)
    cdef double[::1] entries = memory
    cdef Py_ssize_t skip = -(<size_t>&entries[0] // 8) & 7
    return memory[skip : skip + rows * columns].reshape(rows, columns)
