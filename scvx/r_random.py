"""R's default random stream, so that a seeded R simulation ports to the same data.

That is the Mersenne Twister with inversion for normals and rejection for `sample`, as in R 3.6 and later.
As in R there is one stream for the whole process. NumPy's own streams are not touched.
"""

from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scvx._r_sampling import draw_evenly, draw_weighted
from scvx._typing import FloatArray
from scvx._validation import as_count, as_flag, as_vector, require_memory

__all__ = ["rnorm", "runif", "sample", "set_seed"]

_twister = np.random.MT19937()
_STATE_WORDS = 624
_DISCARDED_WORDS = 51
_IN_PLACE_OF_ZERO = 0.5 * 2.328306437080797e-10
_LARGEST_POPULATION = 4_500_000_000_000_000


def set_seed(seed: int) -> None:
    """R's ``set.seed``.

    Parameters
    ----------
    seed : int
        A 32-bit integer, of either sign.

    Examples
    --------
    These are the numbers that ``set.seed(1); runif(2)`` gives in R.

    >>> import scvx
    >>> scvx.set_seed(1)
    >>> scvx.runif(2).round(4)
    array([0.2655, 0.3721])
    """
    word = as_count(seed, "seed", minimum=1 - 2**31, maximum=2**31 - 1)
    words = [word := (69069 * word + 1) % 2**32 for _ in range(_DISCARDED_WORDS + _STATE_WORDS)]
    key = np.array(words[_DISCARDED_WORDS:], dtype=np.uint32)
    _twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": _STATE_WORDS}}


def runif(n: int, min: ArrayLike = 0, max: ArrayLike = 1) -> FloatArray:
    """R's ``runif``.

    Parameters
    ----------
    n : int
        Number of draws.
    min, max : float or array_like
        The limits, recycled to length n.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> import scvx
    >>> scvx.set_seed(1)
    >>> scvx.runif(3, min=0, max=10).round(3)
    array([2.655, 3.721, 5.729])
    """
    n = _as_length(n, "n")
    values = _recycle(min, "min", n)
    widths = _recycle(max, "max", n) - values
    if (widths < 0).any():
        raise ValueError("max must be at least min")
    random = widths > 0  # R draws nothing for the others.
    values[random] += widths[random] * _uniforms(int(random.sum()))
    return values


def rnorm(n: int, mean: ArrayLike = 0, sd: ArrayLike = 1) -> FloatArray:
    """R's ``rnorm``. R fills a matrix by column, so use ``.reshape(rows, columns, order="F")``.

    Parameters
    ----------
    n : int
        Number of draws.
    mean, sd : float or array_like
        Means and standard deviations, recycled to length n.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    R's ``set.seed(1); matrix(rnorm(6), 2, 3)``:

    >>> import scvx
    >>> scvx.set_seed(1)
    >>> scvx.rnorm(6).reshape(2, 3, order="F").round(3)
    array([[-0.626, -0.836,  0.33 ],
           [ 0.184,  1.595, -0.82 ]])
    """
    n = _as_length(n, "n")
    values, spreads = _recycle(mean, "mean", n), _recycle(sd, "sd", n, minimum=0)
    random = spreads > 0
    coarse, fine = _uniforms(2 * int(random.sum())).reshape(-1, 2).T
    levels = (np.floor(2**27 * coarse) + fine) / 2**27
    # The standard library has R's quantile algorithm (Wichura's AS 241); SciPy's differs in the last bits.
    values[random] += spreads[random] * np.fromiter(map(NormalDist().inv_cdf, levels), float, len(levels))
    return values


def sample(
    x: ArrayLike, size: int | None = None, replace: bool = False, prob: ArrayLike | None = None
) -> NDArray[Any]:
    """R's ``sample``.

    Parameters
    ----------
    x : int or array_like
        The values to draw from. As in R, a single number n of at least 1 stands for 1, ..., n.
    size : int, optional
        Number of draws; by default the number of values.
    replace : bool
        Draw with replacement.
    prob : array_like, optional
        A weight for each value.

    Returns
    -------
    ndarray of shape (size,)

    Examples
    --------
    >>> import scvx
    >>> scvx.set_seed(1)
    >>> scvx.sample(5)
    array([1, 4, 3, 5, 2])
    >>> scvx.sample(2, size=4, replace=True)
    array([1, 1, 1, 2])
    """
    values = np.atleast_1d(x)
    if values.ndim != 1:
        raise ValueError(f"x must be a number or a 1-D vector, got shape {values.shape}")
    is_count = len(values) == 1 and values.dtype.kind in "iuf" and values[0] >= 1
    n = as_count(values, "x", maximum=_LARGEST_POPULATION) if is_count else len(values)
    size, replace = _as_length(n if size is None else size, "size"), as_flag(replace, "replace")
    weights = None if prob is None else as_vector(prob, "prob", length=n, per="value of x", minimum=0)
    available = n if weights is None else np.count_nonzero(weights)
    if weights is not None and not available:
        raise ValueError("prob must have a positive entry")
    if size > available and not (replace and available):
        raise ValueError(f"size is {size}, but only {available} values can be drawn with replace={replace}")
    if weights is None:
        drawn = draw_evenly(_uniforms, n, size, replace)
    else:
        drawn = draw_weighted(_uniforms, weights, size, replace)
    return drawn + 1 if is_count else values[drawn]


def _uniforms(count: int) -> FloatArray:
    return np.maximum(_twister.random_raw(count) / 2**32, _IN_PLACE_OF_ZERO)


def _as_length(value: Any, name: str) -> int:
    length = as_count(value, name)
    require_memory(64 * length, f"{name} = {length:,}", "draw fewer values at a time")
    return length


def _recycle(value: ArrayLike, name: str, n: int, minimum: float | None = None) -> FloatArray:
    vector = as_vector(value, name, minimum=minimum)
    if not len(vector):
        raise ValueError(f"{name} is empty")
    return np.tile(vector, -(-n // len(vector)))[:n]
