import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc

YEARS = [2000, 2001, 2002]


def test_arguments_line_up_by_position_whatever_their_labels():
    stock = bc.Stock(
        pd.Series([2002, 2000, 2001], [7, 8, 9]),
        pd.Series([3, 1, 2]),
        pd.Series([30, 10, 20], [2000, 2001, 2002]),
    )
    assert stock.to_frame().reset_index().to_numpy().tolist() == [
        [2000, 1, 10],
        [2001, 2, 20],
        [2002, 3, 30],
    ]


def test_a_series_indexed_by_year_aligns_by_year_and_reports_the_rest():
    index = pd.Series([5.0, 7.0], pd.Index([2002, 1990], name="year"))
    with pytest.warns(bc.AssessmentWarning, match="1990"):
        stock = bc.Stock(YEARS, [1, 2, 3], index, 0.2)
    np.testing.assert_array_equal(stock.index["cpue"], [np.nan, np.nan, 5])
    np.testing.assert_array_equal(stock.index_se["cpue"], [np.nan, np.nan, 0.2])


def test_ses_follow_their_indices_by_name():
    stock = bc.Stock(
        YEARS, [1, 2, 3], {"a": [1, 1, 1], "b": [2, 2, 2]}, {"b": [0.2] * 3, "a": [0.1] * 3}
    )
    assert stock.index_se.iloc[0].to_dict() == {"a": 0.1, "b": 0.2}


def test_a_stock_cannot_be_changed_in_place():
    catch = np.array([1.0, 2, 3])
    stock = bc.Stock(YEARS, catch, catch)
    catch[0] = 9
    table = stock.index
    table.iloc[0] = 9
    assert stock.catch[0] == stock.index.iloc[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        stock.catch[0] = 9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((YEARS, [1, -2, 3]), "negative in 2001"),
        ((YEARS, [0, 0, 0]), "zero in every year"),
        ((YEARS, [1, np.nan, 3]), "missing or infinite in 2001"),
        (([2000, 2001, 2004], [1, 2, 3]), "gap.*2002, 2003"),
        (([2000, 2001, 2001], [1, 2, 3]), "2001 is repeated"),
        (([2000, 2000.5, 2001], [1, 2, 3]), "whole numbers"),
        (([0, 1, 50_000], [1, 2, 3]), "limit"),
        ((YEARS, [1, 2]), "2 values for 3 years"),
        ((YEARS, ["a", 2, 3]), "must be numbers"),
        ((YEARS, [1, 2, 3], [1, 0, 1]), "zero, negative.*2001"),
        ((YEARS, [1, 2, 3], [1, 1, -1]), "zero, negative.*2002"),
        ((YEARS, [1, 2, 3], [1, 1, 1], [0.1, -1, 0.1]), "index_se is negative"),
        ((YEARS, [1, 2, 3], None, 0.1), "no index"),
    ],
)
def test_bad_data_names_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bc.Stock(*arguments)


def test_catch_that_a_mapping_misses_is_reported():
    table = pd.DataFrame(
        {
            "year": [1, 1, 2, 3, 3],
            "fleet": list("ABAAC"),
            "area": ["w", "e", "w", "w", "e"],
            "catch": [1, 2, 3, 4, 10],
        },
        index=[0] * 5,
    )
    with pytest.warns(bc.AssessmentWarning, match="50.00%"):
        stocks, missed = bc.split_catch(
            table, {("A", "w"): "west", ("B", "e"): "east"}, by=["fleet", "area"]
        )
    assert stocks["west"].catch.tolist() == [1, 3, 4]
    assert stocks["east"].catch.tolist() == [2, 0, 0]
    assert missed.to_dict("index") == {("C", "e"): {"catch": 10, "share": 0.5}}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (0.75, [[0.75, np.nan], [0.75, 0.75]]),
        ({"b": 0.5}, [[0, np.nan], [0, 0.5]]),
        ({"a": [0.2, 0.3], "b": 1}, [[0.2, np.nan], [0.3, 1]]),
        (np.array([[0.1, 0.9], [0.2, 0.4]]), [[0.1, np.nan], [0.2, 0.4]]),
    ],
)
def test_index_time_is_a_number_or_by_series_or_by_observation(given, expected):
    stock = bc.Stock([1, 2], [5, 6], {"a": [1, 2], "b": [np.nan, 3]}, index_time=given)
    for same in (
        stock,
        stock.replace(name="x"),
        stock.replace(index=2 * stock.index),
        stock.select(),
    ):
        np.testing.assert_array_equal(same.index_time, expected)
    assert stock != stock.replace(index_time=0)


@pytest.mark.parametrize("given", [7, -0.1, [0.5, np.nan]])
def test_an_impossible_index_time_is_refused(given):
    with pytest.raises(bc.InputError, match="share of the year"):
        bc.Stock([1, 2], [5, 6], [1, 2], index_time=given)


def test_a_survey_in_the_year_after_the_catches_is_kept_and_a_later_one_is_noted():
    stock = bc.Stock(
        [1, 2], [5, 6], pd.Series([1, 2, 3, 4], pd.Index([1, 2, 3, 4], name="year")), 0.2
    )
    assert stock.observations[["year", "se"]].to_numpy().tolist() == [[1, 0.2], [2, 0.2], [3, 0.2]]
    assert (len(stock.index), len(stock.to_frame())) == (2, 3)
    assert stock.notes == ("The index in 4 is outside the catch years: unused.",)
    assert len(stock.select(last_year=2).observations) == 2
