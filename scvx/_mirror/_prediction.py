"""scvxclustr's score of a clustering and its features on fresh data."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist

from scvx._labels import cluster_means
from scvx._mirror._arguments import COLUMNS_ARE_SAMPLES, ROWS_ARE_SAMPLES, as_samples
from scvx._mirror._result import RList
from scvx._typing import BoolArray, FloatArray
from scvx._validation import as_flag, as_matrix, as_vector
from scvx._warnings import RQuirkWarning, warn


class _ValidationSet(NamedTuple):
    X: FloatArray
    label: NDArray[Any]
    features: BoolArray


def predict_validate(
    X: ArrayLike,
    cluster: ArrayLike,
    features: ArrayLike,
    data_valide: Sequence[Mapping[str, ArrayLike]],
    *,
    r_quirks: bool = True,
) -> RList:
    """Centre each validation set, assign it to the nearest cluster means on the chosen features, and score.

    Parameters
    ----------
    X : array_like of shape (p, n)
        The training data. Columns are samples.
    cluster : array_like of shape (n,)
        Its labels, 1 to K.
    features : array_like of bool, of shape (p,)
        The chosen features.
    data_valide : sequence of mappings
        Each has "X" (rows are samples), its true "label" and its true "features".
    r_quirks : bool
        R drops the clusters whose label is not among 1 to K, and mixes up the counts of validation sets whose
        true features differ. False uses every cluster, and averages over the sets.

    Returns
    -------
    RList
        ``Rand``, the mean adjusted Rand index; the shares of noise features dropped (``trueF``) and kept
        (``typeI``); those of true features dropped (``typeII``) and kept (``trueT``); and ``mcc``, Matthews'
        correlation. A share of no features counts as free of error, and an undefined ``mcc`` as 0.

    Examples
    --------
    >>> import scvx
    >>> X = [[-3.0, -2.0, 2.0, 3.0], [-1.0, -2.0, 1.0, 2.0], [0.2, -0.2, 0.1, -0.1]]
    >>> chosen = [True, True, False]
    >>> new_rows = [[-2, -1, 0], [-3, -2, 1], [2, 2, 0], [3, 1, 1]]
    >>> new = {"X": new_rows, "label": [1, 1, 2, 2], "features": chosen}
    >>> scores = scvx.predict_validate(X, [1, 1, 2, 2], chosen, [new])
    >>> print(scores.Rand, scores.trueT, scores.typeI)
    1.0 1.0 0.0
    """
    from sklearn.metrics import adjusted_rand_score

    samples, r_quirks = as_samples(X), as_flag(r_quirks, "r_quirks")
    shape_note = f"X has shape {samples.T.shape}, taken as {COLUMNS_ARE_SAMPLES}"
    labels = _as_labels(cluster, "cluster", len(samples), shape_note)
    chosen = _as_mask(features, "features", samples.shape[1])
    if isinstance(data_valide, Mapping) or not np.iterable(data_valide) or not len(data_valide):
        raise ValueError("data_valide must be a non-empty list of mappings with 'X', 'label' and 'features'")
    sets = [_read_set(item, f"data_valide[{at}]", len(chosen)) for at, item in enumerate(data_valide)]
    means = _cluster_means(samples, labels, r_quirks)[:, chosen]
    indices = [adjusted_rand_score(item.label, _nearest(item.X[:, chosen], means)) for item in sets]
    scores = _selection_scores(chosen, [item.features for item in sets], r_quirks)
    names = ("Rand", "trueF", "typeI", "typeII", "trueT", "mcc")
    return RList(zip(names, map(float, [np.mean(indices), *scores]), strict=True))


def _cluster_means(samples: FloatArray, labels: NDArray[Any], r_quirks: bool) -> FloatArray:
    names, members = np.unique(labels, return_inverse=True)
    means = cluster_means(samples, members)
    seen_by_r = np.isin(names, np.arange(1, len(names) + 1))
    if not r_quirks or seen_by_r.all() or not seen_by_r.any():  # R fails if it sees none.
        return means
    warn(
        f"R drops the clusters labelled {names[~seen_by_r].tolist()}, outside 1 to {len(names)}; number them "
        "from 1 or pass r_quirks=False",
        RQuirkWarning,
    )
    return means[seen_by_r]


def _nearest(rows: FloatArray, means: FloatArray) -> NDArray[Any]:
    return np.asarray(cdist(rows - rows.mean(axis=0), means, "sqeuclidean").argmin(axis=1))


def _selection_scores(chosen: BoolArray, truths: list[BoolArray], r_quirks: bool) -> FloatArray:
    if not r_quirks or all(np.array_equal(truth, truths[0]) for truth in truths):
        return np.asarray(np.mean([_scores(chosen, truth, int(truth.sum())) for truth in truths], axis=0))
    warn(
        "The validation sets differ in their true features, and R divides the counts of the last by the "
        "totals of the first; r_quirks=False averages over the sets",
        RQuirkWarning,
    )
    return _scores(chosen, truths[-1], int(truths[0].sum()))


def _scores(chosen: BoolArray, truth: BoolArray, n_true: int) -> FloatArray:
    tn, fp, fn, tp = np.bincount(2 * truth + chosen, minlength=4).astype(float)
    n_noise = len(truth) - n_true
    noise_shares = (tn / n_noise, fp / n_noise) if n_noise else (1, 0)
    true_shares = (fn / n_true, tp / n_true) if n_true else (0, 1)
    margins = (tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)
    return np.array([*noise_shares, *true_shares, (tp * tn - fp * fn) / np.sqrt(max(margins, 1))])


def _read_set(item: Any, name: str, p: int) -> _ValidationSet:
    if not isinstance(item, Mapping) or not {"X", "label", "features"} <= set(item):
        raise ValueError(f"{name} must be a mapping with 'X', 'label' and 'features'")
    X = as_matrix(item["X"], f"{name}['X']")
    shape_note = f"{name}['X'] has shape {X.shape}, taken as {ROWS_ARE_SAMPLES}"
    if X.shape[1] != p:
        raise ValueError(f"{shape_note}, but X has p = {p} features")
    label = _as_labels(item["label"], f"{name}['label']", len(X), shape_note)
    return _ValidationSet(X, label, _as_mask(item["features"], f"{name}['features']", p))


def _as_labels(value: Any, name: str, n: int, shape_note: str) -> NDArray[Any]:
    labels = np.atleast_1d(value)
    if labels.shape != (n,):
        raise ValueError(f"{name} must have one label per sample, got shape {labels.shape}; {shape_note}")
    if labels.dtype.kind in "OSU":
        return labels.astype(str)
    numbers = as_vector(labels, name)
    if (numbers % 1).any():
        raise ValueError(f"{name} must hold whole numbers or text")
    return numbers.astype(np.intp)


def _as_mask(value: Any, name: str, p: int) -> BoolArray:
    flags = as_vector(value, name, length=p, per="feature")
    if not np.isin(flags, (0, 1)).all():
        raise ValueError(f"{name} must be True or False for each feature, not a list of indices")
    return flags.astype(bool)
