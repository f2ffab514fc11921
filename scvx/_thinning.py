"""Evenly spaced rows, for the estimates that need not see them all."""


def evenly(n: int, most: int) -> slice:
    """At most ``most`` of n rows, from the first on. It needs no seed."""
    return slice(None, None, -(-n // most))
