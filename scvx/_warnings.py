"""The warning categories, and a way to raise them at the caller's line."""

import inspect
import warnings
from typing import TYPE_CHECKING


class RQuirkWarning(UserWarning):
    """A result equals R's, and R's comes from a defect; ``r_quirks=False`` gives the correct one.

    Examples
    --------
    >>> import warnings
    >>> import scvx
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     problem = scvx.create_clustering_problem(p=2, n=10)
    >>> caught[0].category is scvx.RQuirkWarning
    True
    >>> problem = scvx.create_clustering_problem(p=2, n=10, r_quirks=False)  # Correct, and silent.
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the first frame outside scvx."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "scvx":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_convergence(message: str) -> None:
    """Raise a ConvergenceWarning. A solve that converges never has to import scikit-learn for it."""
    from scvx._convergence import ConvergenceWarning

    warn(message, ConvergenceWarning)


if not TYPE_CHECKING:  # A type checker would take every name to exist.

    def __getattr__(name: str) -> type[Warning]:
        """Pickles of version 0.1 look for ConvergenceWarning here."""
        if name != "ConvergenceWarning":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from scvx._convergence import ConvergenceWarning

        return ConvergenceWarning
