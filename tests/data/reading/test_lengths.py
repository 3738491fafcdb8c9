"""Files of lengths, in each layout and as people save them."""

import contextlib
import os
import random
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pages import numbers, section, table_in

import bayes_cmo as bc
from bayes_cmo import cli
from bayes_cmo.assessment.report import lengths_read
from bayes_cmo.indicators import LBSPR, read_lengths

CASES = Path(__file__).with_name("cases")
CLASSES, COUNTS = range(22, 80, 4), [6, 40, 140, 190, 130, 70, 32, 14, 6, 2, 1, 0, 0, 0, 0]
RIGHT = {length: count for length, count in zip(CLASSES, COUNTS, strict=True) if count}
TRAITS = {"L_inf": 80, "M_k": 1.5, "L50": 42}
QUICK = "--m 0.2 --traits L_inf=80 M_k=1.5 L50=42 --methods calibrated --draws 300"


def last(table):
    return table.iloc[:, -1][lambda counts: counts > 0].to_dict()


def lines(header, row, end="\n"):
    rows = (
        row.format(l=size, n=n, low=size - 2, high=size + 2, half=n / 2, at=at)
        for at, (size, n) in enumerate(RIGHT.items(), 1)
    )
    return end.join([header, *rows, ""])


def across(form, sep=","):
    return sep.join(form.format(length) for length in CLASSES)


ROW = ",".join(map(str, COUNTS))


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8", **options):
        (tmp_path / "lengths.csv").write_bytes(text.encode(encoding))
        return read_lengths(tmp_path / "lengths.csv", **options)

    return write


@pytest.mark.parametrize(
    "name",
    [
        "ok",
        "catchno",
        "french_count",
        "month_columns",
        "years_in_rows",
        "years_in_rows_R",
        "ss3_layout",
    ],
)
def test_counts_in_any_layout_are_the_clean_files(name):
    table = read_lengths(CASES / f"len_{name}.csv")
    assert last(table) == RIGHT
    assert table.columns[-1] == (1 if name == "french_count" else 2022)


def test_a_blank_is_no_fish_and_loses_no_year():
    assert read_lengths(CASES / "len_MeanLength.csv").sum().to_dict() == {
        2020: 601,
        2021: 601,
        2022: 625,
    }


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("TLength", [2021, 2022]),
        ("year_columns", [2021, 2022]),
        ("one_column", [2022]),
        ("year_columns_noheader", [1, 2]),
    ],
)
def test_single_fish_are_counted_once(name, samples):
    table = read_lengths(CASES / f"len_raw_{name}.csv", width=1)
    assert table.sum().to_dict() == dict.fromkeys(samples, 220)
    fish = pd.read_csv(CASES / "len_raw_one_column.csv")["2022"]
    assert last(table) == (fish + 0.5).value_counts().to_dict()


@pytest.mark.parametrize("name", ["two_species", "two_stocks_counts"])
def test_stocks_are_never_pooled_unasked(name):
    file = CASES / f"len_{name}.csv"
    with pytest.raises(bc.InputError, match="2 stocks: A, B"):
        read_lengths(file)
    with pytest.raises(bc.InputError, match="no stock 'C'; it has A, B"):
        read_lengths(file, stock="C")
    rows = pd.read_csv(file)
    each = (
        rows.get("count", 1 + 0 * rows["length"])
        .groupby(rows.get("stock", rows.get("species")))
        .sum()
    )
    assert {s: read_lengths(file, stock=s).sum().sum() for s in "AB"} == each.to_dict()
    assert read_lengths(file, columns={"stock": ""}).sum().sum() == each.sum()


