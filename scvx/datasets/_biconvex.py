"""The simulations of Chakraborty and Xu, "Biconvex Clustering", section 4."""

import numpy as np

from scvx._typing import FloatArray, Seed
from scvx._validation import as_count, as_generator
from scvx.datasets._sample import Sample

_CORNERS = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
_N_INFORMATIVE = 5


def make_corners(n_samples: int = 100, n_noise: int = 10, *, random_state: Seed = None) -> Sample:
    """Draw four clusters at the corners of a square, followed by columns of standard normal noise.

    The clusters are equally likely, with means (+-1, +-1) and standard deviation 0.25.

    Parameters
    ----------
    n_samples : int
        The paper does not give its number.
    n_noise : int
        The paper goes from 0 to 30.
    random_state : int, Generator or None

    Returns
    -------
    Sample
        ``X``, ``labels`` and the mask of the two informative ``features``, which come first.

    Examples
    --------
    >>> from scvx.datasets import make_corners
    >>> X, labels, features = make_corners(50, n_noise=3, random_state=0)
    >>> X.shape, features
    ((50, 5), array([ True,  True, False, False, False]))
    """
    return _around(_CORNERS, 0.25, n_samples, n_noise, as_generator(random_state))


def make_feature_selection(
    n_samples: int = 1000, n_noise: int = 95, *, n_clusters: int = 5, random_state: Seed = None
) -> Sample:
    """Draw tight clusters in five features, followed by columns of standard normal noise.

    The clusters are equally likely, with means uniform in the unit cube and standard deviation 0.015.
    The columns are not standardised.

    Parameters
    ----------
    n_samples, n_noise : int
    n_clusters : int
        The paper has 5 to study feature selection and 20 to study accuracy.
    random_state : int, Generator or None

    Returns
    -------
    Sample
        ``X``, ``labels`` and the mask of the five informative ``features``, which come first.

    Examples
    --------
    >>> from scvx.datasets import make_feature_selection
    >>> X, labels, features = make_feature_selection(200, n_noise=20, random_state=0)
    >>> X.shape, int(features.sum())
    ((200, 25), 5)
    """
    rng = as_generator(random_state)
    centers = rng.uniform(size=(as_count(n_clusters, "n_clusters", minimum=1), _N_INFORMATIVE))
    return _around(centers, 0.015, n_samples, n_noise, rng)


def _around(centers: FloatArray, sd: float, n_samples: int, n_noise: int, rng: np.random.Generator) -> Sample:
    n, n_noise = as_count(n_samples, "n_samples", minimum=1), as_count(n_noise, "n_noise")
    labels = rng.integers(len(centers), size=n, dtype=np.intp)
    X = np.hstack([rng.normal(centers[labels], sd), rng.normal(size=(n, n_noise))])
    return Sample(X, labels, np.arange(X.shape[1]) < centers.shape[1])
