import math
import os
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import scvx
from scvx._validation import (
    as_choice,
    as_count,
    as_generator,
    as_matrix,
    as_norm,
    as_scalar,
    as_table,
    as_vector,
    require_memory,
    require_squarable,
)

TABLE = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize(
    "value",
    [
        TABLE.tolist(),
        TABLE.astype(np.uint8),
        TABLE.astype(np.float32),
        TABLE.astype(">f8"),
        TABLE.astype(object),
        np.asfortranarray(TABLE),
        TABLE.repeat(2, axis=1)[:, ::2],
        np.frombuffer(b"\0" + TABLE.tobytes(), offset=1).reshape(2, 3),
        np.ma.array(TABLE),
        pd.DataFrame(TABLE).astype({0: "Int64", 1: "float32"}),
    ],
)
def test_any_real_table_becomes_a_plain_contiguous_matrix(value):
    matrix = as_matrix(value, "X")
    assert_array_equal(matrix, TABLE, strict=True)
    assert type(matrix) is np.ndarray
    assert matrix.flags.c_contiguous
    assert matrix.flags.aligned


def test_a_ready_matrix_is_not_copied():
    assert np.shares_memory(as_matrix(TABLE, "X"), TABLE)


def test_an_empty_matrix_can_be_allowed():
    assert as_matrix(np.empty((0, 2)), "X", allow_empty=True).shape == (0, 2)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (np.nan, "contains NaN"),
        (None, "contains NaN"),
        (-np.inf, "contains -inf"),
        ("n/a", "must hold numbers, got 'n/a'"),
        (pd.NA, "must hold numbers, got <NA>"),
    ],
)
def test_the_first_bad_cell_of_a_large_table_is_located(cell, message):
    table = np.zeros((5000, 20), dtype=object)
    table[4321, 7] = table[4999, 2] = cell
    with pytest.raises(ValueError, match=f"X {message} at row 4321, column 7$"):
        as_matrix(table, "X")


def test_a_data_frame_lends_its_names():
    frame = pd.DataFrame({"mass": [1, 2], "teeth": [3, np.nan]}, index=["mole", "bat"])
    with pytest.raises(ValueError, match=r"at row 1 \('bat'\), column 1 \('teeth'\)"):
        as_matrix(frame, "X")
    with pytest.raises(ValueError, match=r"at row 1, column 1 \('teeth'\)"):
        as_matrix(frame.reset_index(drop=True), "X")


FRAME = pd.DataFrame(np.arange(12.0).reshape(6, 2), columns=["a", "b"])
DAYS = pd.date_range("2024-01-01", periods=6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.ma.masked_equal(FRAME.to_numpy(), 5), r"masked \(missing\) values, the first at row 2, column 1"),
        (FRAME.assign(b=DAYS), r"column 1 \('b'\) has dtype datetime64"),
        (FRAME.assign(b=DAYS.tz_localize("UTC")), r"column 1 \('b'\) has dtype datetime64"),
        (FRAME.assign(a=DAYS - DAYS[0], b=DAYS - DAYS[1]), r"column 0 \('a'\) has dtype timedelta64"),
        (FRAME.assign(b=DAYS.date), r"got datetime.date.* at row 0, column 1 \('b'\)"),
        (FRAME.assign(b=DAYS.to_period()), r"got Period.* at row 0, column 1 \('b'\)"),
        (DAYS.to_numpy().reshape(3, 2), "must hold real numbers, got dtype datetime64"),
        (FRAME.assign(b=np.array([1, 2, pd.NA, 4, 5, 6])), r"(<NA>|NaN) at row 2, column 1 \('b'\)"),
        (FRAME.assign(b=pd.array([1, 2, None, 4, 5, 6])), r"(<NA>|NaN) at row 2, column 1 \('b'\)"),
    ],
    ids=["masked", "dates", "zoned", "durations", "date objects", "periods", "date array", "NA", "Int64"],
)
def test_hidden_values_and_dates_are_refused_by_functions_and_estimators(table, message):
    fitted = scvx.ConvexClustering(gamma=0.1).fit(FRAME if hasattr(table, "columns") else FRAME.to_numpy())
    estimators = scvx.ConvexClustering(2), scvx.BiconvexClustering(), scvx.NetworkTrimmedLasso(2)
    for call in (scvx.knn_graph, fitted.predict, *(estimator.fit for estimator in estimators)):
        with pytest.raises(ValueError, match=f"^X .*{message}"):
            call(table)


def test_vectors():
    assert_array_equal(as_vector(3, "v"), [3.0], strict=True)
    assert_array_equal(as_vector(pd.Series([0, 2]), "v", length=2, minimum=0), [0.0, 2.0], strict=True)
    assert_array_equal(as_vector([np.inf], "v", allow_inf=True), [np.inf])


@pytest.mark.parametrize("value", [2, 2.0, np.float32(2), np.array([2]), [[2]]])
def test_scalars_become_python_numbers(value):
    assert repr(as_scalar(value, "v", minimum=2, maximum=2)) == "2.0"
    assert repr(as_count(value, "v")) == "2"


def test_choices_come_back_as_the_listed_member():
    assert repr(as_choice(np.float64(2), "v", (1, 2))) == "2"
    assert [as_norm(value) for value in (1.0, 2, "inf", np.inf)] == [1, 2, math.inf, math.inf]


