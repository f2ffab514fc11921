"""R's generator of test problems for the low-level solvers."""

import numpy as np

from scvx import r_random
from scvx._mirror._arguments import LARGEST_R_INTEGER, as_method
from scvx._mirror._graphs import index_tables
from scvx._mirror._pairs import count_pairs, require_pair_memory, select_pairs
from scvx._mirror._result import RList
from scvx._mirror._weights import knn_weights
from scvx._validation import as_count, as_flag
from scvx._warnings import RQuirkWarning, warn


def create_clustering_problem(
    p: int, n: int, seed: int = 12345, nnn: int = 3, method: str = "ama", *, r_quirks: bool = True
) -> RList:
    """Standard normal data with unit weights, ready for `cvxclust_ama` or `cvxclust_admm`.

    As in R, this seeds the stream of `scvx.r_random`, and later draws continue from it.

    Parameters
    ----------
    p, n : int
        Numbers of features and samples.
    seed : int
        As for R's ``set.seed``.
    nnn : int
        Each sample is linked to the next ``nnn``, in a ring.
    method : {"ama", "admm"}
        List the pairs with a positive weight, or all pairs.
    r_quirks : bool
        For "ama" R lists the first m pairs in place of the m pairs of the ring. False lists the ring.

    Returns
    -------
    RList
        ``X`` (p x n); the 0-based ``ix``, ``M1``, ``M2``, ``s1`` and ``s2`` of `compactify_edges`; and ``w``,
        with one weight for each row of ``ix``.

    Examples
    --------
    >>> import scvx
    >>> problem = scvx.create_clustering_problem(p=2, n=5, method="admm")
    >>> print(problem.X.shape, problem.ix.shape)
    (2, 5) (10, 2)
    """
    p, n = as_count(p, "p", minimum=1), as_count(n, "n", minimum=1, maximum=LARGEST_R_INTEGER)
    nnn, all_pairs = as_count(nnn, "nnn", minimum=1), as_method(method) == "admm"
    r_quirks = as_flag(r_quirks, "r_quirks")
    require_pair_memory(n, 9 if all_pairs else 2)
    r_random.set_seed(seed)
    X = r_random.rnorm(p * n).reshape(n, p).T
    w = knn_weights(np.ones(count_pairs(n)), nnn, n)
    if all_pairs:
        return RList(X=X, **index_tables(select_pairs(n), n, base=0), w=w)
    positive = w[w > 0]
    if r_quirks and not w[: len(positive)].all():
        warn(
            f"R lists the first {len(positive)} pairs in place of the neighbour pairs; "
            "r_quirks=False lists the neighbours",
            RQuirkWarning,
        )
    return RList(X=X, **index_tables(select_pairs(n, positive if r_quirks else w), n, base=0), w=positive)
