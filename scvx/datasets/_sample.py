"""What the clustering generators return."""

from typing import NamedTuple

from scvx._typing import BoolArray, FloatArray, IntArray


class Sample(NamedTuple):
    """A simulated data set with its truth.

    Attributes
    ----------
    X : ndarray of shape (n, p)
    labels : ndarray of shape (n,)
        The cluster each row was drawn from.
    features : boolean ndarray of shape (p,)
        Which columns differ between clusters.

    Examples
    --------
    >>> from scvx.datasets import make_sparse_setting
    >>> sample = make_sparse_setting(1, random_state=0)
    >>> sample.X.shape
    (60, 150)
    >>> X, labels, features = sample  # It unpacks like any tuple.
    """

    X: FloatArray
    labels: IntArray
    features: BoolArray