SS3 = f"""#V3.30.20
1980 #_StartYr
#_yr seas fleet catch catch_se
1980 1 1 100 0.01
1981 1 1 120 0.01
-9999 0 0 0 0
15 #_N_LengthBins; then enter lower edge of each length bin
 {across("{}", " ")}
#_yr month fleet sex part Nsamp datavector(female-male)
 2022 7 1 3 0 30 {ROW.replace(",", " ")} {"0 " * 15} #_trawl
 2022 7 -1 3 0 30 {"9 " * 30}
-9999 {"0 " * 35}
#_yr month fleet sex part ageerr Lbin_lo Lbin_hi Nsamp datavector(female-male)
"""
LAYOUTS = {
    "titled": (
        lines("Hake lengths\nPort sampling, 2022\n\nyear;length;count", "2022;{l};{n}", "\r\n"),
        {},
    ),
    "spanish": (lines("Año;Talla (cm);Frecuencia", "2022;{l},0;{n}"), {"encoding": "cp1252"}),
    "german": (lines("Jahr\tLänge\tAnzahl", "2022\t{l}\t{n}"), {"encoding": "utf-16"}),
    "japanese": (lines("年(year),体長(length),尾数", "2022,{l},{n}"), {}),
    "ranges": (lines("class,2022", "{low}-{high},{n}"), {}),
    "intervals": (lines("bin,n_2022", '"[{low},{high})",{n}'), {}),
    "edges": (lines("year,length_min,length_max,n", "2022,{low},{high},{n}"), {}),
    "lower edge": (lines("year,lower length,n", "2022,{low},{n}"), {}),
    "r": (lines('"","midLengths","X15.03.2022","X15.09.2022"', '"{at}",{l},{half},{half}'), {}),
    "r table": (lines('"X2021" "X2022"', '"{l}" 1 {n}'), {}),
    "sexes": (lines("year,length,males,females,total", "2022,{l},{half},{half},{n}"), {}),
    "totals": (lines("length,2021,2022,Total", "{l},1,{n},{n}") + "Total,11,631,642\n", {}),
    "datras": (lines("Survey,Year,SpecCode,LngtClass,HLNoAtLngt", "BTS,2022,126436,{l},{n}"), {}),
    "dates": (lines("Date,FL,freq", "03/04/2022,{l},{n}"), {}),
    "unknown count": (lines("year,length,RaisedSample", "2022,{l},{n}"), {}),
    "named": (
        lines("Jaar,Maat,Stuks", "2022,{l},{n}"),
        {"columns": {"year": "Jaar", "length": "Maat", "count": "Stuks"}},
    ),
    "exponents": (f"year,{across('{:.2E}')}\n2022,{ROW}\n", {}),
    "labelled": (f"Yr,{across('L{}')}\n2022,{ROW}\n", {}),
    "fleets": (
        f"year,gear,{across('{}')}\n2022,trawl,{ROW}\n2022,line,{'1,' * 14}1\n",
        {"fleet": "Trawl"},
    ),
    "stock columns": (lines("year,length,hake,ling", "2022,{l},{n},1"), {"stock": "hake"}),
    "data.ss": (SS3, {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_as_people_and_programs_write_them(written, name):
    text, options = LAYOUTS[name]
    table = written(text, **options)
    assert (table.columns[-1], last(table)) == (2022, RIGHT)


@pytest.mark.parametrize("turned", [False, True])
def test_workbooks_and_frames(tmp_path, turned):
    table = pd.DataFrame({2021: 1, 2022: COUNTS}, CLASSES)
    table = table.T if turned else table
    table.to_excel(tmp_path / "lengths.xlsx", startrow=2, startcol=1)
    assert last(read_lengths(tmp_path / "lengths.xlsx")) == last(read_lengths(table)) == RIGHT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("length,count\n2019,5\n2020,7\n2021,9\n2022,4\n", "lengths, 2019.* look like years"),
        (lines("length,count", "{l},2022"), "counts, 2022, look like years"),
        (
            lines("year,gear,length,n", "2022,trawl,{l},{n}") + "2022,line,30,4\n",
            "2 fleets: trawl, line",
        ),
        (lines("length,hake,ling", "{l},{n},1"), "2 stocks: hake, ling"),
        (lines("length,trawl_2022,line_2022", "{l},{n},1"), "trawl, line"),
        (lines("TL,FL,n", "{l},{low},{n}"), "several columns of lengths"),
        ("2022,30,5\n2022,34,7\n2022,38,9\n", "has no header"),
        (lines("length,n", "{l},{n}") + "66,lots\n", "row 13: 'lots' is not a number"),
        (lines("length,n", "{l},-{n}"), "row 2: a count is negative"),
    ],
)
def test_what_makes_no_sense_names_its_cause(written, text, cause):
    with pytest.raises(bc.InputError, match=cause):
        written(text)


@pytest.mark.parametrize(("factor", "cause"), [(10, "the lengths in mm"), (0.1, "L_inf in mm")])
def test_lengths_in_another_unit_are_questioned(factor, cause):
    table = pd.DataFrame({2022: COUNTS}, factor * np.array(CLASSES))
    for method in (
        lambda: LBSPR(table, **TRAITS),
        lambda: bc.indicators.mean_length_mortality(table, L_inf=80, k=0.2),
    ):
        with pytest.raises(bc.InputError, match=cause):
            method()


@pytest.mark.slow
def test_the_terminal_and_the_report_show_what_was_read(tmp_path, capsys):
    files = [CASES / "catch.csv", "--lengths", CASES / "len_years_in_rows.csv"]
    cli.main(["assess", *map(str, [*files, "--out", tmp_path]), "--verbose", *QUICK.split()])
    cli.main(["check", *map(str, files)])
    said = "2,434 fish from 2019 to 2022, in classes from 22 to 78. "
    said += "2022 has 631 fish, of mean length 35.5."
    assert " ".join(capsys.readouterr().out.split()).count(said) == 2
    shown = section((tmp_path / "report.html").read_text("utf-8"), "lengths", "</details")
    assert numbers(" ".join(table_in(shown).loc["2022"])) == [631, 35.5]
    assert "<img" in shown


@pytest.mark.slow
def test_each_stock_of_a_region_gets_its_own_lengths(tmp_path):
    catch = pd.read_csv(CASES / "catch.csv")
    pd.concat(catch.assign(stock=name) for name in "ABC").to_csv(
        tmp_path / "catch.csv", index=False
    )
    lengths = CASES / "len_two_stocks_counts.csv"
    files = [
        tmp_path / "catch.csv",
        "--lengths",
        lengths,
        "--out",
        tmp_path / "out",
        "--workers",
        1,
    ]
    cli.main(["assess", *map(str, files), *QUICK.split()])
    a, b, c = (page.read_text("utf-8") for page in sorted(tmp_path.rglob("report.html")))
    said = [lengths_read(read_lengths(lengths, stock=name)) for name in "AB"]
    assert [[text in page for text in said] for page in (a, b)] == [[True, False], [False, True]]
    assert "Lengths read" not in c


def test_damaged_files_give_a_sound_table_or_an_error_of_ours(tmp_path):
    """`BAYES_CMO_FUZZ` sets the seconds to go on for."""
    rng, end = random.Random(0), time.monotonic() + float(os.environ.get("BAYES_CMO_FUZZ", 0))
    seeds = [path.read_bytes()[:700] for path in sorted(CASES.glob("len_*"))]
    seeds += [text.encode() for text, _ in LAYOUTS.values()]
    bits = [
        *(bytes([c]) for c in b',;\t \n"-.+09#<\x00\xff'),
        b"",
        b"1e999",
        b"NA",
        b"2022",
        b"Total",
        b"length",
    ]
    tried = 0
    while tried < 300 or time.monotonic() < end:
        content, tried = rng.choice(seeds), tried + 1
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(min(len(content), rng.choice([40, 700])) + 1)
            content = content[:at] + rng.choice(bits) + content[at + rng.choice([0, 1, 5, 60]) :]
        (tmp_path / "lengths.csv").write_bytes(content)
        with contextlib.suppress(bc.InputError):
            table = read_lengths(tmp_path / "lengths.csv")
            assert (table.index > 0).all(), content
            assert np.isfinite(table.index).all(), content
            assert (table >= 0).all(axis=None), content
            assert (table.sum() > 0).all(), content
    print(tried, "files")
