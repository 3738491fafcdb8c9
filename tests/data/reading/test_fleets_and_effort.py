"""Catch and indices in the shapes that users' files have."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import cli

CASES = Path(__file__).with_name("cases")


def case(name, **files):
    return bc.read_stock(
        CASES / f"{name}.csv",
        **{n: f if n in ("stock", "columns") else CASES / f"{f}.csv" for n, f in files.items()},
    )


def test_two_fleets_in_one_column_are_two_indices():
    long, wide = (case("catch", index=f"index_two_fleets{end}") for end in ("", "_apart"))
    pd.testing.assert_frame_equal(long.index, wide.index)
    assert set(long.observations["se"]) == {0.2}


def test_fleets_in_the_file_of_catch_keep_their_own_indices(read):
    rows = [
        f"{2000 + n},{gear},10,{size * (9 - n)}"
        for n in range(4)
        for gear, size in (("net", 1), ("pot", 50))
    ]
    stock = read("\n".join(["year,gear,catch,cpue", *rows]))
    assert (set(stock.catch), stock.index.iloc[0].to_dict()) == ({20}, {"net": 9, "pot": 450})
    repeated = read(
        "\n".join(["year,gear,catch,cpue", *rows])
        .replace(",450", ",9")
        .replace(",400", ",8")
        .replace(",350", ",7")
        .replace(",300", ",6")
    )
    assert list(repeated.index) == ["cpue"]


def test_a_column_of_errors_in_a_file_of_indices_is_no_index(read):
    stock = read(
        "year,catch\n2000,5\n2001,6\n",
        index="year,trawl,se_trawl,effort\n2000,2,0.1,7\n2001,3,0.2,8\n",
    )
    assert stock.observations[["series", "index", "se"]].to_numpy().tolist() == [
        ["trawl", 2, 0.1],
        ["trawl", 3, 0.2],
    ]


@pytest.mark.parametrize("name", "AB")
def test_effort_is_a_role_of_its_own(name, capsys):
    stock = case("two_species_catch", effort="two_species_effort", stock=name)
    catch, effort = (
        pd.read_csv(CASES / f"two_species_{own}.csv")[name] for own in ("catch", "effort")
    )
    np.testing.assert_allclose(stock.index["cpue"], catch / effort)
    cli.main(
        ["check", f"{CASES}/two_species_catch.csv", "--effort", f"{CASES}/two_species_effort.csv"]
    )
    assert "catch over effort" in capsys.readouterr().out


@pytest.mark.parametrize("header", ["effort", "Fishing effort (days)", "Esfuerzo", "hooks"])
def test_effort_given_as_an_index_is_refused(read, header):
    with pytest.raises(bc.InputError, match=r"more fishing would read as more fish.*effort="):
        read("year,catch\n2000,5\n2001,6\n", index=f"year,{header}\n2000,2\n2001,3\n")


def test_the_index_rules_see_a_survey_from_before_the_first_catch(tmp_path):
    stock, survey = (
        case("short_catch", index="long_survey"),
        pd.read_csv(CASES / "long_survey.csv")["Index"],
    )
    found = bc.advice.rb(stock, held=False)
    assert found.trigger == pytest.approx(1.4 * survey.min())
    assert found.catch == pytest.approx(290 * 0.5 * survey[-2:].mean() / survey[-5:-2].mean())
    by_year = survey.set_axis(pd.RangeIndex(2003, 2024, name="year"))
    assert bc.advice.rb(bc.Stock(stock.year, stock.catch, by_year), held=False) == found
    assert bc.advice.rb(stock.select(last_year=2021)).trigger == found.trigger
    assert "earlier_index" not in stock.replace(index=[1, 2, 3]).info
    bc.OCOM(stock, final_b_k=(0.3, 0.6)).fit(50, seed=0).save(tmp_path / "fit.nc")
    assert bc.advice.rb(bc.load(tmp_path / "fit.nc").stock, held=False) == found


def test_several_columns_may_name_the_stock():
    stocks = bc.read_stocks(CASES / "stock_two_keys.csv", columns={"stock": ["group", "region"]})
    assert {name: own.catch[0] for name, own in stocks.items()} == {
        "red, north": 210,
        "red, south": 630,
        "grey, north": 210,
        "grey, south": 630,
    }


def test_decimal_months_are_times_of_year(read):
    times = case("catch", index="index_decimal_month").index_time["SSB"]
    np.testing.assert_allclose(times[:4], np.array([4, 4.2, 3.7, 5.1]) / 12)
    with pytest.raises(bc.InputError, match=r"column 'month': '14\.5' is not a month"):
        read("year,catch\n2000,5\n2001,6\n", index="year,ssb,month\n2000,2,5.5\n2001,3,14.5\n")


def test_icess_components_are_stocks_beside_their_total():
    stocks = bc.read_stocks(CASES / "sag_components.csv")
    assert {name: own.catch[0] for name, own in stocks.items()} == {
        "aaa.1": 30_000,
        "aaa.1, North": 18_000,
        "aaa.1, East": 8000,
        "aaa.1, South": 4000,
    }


def test_dlmtools_single_values_hold_in_every_year():
    stock = case("dlmtool_rows")
    assert (stock.name, stock.info["M"], stock.catch[1]) == ("Invented", 0.2, 260)
    assert stock.observations["se"].tolist() == [0.3] * 20


@pytest.mark.parametrize(
    ("name", "second_year"),
    [
        ("quarters_unnamed_year", [541]),
        ("landing_singular", [260, 0.97]),
        ("bilingual_headers", [260, 0.97]),
        ("combined_index", [260, 0.97, 0.2]),
    ],
)
def test_these_need_no_options(name, second_year):
    stock = case(name)
    assert (stock.to_frame().loc[2004].tolist(), stock.unit) == (second_year, "")
