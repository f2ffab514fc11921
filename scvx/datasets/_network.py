"""The simulations of Yagishita and Gotoh (2024), section 5."""

from typing import NamedTuple

import numpy as np

from scvx._typing import FloatArray, IntArray, Seed
from scvx._validation import as_count, as_generator, as_scalar, as_vector

_STEP_STARTS = np.array([0.0, 0.12, 0.3, 0.5, 0.62, 0.85])
_STEP_LEVELS = np.array([0.0, 1.0, -0.5, 0.5, 1.5, 0.25])


class RegressionSample(NamedTuple):
    """Simulated rows from several linear models, with the truth.

    Attributes
    ----------
    X : ndarray of shape (n_rows, n_features)
    y : ndarray of shape (n_rows,)
    nodes : ndarray of shape (n_rows,)
        The node of each row.
    labels : ndarray of shape (n_nodes,)
        The model of each node.
    coef : ndarray of shape (n_models, n_features)
    intercept : ndarray of shape (n_models,)
    """

    X: FloatArray
    y: FloatArray
    nodes: IntArray
    labels: IntArray
    coef: FloatArray
    intercept: FloatArray


class SignalSample(NamedTuple):
    """A noisy piecewise constant signal, with the truth.

    Attributes
    ----------
    X : ndarray of shape (n, 1)
    labels : ndarray of shape (n,)
        The piece of each point.
    signal : ndarray of shape (n,)
        X without its noise.
    """

    X: FloatArray
    labels: IntArray
    signal: FloatArray


def make_two_lines(
    n_samples: int = 100,
    *,
    slopes: tuple[float, float] = (1.0, -1.0),
    intercepts: tuple[float, float] = (1.0, -1.0),
    noise: float = 0.1,
    random_state: Seed = None,
) -> RegressionSample:
    """Draw points from two regression lines, one row per node, with x uniform from -1 to 1 (section 5.1).

    The paper shows its two data sets, one with different slopes and one with similar slopes, only as
    pictures. The defaults here are this package's own.

    Parameters
    ----------
    n_samples : int
        The first half lies on the first line.
    slopes, intercepts : pair of float
    noise : float
        Standard deviation of y about its line.
    random_state : int, Generator or None

    Returns
    -------
    RegressionSample

    Examples
    --------
    >>> from scvx.datasets import make_two_lines
    >>> sample = make_two_lines(6, random_state=0)
    >>> sample.X.shape, sample.labels
    ((6, 1), array([0, 0, 0, 1, 1, 1]))
    """
    n = as_count(n_samples, "n_samples", minimum=2)
    coef = as_vector(slopes, "slopes", length=2, per="line").copy()
    intercept = as_vector(intercepts, "intercepts", length=2, per="line").copy()
    noise, rng = as_scalar(noise, "noise", minimum=0), as_generator(random_state)
    labels, x = (np.arange(n) >= n // 2).astype(np.intp), rng.uniform(-1, 1, n)
    y = rng.normal(intercept[labels] + coef[labels] * x, noise)
    return RegressionSample(x[:, None], y, np.arange(n), labels, coef[:, None], intercept)


def make_federated_regression(
    n_nodes: int = 100,
    *,
    rows_per_node: int = 100,
    n_clusters: int = 4,
    n_features: int = 10,
    noise: float = 1.0,
    random_state: Seed = None,
) -> RegressionSample:
    """Draw clients that each follow one of a few linear models without intercept (section 5.2).

    Coefficients are 0 or 1 with equal chance, so two models may coincide. Each client picks its model at
    random, and the entries of X are uniform from 0 to 1.

    Parameters
    ----------
    n_nodes : int
    rows_per_node : int
        The paper's nu.
    n_clusters : int
    n_features : int
    noise : float
        Standard deviation of y about its model.
    random_state : int, Generator or None

    Returns
    -------
    RegressionSample

    Examples
    --------
    >>> from scvx.datasets import make_federated_regression
    >>> sample = make_federated_regression(8, rows_per_node=30, random_state=0)
    >>> sample.X.shape, sample.labels.shape, sample.coef.shape
    ((240, 10), (8,), (4, 10))
    """
    n, k = as_count(n_nodes, "n_nodes", minimum=1), as_count(n_clusters, "n_clusters", minimum=1)
    p, noise = as_count(n_features, "n_features", minimum=1), as_scalar(noise, "noise", minimum=0)
    nodes = np.repeat(np.arange(n), as_count(rows_per_node, "rows_per_node", minimum=1))
    rng = as_generator(random_state)
    coef, labels = rng.integers(2, size=(k, p)).astype(float), rng.integers(k, size=n, dtype=np.intp)
    X = rng.uniform(size=(len(nodes), p))
    y = rng.normal(np.sum(X * coef[labels[nodes]], axis=1), noise)
    return RegressionSample(X, y, nodes, labels, coef, np.zeros(k))


def make_step_signal(n_samples: int = 1000, *, noise: float = 0.2, random_state: Seed = None) -> SignalSample:
    """Add Gaussian noise to a signal with five jumps (section 5.4).

    The paper shows its signal only as a picture. The jumps here, of 1 to 1.5, are this package's own.

    Parameters
    ----------
    n_samples : int
        At least 10.
    noise : float
        Standard deviation.
    random_state : int, Generator or None

    Returns
    -------
    SignalSample

    Examples
    --------
    >>> from scvx.datasets import make_step_signal
    >>> make_step_signal(10, random_state=0).labels
    array([0, 1, 1, 2, 2, 3, 4, 4, 4, 5])
    """
    n, noise = as_count(n_samples, "n_samples", minimum=10), as_scalar(noise, "noise", minimum=0)
    labels = np.searchsorted(_STEP_STARTS, (np.arange(n) + 0.5) / n) - 1
    signal = _STEP_LEVELS[labels]
    return SignalSample(as_generator(random_state).normal(signal, noise)[:, None], labels, signal)
