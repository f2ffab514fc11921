"""Exact nearest neighbours in a k-d tree whose leaves are searched in vectors.

In many dimensions a tree rules out little, and a search comes close to measuring every row. So a leaf stores
its rows column by column, and nearby queries descend together and meet each leaf while it is in the cache.
Distances are sums of squared differences, which do not cancel far from the origin.
"""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport INFINITY

cimport long_rows as quad
from arena cimport aligned
from level cimport first
from long_rows cimport Quad

cdef enum:
    QUADS = 8  # In a column of a leaf. Their sums stay in registers.
    LEAF = 4 * QUADS
    PACKET = 32  # The most queries that descend together.

# A node is a range of leaves, which its children halve. Nodes are numbered as in a binary heap.
cdef struct Node:
    Py_ssize_t number, start, stop

cdef struct Index:
    Py_ssize_t n, p
    Py_ssize_t* order  # The rows, leaf after leaf.
    double* boxes  # For each node, the least and then the greatest value of each column.
    double* leaves

cdef struct Search:
    const double* queries
    Py_ssize_t k
    Py_ssize_t* found
    double* squared

cdef struct Packet:
    int size
    Py_ssize_t[PACKET] queries
    double[PACKET] reach  # The squared distance of each from the box of the node at hand.


cdef inline Node child(Node node, bint upper) noexcept nogil:
    cdef Py_ssize_t middle = (node.start + node.stop) // 2
    return Node(2 * node.number + 1 + upper, middle if upper else node.start, node.stop if upper else middle)


