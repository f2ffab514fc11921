"""All that the rest of scvx may ask of a loss."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from scvx._typing import FloatArray, IntArray
from scvx.losses._base import Loss
from scvx.losses._quadratic import QuadraticLoss, SquaredLoss


class Oracle:
    """The solvers' view of a loss. Unlike the public methods of ``Loss``, it trusts its arguments.

    A kind of loss supplies the underscored members of ``Loss``, and only this class calls them, so that
    they can change without touching a solver and add no public names. A plain matrix is its squared loss.
    """

    def __init__(self, loss: Loss | ArrayLike) -> None:
        self.loss = loss if isinstance(loss, Loss) else SquaredLoss(loss)
        self.shape = self.loss.shape

    def as_point(self, x: ArrayLike, name: str) -> FloatArray:
        """Check a user's n x p matrix of parameters."""
        return self.loss._as_point(x, name)

    def values(self, x: FloatArray) -> FloatArray:
        """f_i(x_i) for each node."""
        return self.loss._value(x)

    def total(self, x: FloatArray) -> float:
        """f(x), the sum over the nodes."""
        return float(self.values(x).sum())

    def gradient(self, x: FloatArray) -> FloatArray:
        return self.loss._gradient(x)

    def minimizers(self, labels: IntArray) -> FloatArray:
        """The minimizer of each cluster's summed loss."""
        return self.loss._refit(labels)

    def refitted(self, labels: IntArray) -> FloatArray:
        """The x that is best among those constant on each cluster."""
        return self.minimizers(labels)[labels]

    @cached_property
    def separate_minimizers(self) -> FloatArray:
        """Each node's own minimizer."""
        return self.minimizers(np.arange(self.shape[0]))

    def excess(self, slopes: FloatArray) -> float:
        """How far above its minimum f plus a linear term can be where its gradient is ``slopes``, or NaN."""
        return self.loss._excess(slopes)

    @property
    def smoothness(self) -> FloatArray:
        return self.loss.smoothness

    @property
    def strong_convexity(self) -> FloatArray:
        return self.loss.strong_convexity

    def cluster_convexity(self, labels: IntArray) -> FloatArray:
        """A modulus of strong convexity of each cluster's summed loss."""
        return self.loss._cluster_convexity(labels)

    @property
    def curvature(self) -> FloatArray:
        """Blocks that bound the Hessians from above, everywhere."""
        return self.loss._curvature

    def curvature_near(self, x: FloatArray, margin: float) -> FloatArray:
        """A tighter bound, which holds for moves from x whose ``reach`` is at most ``margin``."""
        return self.loss._curvature_near(x, margin)

    def reach(self, move: FloatArray) -> float:
        """0 where the bound is the same everywhere."""
        return self.loss._reach(move)

    @property
    def quadratic_terms(self) -> tuple[FloatArray, FloatArray] | None:
        """The blocks H and the rows b, if the gradient is H x - b."""
        return (self.curvature, self.loss._offsets) if isinstance(self.loss, QuadraticLoss) else None

    @property
    def weighted_rows(self) -> tuple[FloatArray, FloatArray] | None:
        """The data and the sample weights, if this is the squared loss."""
        return (self.loss._X, self.loss._masses) if isinstance(self.loss, SquaredLoss) else None

    def drop_from_origin(self) -> float:
        """f(0) - min f."""
        drops = self.values(np.zeros(self.shape)) - self.values(self.separate_minimizers)
        return max(float(drops.sum()), 0)
