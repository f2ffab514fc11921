"""With missing cells, a diagnostic gives the figure of the observed ones or says that it cannot."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scvx
from scvx._labels import cluster_means
from scvx.diagnostics._fit_summary import summarize_fit
from support.oracle import cvxpy_solution
from support.problems import holed

X, GRAPH = holed(0, n=30)
WEIGHTS = np.linspace(1, 3, 30)
LABELS = np.arange(30) % 3
X[LABELS == 2, 0] = np.nan
X[:, 1] = np.where(np.isnan(X).all(axis=1), 5, X[:, 1])
TABLE = np.ma.masked_invalid(X)
MEANS = np.ma.stack([np.ma.average(TABLE[k == LABELS], 0, WEIGHTS[k == LABELS]) for k in range(3)])
RESIDUALS = TABLE - MEANS[LABELS]


@pytest.fixture(scope="module")
def fit():
    return scvx.solve(X, GRAPH, 2.0, sample_weight=WEIGHTS, missing="impute")


def test_cluster_means_are_of_observed_cells_or_else_of_the_column():
    expected = np.where(MEANS.mask, np.ma.average(TABLE, 0, WEIGHTS), MEANS)
    assert MEANS.mask.sum() == 1
    np.testing.assert_allclose(cluster_means(X, LABELS, WEIGHTS), expected)


def test_sigma_counts_observed_cells_and_their_means(fit):
    squares = np.sum(WEIGHTS[:, None] * RESIDUALS**2)
    assert scvx.estimate_sigma(fit, LABELS) ** 2 == pytest.approx(squares / (TABLE.count() - MEANS.count()))


@pytest.mark.parametrize("seed", range(3))
def test_sigma_of_an_incomplete_path_is_near_the_truth(seed):
    data, labels, _ = scvx.datasets.make_gaussian_clusters(60, n_clusters=2, noise=0, random_state=seed)
    rng = np.random.default_rng(seed)
    data = rng.normal(np.tile(data, 4), 0.1)
    graph = scvx.knn_graph(data)
    data[rng.random(data.shape) < 0.2] = np.nan
    path = scvx.solve_path(data, graph, [0.01, 1, 1e6], missing="impute")
    assert scvx.estimate_sigma(path) == pytest.approx(scvx.estimate_sigma(data, labels))
    assert scvx.estimate_sigma(path) == pytest.approx(0.1, rel=4 / np.sqrt(2 * 0.8 * data.size))


def test_fits_from_separate_calls_count_as_the_same_data(fit):
    other = scvx.solve(X, GRAPH, 3.0, sample_weight=WEIGHTS, missing="impute")
    assert scvx.estimate_sigma([fit, other], LABELS) == scvx.estimate_sigma(fit, LABELS)


def test_the_summary_describes_the_observed_cells(fit):
    summary = summarize_fit(fit, labels=LABELS)
    assert not any(table.isna().any(axis=None) for table in summary.tables.values())
    assert summary["Fit"].loc["missing cells", "value"] == np.isnan(X).sum()
    rss = np.sum(WEIGHTS[:, None] * (TABLE - fit.centroids) ** 2)
    expected = {"rss": rss, "sigma": scvx.estimate_sigma(fit, LABELS)}
    assert summary["Criteria"]["value"].to_dict() == pytest.approx(expected)

    total = np.ma.average((TABLE - np.ma.average(TABLE, 0, WEIGHTS)) ** 2, 0, WEIGHTS)
    features = summary["Features"].sort_index()
    np.testing.assert_allclose(features["sd"], np.sqrt(total))
    np.testing.assert_allclose(features["explained"], 1 - np.ma.average(RESIDUALS**2, 0, WEIGHTS) / total)
    for k, row in summary["Clusters"].iterrows():
        own = k == LABELS
        shift = np.ma.average((TABLE - fit.centroids)[own], 0, WEIGHTS[own])
        assert row["rms radius"] ** 2 == pytest.approx(
            np.ma.average(RESIDUALS[own] ** 2, 0, WEIGHTS[own]).sum()
        )
        assert row["shrinkage"] ** 2 == pytest.approx(np.sum(shift**2))

    masses = pd.DataFrame(WEIGHTS[:, None] * ~TABLE.mask).groupby(LABELS).transform("sum").to_numpy()
    scaled = (RESIDUALS / np.ma.sqrt(1 / WEIGHTS[:, None] - 1 / np.ma.masked_equal(masses, 0))).compressed()
    assert summary["Residuals"].loc["skewness", "value"] == pytest.approx(stats.skew(scaled))
    assert not summary["Residuals"].index.str.contains("feature").any()
    assert "degrees of freedom assume complete data" in " ".join(summary.notes)
    assert "those of the observed cells" in summary.notes[0]


def test_a_summary_without_residuals_says_so():
    summary = summarize_fit(scvx.solve(X, GRAPH, 0, missing="impute"))
    assert summary["Residuals"].empty
    assert any("leave no residual" in note for note in summary.notes)


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("error", [1e-1, 1e-4])
def test_certify_bounds_the_excess_on_the_observed_cells(norm, error):
    options = {"gamma2": 1.0, "norm": norm, "sample_weight": WEIGHTS}
    centroids, optimum = cvxpy_solution(X, GRAPH, 1.0, **options)
    answer = np.random.default_rng(0).normal(centroids, error)
    verdict = scvx.certify(X, GRAPH, 1.0, answer, missing="impute", **options)
    assert verdict.tight
    assert 0.999 <= verdict.gap / (1 - optimum / verdict.objective) <= 1.101
    assert np.sum(WEIGHTS @ (~TABLE.mask * (answer - centroids)) ** 2) <= verdict.distance_bound**2
    exact = scvx.certify(X, GRAPH, 1.0, centroids, missing="impute", **options)
    assert exact.objective == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize(
    "call",
    [
        scvx.degrees_of_freedom,
        scvx.prediction_bound,
        scvx.selection_conditions,
        lambda fit: scvx.information_criteria([fit]),
        lambda fit: scvx.information_criteria([fit], sigma=1),
        lambda fit: scvx.recovery_interval(fit.problem.X, fit.labels),
    ],
)
def test_formulas_for_complete_data_say_so(fit, call):
    with pytest.raises(ValueError, match=r"assumes? complete data"):
        call(fit)


def test_refusals_say_what_would_work(fit):
    with pytest.raises(ValueError, match='missing="impute"'):
        scvx.certify(X, GRAPH, 1.0, fit.centroids)
    with pytest.raises(ValueError, match="data has missing cells; give labels"):
        scvx.estimate_sigma(X)
    with pytest.raises(ValueError, match="no cluster has two observed cells in a column"):
        scvx.estimate_sigma([[1, np.nan], [np.nan, 2]], [0, 0])


def test_an_export_holds_the_filled_centroids(fit, tmp_path):
    scvx.io.export(fit, tmp_path / "fit.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "fit.csv"), np.c_[fit.labels, fit.centroids])
