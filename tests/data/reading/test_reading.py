import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_cmo as bc

CLEAN = "year,catch,cpue\n1998,950,0.5\n1999,1234.5,\n2000,0,1.25\n"
EXPECTED = [[1998, 950, 0.5], [1999, 1234.5, np.nan], [2000, 0, 1.25]]


@pytest.fixture
def write(tmp_path):
    def write(content, name="hake.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def numbers(stock):
    return stock.to_frame().reset_index().to_numpy()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SHEET = [
    ["Hake"],
    [],
    [None, "Year", "Catch (t)", "CPUE"],
    [None, 1998, 950, 0.5],
    [None, "1999", 1234.5],
    [None, 2000.0, 0, "1.25"],
]
ORDINARY = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": ("Merluza \N{EN DASH} año\n" + CLEAN).replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": "yr;ct;bt\n1998;950;0,5\n1999;1.234,5;-\n2000;0;1,25\n",
    "thousands": 'YEAR,Landings,Index\n1998,950,0.5\n1999,"1,234.5","NA"\n2000,0,1.25\n',
    "spaced thousands": (
        "sep=;\nyear;catch;cpue\n1998;950;0.5\n1999;1\N{NO-BREAK SPACE}234.5;n/a\n2000;0;1.25\n"
    ),
    "spaces": '"year"  Catch (t)  cpue\n 1998  950   0.5\n1999 1234.5 NA\n2000\t0 1.25\n',
    "row names": '"year" "catch" "cpue"\n"1" 1998 950 0.5\n"2" 1999 1234.5 NA\n"3" 2000 0 1.25\n',
    "decorated": (
        "Catch by year, 2020\n\n Year , Catch (t) "
        ",CPUE,,\n,t,,,\n2000,0,1.25,,\n\n1998.0,950,0.5,,\n"
        "1999/00,1234.5,,,\nTotal,2184.5,,,\nSource: us\n"
    ),
    "blank ends": CLEAN.replace("\n1998", "\n1997,,\n1998") + "2001,NA,\n",
    "same row twice": CLEAN + "1998,950,0.5\n",
    "on its side": "year,1998,1999,2000\ncatch,950,1234.5,0\ncpue,0.5,,1.25\n",
    "excel": workbook([["About"]], SHEET),
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_as_a_clean_one(write, content):
    np.testing.assert_array_equal(numbers(bc.read_stock(write(content))), EXPECTED)


def test_a_dataframe_reads_as_its_file_does():
    frame = pd.read_csv(io.StringIO(CLEAN))
    for source in (frame, frame.set_index("year"), frame.convert_dtypes(), frame.astype(str)):
        np.testing.assert_array_equal(numbers(bc.read_stock(source)), EXPECTED)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('year,catch\n1,"1,234"\n2,"2,345"\n', "row 2: '1,234'.*ambiguous.*decimal="),
        ("year;catch\n1;1.234\n2;2.345\n", "ambiguous"),
        ("year;catch\n1;1.5\n2;2.5\n3;2,5\n", "row 4.*decimal mark"),
        ("year,catch\n2000,1\n2001,\n2003,3\n", "gap.*2001, 2002.*gaps="),
        ("year,catch\n2000,1\n2001,2\n2001,3\n", "rows 3, 4.*2001 is repeated.*duplicates="),
        ("year,catch,cpue\n2000,1,1\n2001,2,0\n", "rows 3.*2001.*bad_index="),
        ("year,catch\n2000,1\n2001,-999\n", "row 3.*negative"),
        ("year,catch\n2000,1\n2001,<5\n", "row 3.*'<5' is not a number"),
        ("year,catch\n2000,1\n2001,2\n2OO2,3\n", "row 4.*not a year"),
        ("year,catch\n2000,1,5\n2001,2,5\n", "3 values but the header has 2"),
        ("year catch cpue\n2000 1 2\n2001 2\n", "2 values but the header has 3"),
        ("year,tonnage\n2000,1\n2001,2\n", "no catch column"),
        ("year,catch,Catch\n2000,1,1\n2001,2,2\n", "several columns"),
        ("2000,1\n2001,2\n", "no header row"),
        ("stock,year,catch\na,1,1\nb,1,1\n", "2 stocks.*stock="),
        ("year,catch\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04 not a workbook", "damaged"),
        (workbook(SHEET, SHEET), "sheet="),
        ("name\nNYRS\n3\nYEARS,catch\n2000,1\n2001,2\n", "NYRS is 3, but 2"),
    ],
    ids=range(20),
)
def test_what_cannot_be_read_safely_names_the_file_and_the_cause(write, content, cause):
    with pytest.raises(bc.InputError, match=cause) as error:
        bc.read_stock(write(content))
    assert "hake.csv" in str(error.value)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('year,catch\n1,"1,234"\n2,"2,345"\n', {"decimal": "."}, [1234, 2345]),
        ('year,catch\n1,"1,234"\n2,"2,345"\n', {"decimal": ","}, [1.234, 2.345]),
        ('year,catch\n1,"1,234"\n2,950\n', {}, [1234, 950]),
        ("year,catch\n1,1\n3,3\n", {"gaps": "interpolate"}, [1, 2, 3]),
        ("year,catch\n1,1\n3,3\n", {"gaps": "zero"}, [1, 0, 3]),
        ("year,catch\n1,1\n2,2\n2,2\n", {"duplicates": "sum"}, [1, 4]),
        ("year,catch\n1,1\n2,2\n2,4\n", {"duplicates": "last"}, [1, 4]),
        ("an,a,b\n1,1,2\n2,,4\n", {"columns": {"year": "an", "catch": ["a", "b"]}}, [3, 4]),
    ],
)
def test_options_resolve_them(write, content, options, expected):
    assert bc.read_stock(write(content), **options).catch.tolist() == expected


