"""The simulated shapes of Sun, Toh and Yuan (2021), section 6."""

import numpy as np

from scvx._typing import Seed
from scvx._validation import as_count, as_generator, as_scalar
from scvx.datasets._sample import Sample

_SHELL_RADII = np.array([[1.0, 1.4], [1.6, 2.0]])


def make_shells(n_samples: int = 6000, *, random_state: Seed = None) -> Sample:
    """Draw points uniformly from two concentric half shells in three dimensions.

    The first half of the rows has radii from 1 to 1.4, the second half from 1.6 to 2.

    Parameters
    ----------
    n_samples : int
        The paper plots 6,000 points and times 200,000.
    random_state : int, Generator or None

    Returns
    -------
    Sample

    Examples
    --------
    >>> import numpy as np
    >>> from scvx.datasets import make_shells
    >>> X, labels, _ = make_shells(400, random_state=0)
    >>> inner = np.linalg.norm(X[labels == 0], axis=1)
    >>> print(f"{len(inner)} points, with radii from {inner.min():.1f} to {inner.max():.1f}")
    200 points, with radii from 1.0 to 1.4
    """
    n = as_count(n_samples, "n_samples", minimum=2)
    rng = as_generator(random_state)
    directions = rng.normal(size=(n, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    labels = (np.arange(n) >= n // 2).astype(np.intp)
    inner, outer = _SHELL_RADII[labels].T
    radii = rng.uniform(inner**3, outer**3) ** (1 / 3)  # Uniform in volume.
    return Sample(directions * radii[:, None], labels, np.ones(3, dtype=bool))


def make_gaussian_clusters(
    n_samples: int = 500, *, n_clusters: int = 5, noise: float = 0.1, random_state: Seed = None
) -> Sample:
    """Draw round Gaussian clusters of equal size in the plane.

    The paper checks its recovery theorem on five clusters of 100 points, and gives neither their means
    nor their spread. Here the means are the corners of a regular polygon with sides of length 1.

    Parameters
    ----------
    n_samples : int
        Rows in all, ordered by cluster. Cluster sizes differ by at most one.
    n_clusters : int
    noise : float
        Standard deviation of each coordinate within a cluster.
    random_state : int, Generator or None

    Returns
    -------
    Sample

    Examples
    --------
    >>> from scvx.datasets import make_gaussian_clusters
    >>> X, labels, _ = make_gaussian_clusters(6, n_clusters=3, random_state=0)
    >>> print(X.shape, labels)
    (6, 2) [0 0 1 1 2 2]
    """
    k = as_count(n_clusters, "n_clusters", minimum=2)
    n = as_count(n_samples, "n_samples", minimum=k)
    noise = as_scalar(noise, "noise", minimum=0)
    angles = np.pi * (2 * np.arange(k) + 0.5) / k  # Turned, so that both coordinates vary at k = 2 too.
    means = np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * np.sin(np.pi / k))
    labels = np.arange(n) * k // n
    X = as_generator(random_state).normal(means[labels], noise)
    return Sample(X, labels, np.ones(2, dtype=bool))
