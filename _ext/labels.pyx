"""The clusters of a fit as they are returned: numbered by first row, with no two centres equal."""

import numpy as np

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memmove, memset

from arena cimport Arena, ints, release


def relabel(const int[::1] labels, const int[::1] nodes, Py_ssize_t count):
    """Renumber labels[nodes] in order of first appearance. Also return the old number of each cluster."""
    renumbered, old = np.empty(nodes.shape[0], dtype=np.intp), np.empty(count, dtype=np.intp)
    cdef Py_ssize_t[::1] out = renumbered, old_number = old
    cdef Arena arena = Arena(NULL)
    cdef int* new_number = <int*>memset(ints(&arena, count), -1, count * sizeof(int))
    cdef Py_ssize_t seen = 0, row, label
    with nogil:
        for row in range(nodes.shape[0]):
            label = labels[nodes[row]]
            if new_number[label] < 0:
                new_number[label], old_number[seen] = seen, label
                seen += 1
            out[row] = new_number[label]
        release(&arena)
    return renumbered, old


def varying_columns(double[:, ::1] centers, const double[::1] means):
    """Which columns differ between the centres. The others are set to their `means`."""
    varying = np.zeros(centers.shape[1], dtype=bool)
    cdef unsigned char[::1] varies = varying
    cdef Py_ssize_t n = centers.shape[0], i, k
    with nogil:
        for k in range(centers.shape[1]):
            i = 1
            while i < n and centers[i, k] == centers[0, k]:
                i += 1
            varies[k] = i < n
        for k in range(centers.shape[1]):
            if not varies[k]:
                for i in range(n):
                    centers[i, k] = means[k]
    return varying


cdef inline uint64_t mix(uint64_t bits) noexcept nogil:
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
    return bits ^ bits >> 32


cdef inline uint64_t hash_row(const double* row, Py_ssize_t p) noexcept nogil:
    cdef uint64_t total = 0, bits
    cdef Py_ssize_t k
    for k in range(p):
        memcpy(&bits, row + k, sizeof(bits))
        if bits << 1:  # Neither 0 nor -0.
            total += mix(bits + k)
    return mix(total)


cdef inline bint are_equal(const double* a, const double* b, Py_ssize_t p) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(p):
        if a[k] != b[k]:
            return False
    return True


def merge_equal(Py_ssize_t[::1] labels, double[:, ::1] centers):
    """Clusters may coincide with no edge between them. Merge those in place, and return how many are left."""
    cdef Py_ssize_t n = centers.shape[0], p = centers.shape[1], size = 2, count = 0, slot, i
    while size < 2 * n:
        size *= 2
    cdef Arena arena = Arena(NULL)
    cdef int* table = <int*>memset(ints(&arena, size + n), -1, size * sizeof(int))
    cdef int* merged = table + size
    with nogil:
        for i in range(n):
            slot = hash_row(&centers[i, 0], p) & (size - 1)
            while table[slot] >= 0 and not are_equal(&centers[table[slot], 0], &centers[i, 0], p):
                slot = (slot + 1) & (size - 1)
            if table[slot] < 0:
                memmove(&centers[count, 0], &centers[i, 0], p * sizeof(double))
                table[slot], count = count, count + 1
            merged[i] = table[slot]
        if count < n:
            for i in range(labels.shape[0]):
                labels[i] = merged[labels[i]]
        release(&arena)
    return count
