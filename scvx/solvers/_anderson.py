"""Anderson's acceleration of a fixed-point iteration."""

import math

import numpy as np

from scvx._typing import FloatArray

_MEMORY = 6
# A leap is undone if its residual exceeds the least so far by this factor. Plain steps cannot raise it.
_MAX_GROWTH = 2.0
# Ridges, relative to the residual and to its changes. They bound the leap where the residual hardly changes.
_RIDGE, _CONDITIONING = 1e-4, 1e-10


class Anderson:
    """Mixes the last few images of a map so that their residuals cancel as far as they can.

    ``squared_residual`` is that of the last step. No sum goes through BLAS, whose rounding depends on its
    number of threads.
    """

    def __init__(self, size: int) -> None:
        self._image_steps, self._residual_steps = np.empty((2, _MEMORY, size))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._last: tuple[FloatArray, FloatArray] | None = None
        self._count, self._least, self.squared_residual = 0, math.inf, 0.0

    def next_point(self, image: FloatArray, residual: FloatArray) -> FloatArray:
        """A new array. ``residual`` is image minus point, scaled to the metric in which the map contracts."""
        flat, residual = image.ravel(), residual.ravel()
        square, last = float(np.einsum("i,i->", residual, residual)), self._last
        is_setback = square > _MAX_GROWTH**2 * self._least
        if is_setback and self._count and last is not None:
            self._count, self._last = 0, None
            return last[0].reshape(image.shape).copy()
        self.squared_residual, self._least, self._last = square, min(square, self._least), (flat, residual)
        if is_setback or last is None or not square:
            self._count = 0
            return image.copy()
        slot, self._count = self._count % _MEMORY, self._count + 1
        used = min(self._count, _MEMORY)
        np.subtract(flat, last[0], out=self._image_steps[slot])
        np.subtract(residual, last[1], out=self._residual_steps[slot])
        steps, gram = self._residual_steps[:used], self._gram[:used, :used]
        gram[slot] = gram[:, slot] = np.einsum("ki,i->k", steps, steps[slot])
        scale = _RIDGE * self.squared_residual + _CONDITIONING * gram.trace() + np.finfo(float).tiny
        shares = np.linalg.solve(gram / scale + np.eye(used), np.einsum("ki,i->k", steps, residual) / scale)
        point: FloatArray = flat - np.einsum("k,ki->i", shares, self._image_steps[:used])
        return point.reshape(image.shape)
