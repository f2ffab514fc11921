"""Weights on all pairs of samples.

They equal R's to the last bit, because knn_weights would break near-ties differently otherwise.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from scipy.special import inv_boxcox

from scvx._mirror._arguments import as_pair_weights, as_samples
from scvx._mirror._pairs import count_pairs, pair_blocks, pairs_of_nodes, require_pair_memory
from scvx._typing import FloatArray
from scvx._validation import as_count, as_flag, as_scalar
from scvx._warnings import RQuirkWarning, warn

DISTANCES = ("euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski")
_SCIPY_NAMES = {"maximum": "chebyshev", "manhattan": "cityblock"}


def kernel_weights(X: ArrayLike, phi: float = 1) -> FloatArray:
    """Gaussian weights ``exp(-phi |x_i - x_j|^2)`` on all pairs.

    Parameters
    ----------
    X : array_like of shape (p, n)
        Columns are samples.
    phi : float
        How fast the weights decay.

    Returns
    -------
    ndarray of shape (n (n - 1) / 2,)
        In dictionary order of the pairs, as ``scipy.spatial.distance.pdist``.

    Examples
    --------
    Three samples on a line give the pairs (1, 2), (1, 3) and (2, 3).

    >>> import scvx
    >>> scvx.kernel_weights([[0.0, 1.0, 3.0]], phi=0.5).round(3)
    array([0.607, 0.011, 0.135])
    """
    samples, phi = as_samples(X), as_scalar(phi, "phi", minimum=0)
    require_pair_memory(len(samples), 1)
    return _decay(_pairwise(samples, "sqeuclidean"), phi, len(samples))


def dist_weight(X: ArrayLike, phi: float, dist_type: str, p: float, *, r_quirks: bool = True) -> FloatArray:
    """Weights exp(-phi d^p) on all pairs, for one of the distances d of R's ``dist``.

    Parameters
    ----------
    X : array_like of shape (features, n)
        Columns are samples.
    phi : float
        How fast the weights decay.
    dist_type : {"euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski"}
        A unique prefix is enough.
    p : float
        The power of the distance.
    r_quirks : bool
        In R "minkowski" is always Euclidean. False makes it the distance of order ``p``.

    Returns
    -------
    ndarray of shape (n (n - 1) / 2,)

    Examples
    --------
    >>> import scvx
    >>> X = [[0.0, 1.0, 3.0], [0.0, 1.0, 0.0]]  # Two features, three samples.
    >>> scvx.dist_weight(X, phi=0.5, dist_type="manhattan", p=1).round(3)
    array([0.368, 0.223, 0.223])
    """
    samples, phi = as_samples(X), as_scalar(phi, "phi", minimum=0)
    name, r_quirks = _match_distance(dist_type), as_flag(r_quirks, "r_quirks")
    p = as_scalar(p, "p", minimum=0, exclusive=name == "minkowski" and not r_quirks)
    require_pair_memory(len(samples), 1)
    if name == "minkowski" and r_quirks:
        name = "euclidean"
        if p != 2:
            warn(
                f"R's minkowski distance ignores its order and is Euclidean; r_quirks=False uses order {p:g}",
                RQuirkWarning,
            )
    distances = _distances(samples, name, p)
    powers = np.square(distances, out=distances) if p == 2 else np.float_power(distances, p, out=distances)
    return _decay(powers, phi, len(samples))


def knn_weights(w: ArrayLike, k: int, n: int) -> FloatArray:
    """Keep the weight of a pair where it is among the k largest of either end, and set the others to 0.

    Parameters
    ----------
    w : array_like of shape (n (n - 1) / 2,)
        Weights on all pairs.
    k : int
        Number of neighbours. The ties of sample i go to the first of i + 1, ..., n, 1, ..., i - 1.
    n : int
        Number of samples.

    Returns
    -------
    ndarray of shape (n (n - 1) / 2,)

    Examples
    --------
    Samples 1 and 3 are each closer to sample 2, so their own pair loses its weight.

    >>> import scvx
    >>> scvx.knn_weights([0.9, 0.1, 0.5], k=1, n=3)
    array([0.9, 0. , 0.5])
    """
    weights, n = as_pair_weights(w, n)
    k = as_count(k, "k", minimum=1)
    require_pair_memory(n, 2)
    if k >= n - 1:
        return weights.copy()
    kept = np.zeros(len(weights))
    for pairs in pairs_of_nodes(n):
        own = weights[pairs]
        candidates = np.flatnonzero(own >= np.partition(own, -k)[-k])
        nearest = candidates[np.argsort(-own[candidates], kind="stable")[:k]]
        kept[pairs[nearest]] = own[nearest]
    return kept


def _match_distance(dist_type: Any) -> str:
    if isinstance(dist_type, str) and dist_type:
        spelled = "euclidean" if "euclidian".startswith(dist_type) else dist_type  # R takes this spelling.
        matches = [name for name in DISTANCES if name.startswith(spelled)]
        if len(matches) == 1:
            return matches[0]
    raise ValueError(f"dist_type must be a unique prefix of one of {DISTANCES}, got {dist_type!r}")


def _distances(samples: FloatArray, name: str, order: float) -> FloatArray:
    if name == "minkowski":
        return _pairwise(samples, name, p=order)
    if name == "binary":
        return _pairwise(samples != 0, "jaccard")
    distances = _pairwise(samples, _SCIPY_NAMES.get(name, name))
    if name == "canberra":  # R scales the sum up for the coordinates that are 0 in both samples.
        present = samples != 0
        for node, block in pair_blocks(len(samples)):
            counted = np.count_nonzero(present[node] | present[node + 1 :], axis=1)
            distances[block] /= np.maximum(counted, 1) / samples.shape[1]
    return distances


def _pairwise(rows: NDArray[Any], metric: str, **options: float) -> FloatArray:
    """SciPy's pdist, a sample at a time so that Ctrl-C is heard."""
    distances = np.empty(count_pairs(len(rows)))
    for node, block in pair_blocks(len(rows)):
        distances[block] = cdist(rows[node : node + 1], rows[node + 1 :], metric, **options)[0]
    return distances


def _decay(sizes: FloatArray, phi: float, n: int) -> FloatArray:
    """exp(-phi * sizes), in place."""
    sizes *= -phi
    # This is the C library's exp, as in R. NumPy's own differs in the last bit on some processors.
    weights: FloatArray = inv_boxcox(sizes, 0.0, out=sizes)
    if weights.min(initial=1) == 0:
        isolated = sum(not weights[pairs].any() for pairs in pairs_of_nodes(n))
        if isolated:
            warn(f"phi = {phi:g} underflows every weight of {isolated} of the {n} samples to 0; lower phi")
    return weights
