"""ConvergenceWarning, apart from the other warnings because its base class takes a second to import."""

from sklearn import exceptions


class ConvergenceWarning(exceptions.ConvergenceWarning):
    """A solver stopped before it met its tolerance.

    It derives from scikit-learn's class of the same name, and through that from ``UserWarning``, so a filter
    on any of the three catches it.

    Examples
    --------
    >>> import warnings
    >>> import scvx
    >>> X = scvx.datasets.make_corners(random_state=0).X
    >>> with warnings.catch_warnings(action="ignore", category=scvx.ConvergenceWarning):
    ...     model = scvx.BiconvexClustering(max_iter=1).fit(X)
    >>> model.converged_
    False
    """