@pytest.mark.parametrize(
    ("check", "value", "message"),
    [
        (as_matrix, [1, 2], r"must be a 2-D matrix, got shape \(2,\); for one feature use v.reshape"),
        (as_matrix, np.zeros((1, 1, 1)), "must be a 2-D matrix"),
        (as_matrix, np.empty((3, 0)), "is empty"),
        (as_matrix, [[1, 2], [3]], "must be a rectangular array"),
        (as_matrix, [[1, "a"]], "must hold numbers, got 'a' at row 0, column 1"),
        (as_matrix, [[1, 10**400]], "must hold numbers, got 10+ at row 0, column 1"),
        (as_matrix, [[1j]], "must hold real numbers"),
        (as_matrix, np.zeros((1, 1), "datetime64[s]"), "must hold real numbers"),
        (as_matrix, sparse.eye_array(2), "must be dense"),
        (as_matrix, np.ma.masked_equal(TABLE, 1), "has masked"),
        (as_vector, TABLE, "must be a 1-D vector"),
        (as_vector, [1, np.inf], "contains inf at index 1"),
        (partial(as_vector, allow_inf=True), [np.nan], "contains NaN at index 0"),
        (partial(as_vector, length=3, per="row"), [1], r"must have length 3 \(one per row\), got 1"),
        (partial(as_vector, minimum=0), [0, -2], "must be non-negative, got -2 at index 1"),
        (partial(as_vector, minimum=0, exclusive=True), [1, 0], "must be positive, got 0 at index 1"),
        (as_scalar, [1, 2], "must be a single number, got 2 values"),
        (as_scalar, "1", "must be a single number, got '1'"),
        (as_scalar, None, "must be a single number, got None"),
        (as_scalar, np.nan, "must be finite, got NaN"),
        (partial(as_scalar, minimum=1, exclusive=True), 1, "must be above 1, got 1"),
        (partial(as_scalar, maximum=1), 1.0000001, "must be at most 1, got 1.0000001"),
        (as_count, 2.5, "must be a whole number, got 2.5"),
        (as_count, 2.0000001, "must be a whole number, got 2.0000001"),
        (as_count, -1, "must be non-negative"),
        (as_count, 1e300, "must be at most"),
        (partial(as_choice, choices=("a", "b")), "c", "must be one of 'a', 'b', got 'c'"),
        (as_norm, np.array([1, 2]), "must be one of 1, 2, inf"),
        (as_norm, "2", "must be one of 1, 2, inf, got '2'"),
    ],
)
def test_bad_input_is_named_with_its_cause(check, value, message):
    with pytest.raises(ValueError, match=f"^v {message}"):
        check(value, "v")


@pytest.mark.parametrize("has_sysconf", [True, False])
def test_a_job_beyond_memory_is_refused_with_the_alternative(has_sysconf, monkeypatch):
    if not has_sysconf:
        monkeypatch.delattr(os, "sysconf", raising=False)
    require_memory(1e6, "A small job", "unused")
    with pytest.raises(ValueError, match=r"^A big job needs about 2,000,000 GB of memory .*; go sparse$"):
        require_memory(2e15, "A big job", "go sparse")


@pytest.mark.parametrize("seed", [-1, 0.5, "7"])
def test_a_bad_seed_is_named(seed):
    with pytest.raises(ValueError, match="random_state must be"):
        as_generator(seed)


@pytest.mark.parametrize("make", [np.random.RandomState, np.random.default_rng])
def test_a_generator_is_reproducible_and_moves_on(make):
    state = make(0)
    first, second = (as_generator(state).random() for _ in range(2))
    assert first == as_generator(make(0)).random() != second


@pytest.mark.parametrize(
    "table",
    [
        [[1, None], [3, 4]],
        [[1, pd.NA], [3, 4]],
        np.ma.masked_equal([[1, 2], [3, 4]], 2),
        np.ma.masked_equal(np.array([[1, "?"], [3, 4]], dtype=object), "?"),
        pd.DataFrame({"a": [1, 3], "b": pd.array([None, 4])}),
    ],
)
def test_a_missing_cell_becomes_nan_or_names_the_option(table):
    np.testing.assert_array_equal(as_table(table, "X", "impute"), [[1, np.nan], [3, 4]])
    with pytest.raises(ValueError, match=r'at row 0, column 1.*; pass missing="impute"'):
        as_table(table, "X", "error")
    with pytest.raises(ValueError, match="at row 0, column 1") as refusal:
        as_matrix(table, "X")
    assert "impute" not in str(refusal.value)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            pd.DataFrame({"a": [1, 2], "b": [None, None]}),
            r"no observed value in column 1 \('b'\); leave it out",
        ),
        (
            pd.DataFrame([[1, 2], [None, None]], ["x", "y"]),
            r"no observed value in row 1 \('y'\); leave it out",
        ),
        ([[1]] + [[None]] * 7, "in row 1, row 2, row 3, row 4, row 5 and 2 more; leave them out"),
        ([[np.nan, 1], [1, np.inf]], "contains inf at row 1, column 1$"),
        ([[None, 1], [1, "a"]], "must hold numbers, got 'a' at row 1, column 1"),
        ([np.nan, 1], "must be a 2-D matrix"),
    ],
)
def test_what_cannot_be_imputed_is_named(table, message):
    with pytest.raises(ValueError, match=message):
        as_table(table, "X", "impute")


def test_rows_to_predict_may_lack_a_column():
    assert np.isnan(as_table([[1, None]], "X", "impute", allow_empty_columns=True)[0, 1])


def test_a_missing_cell_does_not_hide_a_vast_spread():
    with pytest.raises(ValueError, match=r"spread of 1\.0e\+200"):
        require_squarable(np.array([[np.nan, np.nan], [0, np.nan], [1e200, np.nan]]))
