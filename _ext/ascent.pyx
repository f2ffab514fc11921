"""Accelerated ascent on the dual of the full problem, with corrections on coarser graphs."""

from arena cimport Arena, aligned, release
from level cimport Level, first, view_level, view_penalty
from momentum cimport Run, start_run, step
from multilevel cimport Cycle, correct, correct_by_trees


cdef class Ascent:
    """It takes over `dual`, which must be feasible, and its `z`. `simultaneous` sweeps make it AMA."""

    cdef readonly object dual, z
    cdef object spare_dual, spare_z, viewed
    cdef Arena arena
    cdef Level level
    cdef Run state

    def __init__(self, level, penalty, dual, z, bint simultaneous):
        self.viewed, self.level = (level, penalty), view_level(level)
        self.dual, self.spare_dual = dual, aligned(self.level.m, self.level.p, False)
        self.z, self.spare_z = z, aligned(self.level.n, self.level.p, False)
        start_run(
            &self.state, &self.arena, &self.level, view_penalty(penalty), simultaneous,
            first(dual), first(self.spare_dual), first(z), first(self.spare_z),
        )

    def __dealloc__(self):
        release(&self.arena)

    @property
    def movement(self):
        return self.state.movement

    def sweep(self, Py_ssize_t count):
        cdef double* before = self.state.z
        cdef Py_ssize_t _
        with nogil:
            for _ in range(count):
                step(&self.state)
        if self.state.z != before:
            self.dual, self.spare_dual = self.spare_dual, self.dual
            self.z, self.spare_z = self.spare_z, self.z

    def correct(self, double n_sweeps, double effort, double margin, double trust):
        """Correct the dual on coarser graphs. Return whether there were any; if so, a sweep must follow."""
        cdef bint corrected
        with nogil:
            corrected = correct(&self.state, Cycle(n_sweeps, effort, margin, trust))
        return corrected

    def correct_by_trees(self, double n_sweeps, double margin, int[::1] leaders):
        """Likewise near the solution. On success `leaders` has the first node of each node's group."""
        cdef bint corrected
        with nogil:
            corrected = correct_by_trees(&self.state, Cycle(n_sweeps, 0, margin, 1), &leaders[0])
        return corrected
