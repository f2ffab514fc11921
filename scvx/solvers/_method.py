"""What the driver needs from an algorithm."""

from typing import Protocol

from scvx._typing import FloatArray, NodeArray


class Iterate(Protocol):
    @property
    def dual(self) -> FloatArray:
        """A feasible dual point."""

    @property
    def z(self) -> FloatArray:
        """X + D' dual / mass, up to rounding."""

    @property
    def movement(self) -> float:
        """The squared distance that z moved in the last iteration."""

    @property
    def leaders(self) -> NodeArray | None:
        """For each node, the first of those that it is known to be fused with. It saves rounding work."""


class Method(Iterate, Protocol):
    def advance(self, suggested: int, limit: int, *, is_level: bool = False) -> int:
        """Iterate about ``suggested`` times, at least once and at most ``limit`` times. Return how often.

        ``is_level`` says that z varies by less than the tolerance within the clusters.
        """

    def info(self) -> dict[str, float]:
        """What only this algorithm can report."""
