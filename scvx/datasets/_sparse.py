"""The five simulation settings of Wang, Zhang, Sun and Fang (2018), section 5.1."""

from typing import Literal

import numpy as np

from scvx._typing import Seed
from scvx._validation import as_choice, as_generator
from scvx.datasets._sample import Sample

_TWO_CLUSTERS = np.array([[1, 1], [-1, -1]])
_FOUR_CLUSTERS = np.array([[1, -1], [-1, -1], [-1, 1], [1, 1]])
# Signs of each cluster's mean in features 0-9 and 10-19, the number of features, and the size of the means.
_SPHERICAL = {
    1: (_TWO_CLUSTERS, 150, 0.6),
    2: (_TWO_CLUSTERS, 500, 0.7),
    3: (_FOUR_CLUSTERS, 150, 0.9),
    4: (_FOUR_CLUSTERS, 500, 1.2),
}
# The height of the second moon's centre, and the standard deviation of the noise features.
_MOONS = {"interlocked": (0.5, np.sqrt(0.5)), "level": (0.0, 0.5)}


def make_sparse_setting(
    setting: int, random_state: Seed = None, *, moons: Literal["interlocked", "level"] = "interlocked"
) -> Sample:
    """Draw one data set of a setting of the sparse convex clustering paper.

    =======  ========  ===  ===  ===========  =================
    setting  clusters  n    p    informative  means
    =======  ========  ===  ===  ===========  =================
    1        2         60   150  20           +-0.6
    2        2         60   500  20           +-0.7
    3        4         60   150  20           +-0.9
    4        4         60   500  20           +-1.2
    5        2         100  40   2            two half moons
    =======  ========  ===  ===  ===========  =================

    Parameters
    ----------
    setting : {1, 2, 3, 4, 5}
    random_state : int, Generator or None
    moons : {"interlocked", "level"}
        Which reading of Setting 5 to draw; see the notes. The other settings have only one.

    Returns
    -------
    Sample
        ``X``, ``labels`` and the mask of the informative ``features``, which come first.

    Notes
    -----
    In Settings 1 to 4 the labels are uniform and the noise is standard normal. The paper shows the moons
    of Setting 5 only in a figure: here they have radius 1, 50 points each and noise of standard deviation
    0.1. The "interlocked" moons reach half a radius into each other, and the paper's N(0, 0.5) for the
    other 38 features is read as a variance. The "level" moons end on one line, and 0.5 is read as a standard
    deviation. That easier reading was picked because k-means then scores about as published.

    Examples
    --------
    >>> from scvx.datasets import make_sparse_setting
    >>> X, labels, features = make_sparse_setting(4, random_state=0)
    >>> print(X.shape, len(set(labels)), features.sum())
    (60, 500) 4 20
    """
    setting = as_choice(setting, "setting", (1, 2, 3, 4, 5))
    reading, rng = as_choice(moons, "moons", tuple(_MOONS)), as_generator(random_state)
    if setting == 5:
        return _noisy_moons(rng, *_MOONS[reading])
    signs, p, size = _SPHERICAL[setting]
    labels = rng.integers(len(signs), size=60, dtype=np.intp)
    X = rng.normal(size=(60, p))
    X[:, :20] += size * np.repeat(signs[labels], 10, axis=1)
    return Sample(X, labels, np.arange(p) < 20)


def _noisy_moons(rng: np.random.Generator, height: float, noise: float) -> Sample:
    labels = np.repeat(np.arange(2), 50)
    angles = rng.uniform(0, np.pi, size=100)
    arcs = np.column_stack([np.cos(angles), np.sin(angles)])
    moons = np.where(labels[:, None] == 0, arcs, np.array([1, height]) - arcs)
    X = np.column_stack([rng.normal(moons, 0.1), rng.normal(scale=noise, size=(100, 38))])
    return Sample(X, labels, np.arange(40) < 2)
