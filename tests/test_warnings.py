"""ConvergenceWarning answers to scikit-learn's filters, and costs nothing until it is needed."""

import warnings

import pytest
from sklearn import exceptions

import scvx
from support.problems import blobs


def stop_early():
    return scvx.solve(*blobs(0), 1, solver="ama", tol=1e-14, max_iter=1)


@pytest.mark.parametrize("category", [scvx.ConvergenceWarning, exceptions.ConvergenceWarning, UserWarning])
def test_a_filter_on_any_base_catches_it(category):
    with warnings.catch_warnings(action="ignore", category=category):
        assert not stop_early().converged
    with pytest.warns(category) as caught:
        stop_early()
    assert [(one.category, one.filename) for one in caught] == [(scvx.ConvergenceWarning, __file__)]


def test_a_filter_on_ours_leaves_scikit_learns_alone():
    assert not issubclass(exceptions.ConvergenceWarning, scvx.ConvergenceWarning)
