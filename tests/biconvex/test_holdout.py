import pickle

import numpy as np
import pytest
from scipy.sparse import csgraph

from scvx import ConvergenceWarning, biconvex_holdout, knn_graph
from scvx._biconvex._table import make_table
from scvx.datasets import make_feature_selection

X = make_feature_selection(100, 3, n_clusters=3, random_state=0).X


def test_error_equals_that_of_the_masked_normal_equations():
    column, graph = X[:, :1], knn_graph(X)
    result = biconvex_holdout(column, 0.5, 0.3, affinity=graph, standardize=False, tol=1e-12, random_state=0)
    seen = ~result.held_out[:, 0]
    system = np.diag(1.5 * seen) + 0.3 * csgraph.laplacian(graph.to_sparse()).toarray()
    fitted = np.linalg.solve(system, 1.5 * seen * column[:, 0])
    assert result.table["error"][0] == pytest.approx(np.mean((fitted - column[:, 0])[~seen] ** 2))
    assert result.baseline == pytest.approx(np.mean((column[~seen] - column[seen].mean()) ** 2))


def test_held_out_entries_do_not_reach_the_fit():
    hidden = np.random.default_rng(0).random(X.shape) < 0.1
    one, other = (make_table(np.where(hidden, filler, X), True, ~hidden)[0] for filler in (-3.0, 1e6))
    for part, same in zip(one, other, strict=True):
        np.testing.assert_array_equal(part, same)


def test_choice_prefers_keeping_the_informative_features():
    result = biconvex_holdout(X, [100, 0.1, 100], [10, 0], random_state=1)
    table = result.to_frame()
    assert table["lam"].tolist() == [100, 100, 0.1, 0.1, 100, 100]
    assert (result.lam, result.gamma, result.best_index) == (0.1, 10, 2)
    assert table["error"][2] < 0.75 * result.baseline
    assert table["error"][3] == pytest.approx(result.baseline)
    assert (table["excess_se"] == 0).tolist() == [False, False, True, False, False, False]
    assert (result.held_out.sum(axis=0) == 10).all()
    assert "lam=0.1, gamma=10" in repr(pickle.loads(pickle.dumps(result)))


def test_default_grid_is_seeded_and_free_of_units():
    tables = [
        biconvex_holdout(data, max_iter=5, tol=None, random_state=3).table for data in (X, 1e-6 * X + 1)
    ]
    assert len(tables[0]) == 16
    np.testing.assert_allclose(tables[0]["error"], tables[1]["error"], rtol=1e-6)


def test_unconverged_choice_warns():
    with pytest.warns(ConvergenceWarning, match="max_iter = 1"):
        biconvex_holdout(X, 0.1, 10, max_iter=1)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X[:2], {}, "at least 3 rows"),
        (np.ones((9, 2)), {}, "no column that varies"),
        (X * [1, 1, np.nan, 1, 1, 1, 1, 1], {}, "NaN at row 0, column 2"),
        (X, {"share": 0}, "share"),
        (X, {"share": 0.9}, "share"),
        (X, {"lams": []}, "lams is empty"),
        (X, {"gammas": [1, -1]}, "gammas"),
        (X, {"sweep": "up"}, "sweep"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        biconvex_holdout(data, **options)