cdef void partition(
    const double* column, Py_ssize_t p, Py_ssize_t* rows, Py_ssize_t count, Py_ssize_t rank
) noexcept nogil:
    """Hoare's selection: bring the `rank` rows with the least values in `column` to the front."""
    cdef Py_ssize_t low = 0, high = count - 1, i, j
    cdef size_t random = 1
    cdef double pivot
    while low < high:
        random = 1664525 * random + 1013904223  # No order of the rows makes every pivot a poor one.
        i, j, pivot = low, high, column[rows[low + (random >> 8) % (high - low + 1)] * p]
        while i <= j:
            while column[rows[i] * p] < pivot:
                i += 1
            while column[rows[j] * p] > pivot:
                j -= 1
            if i <= j:
                rows[i], rows[j] = rows[j], rows[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j


cdef void build(Index* t, const double* X, Node node) noexcept nogil:
    cdef Py_ssize_t p = t.p, count = min(node.stop * LEAF, t.n) - node.start * LEAF, widest = 0, i, k
    cdef Py_ssize_t* rows = t.order + node.start * LEAF
    cdef double* low = t.boxes + 2 * p * node.number
    cdef double* high = low + p
    for k in range(p):
        low[k], high[k] = INFINITY, -INFINITY
    for i in range(count):
        for k in range(p):
            low[k], high[k] = min(low[k], X[rows[i] * p + k]), max(high[k], X[rows[i] * p + k])
    if node.stop - node.start == 1:
        for k in range(p):
            for i in range(LEAF):
                t.leaves[(node.start * p + k) * LEAF + i] = X[rows[i] * p + k] if i < count else INFINITY
        return
    for k in range(p):
        if high[k] - low[k] > high[widest] - low[widest]:
            widest = k
    partition(X + widest, p, rows, count, (child(node, False).stop - node.start) * LEAF)
    build(t, X, child(node, False))
    build(t, X, child(node, True))


cdef inline double box_distance(const Index* t, Node node, const double* query) noexcept nogil:
    cdef const double* low = t.boxes + 2 * t.p * node.number
    cdef double total = 0, gap
    cdef Py_ssize_t k
    for k in range(t.p):
        gap = query[k] - min(max(query[k], low[k]), low[t.p + k])
        total += gap * gap
    return total


cdef inline void scan_leaf(const Index* t, const Search* s, Py_ssize_t leaf, Py_ssize_t query) noexcept nogil:
    """Insert the leaf's nearer rows into the query's sorted list."""
    cdef const double* columns = t.leaves + leaf * t.p * LEAF
    cdef Py_ssize_t* found = s.found + query * s.k
    cdef double* squared = s.squared + query * s.k
    cdef Py_ssize_t n_nearer = 0, i, k, place
    cdef Quad[QUADS] sums
    cdef Quad value
    cdef double[LEAF] distances
    cdef int[LEAF] nearer
    cdef double distance
    for i in range(QUADS):
        sums[i] = quad.fill(0)
    for k in range(t.p):
        value = quad.fill(s.queries[query * t.p + k])
        for i in range(QUADS):
            sums[i] = quad.add_square(sums[i], quad.minus(value, quad.load(columns + k * LEAF + 4 * i)))
    for i in range(QUADS):
        quad.store(&distances[4 * i], sums[i])
    for i in range(LEAF):
        n_nearer += distances[i] < squared[s.k - 1]
    if not n_nearer:
        return
    n_nearer = 0
    for i in range(LEAF):
        nearer[n_nearer] = i
        n_nearer += distances[i] < squared[s.k - 1]
    for i in range(n_nearer):
        distance, place = distances[nearer[i]], s.k - 1
        if distance < squared[place]:
            while place and distance < squared[place - 1]:
                found[place], squared[place] = found[place - 1], squared[place - 1]
                place -= 1
            found[place], squared[place] = t.order[leaf * LEAF + nearer[i]], distance


cdef Py_ssize_t descend(const Index* t, const Search* s, Node node, const Packet* packet) noexcept nogil:
    """Search the node for the queries that it can still serve. Return the number of leaves scanned."""
    cdef Packet[2] sides
    cdef Py_ssize_t size = 0, query, i
    cdef double lean = 0
    for i in range(packet.size):
        query = sides[0].queries[size] = sides[1].queries[size] = packet.queries[i]
        size += packet.reach[i] < s.squared[(query + 1) * s.k - 1]
    if node.stop - node.start == 1 or not size:
        for i in range(size):
            scan_leaf(t, s, node.start, sides[0].queries[i])
        return size
    sides[0].size = sides[1].size = size
    for i in range(size):
        sides[0].reach[i] = box_distance(t, child(node, False), s.queries + sides[0].queries[i] * t.p)
        sides[1].reach[i] = box_distance(t, child(node, True), s.queries + sides[0].queries[i] * t.p)
        lean += sides[0].reach[i] - sides[1].reach[i]
    cdef bint nearer = lean > 0
    size = descend(t, s, child(node, nearer), &sides[nearer])
    return size + descend(t, s, child(node, not nearer), &sides[1 - nearer])


cdef Py_ssize_t search_packet(
    const Index* t, const Search* s, Node root, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef Packet packet
    cdef Py_ssize_t i
    packet.size = stop - start
    for i in range(packet.size):
        packet.queries[i], packet.reach[i] = start + i, 0
    return descend(t, s, root, &packet)


cdef class Tree:
    """An index of one or more finite rows. `work` counts the entries that its searches have compared."""

    cdef readonly double work
    cdef object arrays
    cdef Index index
    cdef Node root

    def __init__(self, const double[:, ::1] X):
        cdef Py_ssize_t n = X.shape[0], p = X.shape[1], n_leaves = (n + LEAF - 1) // LEAF
        cdef Py_ssize_t[::1] order = np.arange(n, dtype=np.intp)
        boxes, leaves = np.empty((4 * n_leaves, 2 * p)), aligned(n_leaves * p, LEAF, False)
        self.arrays, self.root = (order, boxes, leaves), Node(0, 0, n_leaves)
        self.index = Index(n, p, &order[0], first(boxes), first(leaves))
        with nogil:
            build(&self.index, first(X), self.root)

    def homes(self, const double[:, ::1] queries):
        """A leaf near each query."""
        homes = np.empty(queries.shape[0], dtype=np.intp)
        cdef Py_ssize_t[::1] out = homes
        cdef Py_ssize_t i
        cdef Node node
        cdef double lower
        with nogil:
            for i in range(queries.shape[0]):
                node = self.root
                while node.stop - node.start > 1:
                    lower = box_distance(&self.index, child(node, False), &queries[i, 0])
                    node = child(node, box_distance(&self.index, child(node, True), &queries[i, 0]) < lower)
                out[i] = node.start
        return homes

    def search(self, const double[:, ::1] queries, const Py_ssize_t[::1] homes, Py_ssize_t k, int threads):
        """The k nearest rows and their squared distances; 0 and infinity where there are no more.

        Queries that follow each other and have one home descend together.
        """
        cdef Py_ssize_t n = queries.shape[0], n_packets = 0, n_scans = 0, i
        found, squared = np.zeros((n, k), dtype=np.intp), np.full((n, k), np.inf)
        cdef Py_ssize_t[:, ::1] found_view = found
        cdef Py_ssize_t[::1] starts = np.empty(n + 1, dtype=np.intp)
        cdef Search s = Search(first(queries), k, &found_view[0, 0], first(squared))
        for i in range(n):
            if i == 0 or homes[i] != homes[i - 1] or i - starts[n_packets - 1] == PACKET:
                starts[n_packets] = i
                n_packets += 1
        starts[n_packets] = n
        for i in prange(n_packets, nogil=True, num_threads=threads, schedule="dynamic"):
            n_scans += search_packet(&self.index, &s, self.root, starts[i], starts[i + 1])
        self.work += <double>n_scans * LEAF * self.index.p
        return found, squared