def test_what_is_not_used_is_reported(write):
    content = "year,catch,cpue,temperature\n1999,,3,9\n2000,1,0,9\n2001,2,1,8\n"
    with pytest.warns(bc.AssessmentWarning):
        stock = bc.read_stock(write(content), bad_index="drop")
    assert list(stock.index) == ["cpue"]
    for phrase in (
        "not used: temperature",
        "trimmed: 1999",
        "1999, outside the catch",
        "negative in 2000",
    ):
        assert phrase in " ".join(stock.notes)


def test_effort_gives_an_index(write):
    assert bc.read_stock(write("year,catch,effort\n1,6,2\n2,8,4\n")).index["cpue"].tolist() == [
        3,
        2,
    ]


def test_one_bad_stock_does_not_stop_the_rest(write):
    content = "stock;yr;ct;res\nNA;1;1;Low\nNA;2;2;Low\nb;1;x;Low\nb;2;2;Low\nc;1;0;\nc;2;0;\n"
    with pytest.warns(bc.AssessmentWarning, match="2 stocks could not be read"):
        stocks = bc.read_stocks(write(content))
    assert {name: dict(stock.info) for name, stock in stocks.items()} == {
        "NA": {"resilience": "low"}
    }
    assert "row 4" in stocks.failures["b"]
    assert "zero in every year" in stocks.failures["c"]


def test_jabbas_three_files(write):
    stock = bc.read_stock(
        write("Year,LL,PS\n1,1,NA\n2,2,3\n"),
        index=write("Year,JP,ES\n1,NA,4\n2,5,6\n", "cpue.csv"),
        se=write("Year,ES,JP\n1,0.4,NA\n2,0.6,0.5\n", "se.csv"),
    )
    np.testing.assert_array_equal(
        numbers(stock), [[1, 1, np.nan, 4, np.nan, 0.4], [2, 5, 5, 6, 0.5, 0.6]]
    )


def test_datalowsas_sections(write):
    content = (
        "Scallop,,\nRESILIENCE,,\nlow,,\nNYRS,,\n2,,\nYEARS,catch,cpue\n1986,1,3\n"
        "1987,2,4\nBIOLOGY,,\n20,5,# max age\n"
    )
    stock = bc.read_stock(write(content))
    assert (stock.name, stock.info["resilience"]) == ("Scallop", "low")
    assert numbers(stock).tolist() == [[1986, 1, 3], [1987, 2, 4]]


def test_faos_wide_table(write):
    content = (
        "Country,Species,Unit,[2000],S,[2001],S,[2002],S\nPeru,Hake,t,...,,5,E,6,\n"
        "Chile,Hake,t,1,,2,,3,\nTotals,,t,1,,7,,9,\n"
    )
    stocks = bc.read_stocks(write(content))
    assert {n: s.catch.tolist() for n, s in stocks.items()} == {
        "Peru, Hake": [5, 6],
        "Chile, Hake": [1, 2, 3],
    }
    assert stocks["Peru, Hake"].unit == "t"


def test_cmsys_settings_are_honoured(write):
    catch = write("Stock,yr,ct,bt\n" + "".join(f"a,{y},{y - 1990},1\n" for y in range(1995, 2006)))
    header = (
        "Stock,StartYear,EndYear,M,Resilience,r.low,r.hi,stb.low,stb.hi,int.yr,intb.low,"
        "intb.hi,endb.low,endb.hi,btype\n"
    )
    stock = bc.read_stock(
        catch,
        settings=write(
            header + "a,1997,2004,0.9,Low,NA,NA,0.2,0.6,2000,0.1,0.9,0.3,0.5,None\n", "id.csv"
        ),
    )
    assert (stock.year[0], stock.year[-1], stock.has_index) == (1997, 2004, False)
    used = bc.CatchMSY(stock).settings
    assert [used[name].support for name in ("r", "initial_b_k", "final_b_k")] == [
        (0.05, 0.5),
        (0.2, 0.6),
        (0.3, 0.5),
    ]
    assert (used["interim_b_k"], used["final_year"]) == ({2000: (0.1, 0.9)}, 2004)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(bc.InputError, match="over the limit"):
        bc.read_stock(tmp_path / "huge.csv")


@settings(max_examples=300)
@given(st.sampled_from([c for c in ORDINARY.values() if isinstance(c, str)]), st.data())
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path_factory, content, data):
    at = data.draw(st.integers(0, len(content)))
    noise = data.draw(st.text('",;\n\t .-e019NA', max_size=4))
    path = tmp_path_factory.getbasetemp() / "mangled.csv"
    path.write_text(content[:at] + noise + content[at + data.draw(st.integers(0, 6)) :], "utf-8")
    try:
        stocks = bc.read_stocks(path)
    except bc.InputError:
        return
    assert all(np.isfinite(stock.catch).all() for stock in stocks.values())


def test_an_unseen_difference_in_a_name_does_not_split_a_stock(write):
    stocks = bc.read_stocks(write("stock,year,catch\nred\xa0cod,1998,5\nred  cod,1999,6\n"))
    assert {name: list(stock.catch) for name, stock in stocks.items()} == {"red cod": [5, 6]}


def test_names_that_differ_only_in_case_are_pointed_out(write):
    rows = "stock,year,catch\nCod,1998,5\nCod,1999,6\ncod,2000,7\ncod,2001,8\n"
    with pytest.warns(bc.AssessmentWarning, match="only in letter case"):
        assert list(bc.read_stocks(write(rows))) == ["Cod", "cod"]
