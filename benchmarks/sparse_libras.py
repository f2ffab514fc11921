"""Table 3 of Wang et al. (2018), on six classes of LIBRAS: python -m benchmarks.sparse_libras."""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.metrics import adjusted_rand_score

import scvx
from benchmarks._common import print_table
from benchmarks.biconvex import load_libras
from benchmarks.sparse_paper import METHODS, Analysis, Candidate
from scvx.r_compat._session import why_unavailable

PHI, PUBLISHED_FEATURES, BISECTIONS = 1.0, 13, 20
SHARES_OF_COLLAPSE = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


def with_published_features(analysis: Analysis, gamma: float) -> Candidate:
    """Bisect for a gamma2 that keeps as many features as the paper's fit."""
    factors = analysis.adaptive_factors(gamma)
    low, high = 0.0, np.max(np.linalg.norm(analysis.X, axis=0) / factors)
    for _ in range(BISECTIONS):
        fit = analysis.sparse("ama", gamma, factors, middle := (low + high) / 2)
        if fit.features.sum() == PUBLISHED_FEATURES:
            break
        low, high = (middle, high) if fit.features.sum() > PUBLISHED_FEATURES else (low, middle)
    return fit


def fits(analysis: Analysis) -> Iterator[tuple[str, Candidate, str]]:
    if not why_unavailable():
        yield "k-means, k = 2", next(METHODS["k-means"](analysis)), "2, 90, 0.06"
    yield "AMA, fully fused", analysis.convex("ama", analysis.collapse), "3, 90, 0.31"
    for share in SHARES_OF_COLLAPSE:
        fit = with_published_features(analysis, share * analysis.collapse)
        yield f"S-AMA, Gamma1 at {share:.0%}", fit, "3, 13, 0.45"
    tuned = scvx.stability_selection(
        analysis.X, sparse=True, rule="minimum", phi=PHI, n_pairs=10, random_state=0
    )
    yield "the published rule, 10 pairs", Candidate(tuned.labels + 1, tuned.fit.features), "3, 13, 0.45"


if __name__ == "__main__":
    warnings.simplefilter("ignore", scvx.ConvergenceWarning)  # As in R, such a run is scored as it stands.
    warnings.filterwarnings("ignore", "The step size")  # R's AMA replaces its own AMA_step_size.
    X, classes = load_libras()
    rows = (
        [name, cluster.max(), features.sum(), f"{adjusted_rand_score(classes, cluster):.2f}", published]
        for name, (cluster, features), published in fits(Analysis(X, PHI))
    )
    print_table(["method", "clusters", "features", "index", "published"], rows)
