"""The shapes of real users' files, each with its right result. The numbers are invented."""

import io

import numpy as np
import openpyxl
import plain
import pytest
import xlwt

import bayes_cmo as bc
from bayes_cmo import indicators

CASES = plain.FIXTURES / "cases"
PLAIN = bc.read_stock(CASES / "plain.csv")


def notes(stock):
    return " ".join(stock.notes)


def test_ices_landings_stand_in_where_there_is_no_catch():
    stocks = bc.read_stocks(CASES / "sag.csv")
    assert [s.year[[0, -1]].tolist() for s in stocks.values()] == [[2001, 2020]] * 2
    assert (stocks["aaa.1"].catch - PLAIN.catch).tolist() == [0] * 12 + [50] * 8
    assert "'Landings' stands in for the catch, which is blank, in 2001 to 2012" in notes(
        stocks["aaa.1"]
    )
    assert stocks["bbb.2"].unit == "tonnes"


def test_ices_keeps_the_latest_assessment_and_only_a_true_index(read):
    header = "AssessmentYear,StockKeyLabel,Year,StockSize,StockSizeDescription,"
    header += "Catches,Landings,Discards,OfficialLandings,IBC\n"
    rows = "2020,a,2001,9,SSB,1,,,,\n2021,a,2001,9,SSB,,,,7,1\n2021,a,2002,8,SSB,,5,1,4,1\n"
    rows += "2021,b,2001,3,Biomass index,10,9,,,\n2021,b,2002,4,Biomass index,11,9,,,\n"
    stocks = read(header + rows, every=True)
    assert [s.catch.tolist() for s in stocks.values()] == [[7, 7], [10, 11]]
    assert [s.observations["index"].tolist() for s in stocks.values()] == [[], [3, 4]]


@pytest.mark.parametrize("name", ["mixed_tabs_spaces.txt", "espanol.csv"])
def test_these_are_the_plain_file(name):
    assert bc.read_stock(CASES / name).to_frame().equals(PLAIN.to_frame())


@pytest.mark.parametrize(
    "header",
    [
        "Année;Captures (t);PUE",
        "Ano;Desembarques;Índice",
        "AÑO;Capturas_toneladas;Índice de abundancia",
        "Temporada;Capturas totales;CPUE estandarizada",
        "Annee;Captures totales;CPUE standardisée",
    ],
)
def test_headers_in_other_languages(read, header):
    assert read(f"{header}\n2001;3;1,5\n2002;4;2\n").to_frame().to_numpy().tolist() == [
        [3, 1.5],
        [4, 2],
    ]


@pytest.mark.parametrize("name", ["quarterly.csv", "records.csv"])
def test_these_sum_to_the_plain_catches(name):
    stock = bc.read_stock(CASES / name)
    np.testing.assert_allclose(stock.catch, PLAIN.catch)
    assert "The catch is the sum" in notes(stock)


def test_a_column_for_each_species():
    files = {"source": CASES / "species_catch.csv", "index": CASES / "species_index.csv"}
    minor = bc.read_stock(**files, stock="Piscis minor")
    assert (minor.catch.max(), minor.index.iloc[0].tolist()) == (170, [1.432])
    assert bc.read_stocks(**files)["Piscis minor"] == minor
    assert bc.read_stock(files["source"], stock="piscis_minor").catch.max() == 170
    with pytest.raises(bc.InputError, match="2 stocks"):
        bc.read_stock(**files)


def test_fishstatj_flags(read):
    with pytest.raises(bc.InputError, match="gap in the catch, in 2008"):
        bc.read_stock(CASES / "fishstatj.csv")
    stock = bc.read_stock(CASES / "fishstatj.csv", gaps="interpolate")
    assert (stock.year[-1], stock.catch[7]) == (2018, 1550)
    old = (
        "Country (Country),Species (ASFIS species),Unit,2000,2001,2002,2003,2004\n"
        "Peru,Hake,Tonnes,...,5 F,-,0 0,7\nTotals - Tonnes,,,0,5,0,0,7\n"
        "FAO. 2022. Fishery and Aquaculture Statistics. Global capture production 1950-2020\n"
    )
    assert read(old).to_frame()["catch"].to_dict() == {2001: 5, 2002: 0, 2003: 0, 2004: 7}


def test_a_survey_keeps_its_own_times():
    spict = bc.read_stock(CASES / "spict.csv").observations
    np.testing.assert_array_equal(
        spict[["year", "index"]], PLAIN.observations[5:][["year", "index"]]
    )
    apart = bc.read_stock(CASES / "catch_only.csv", index=CASES / "index_fractional.csv")
    assert apart.index.equals(PLAIN.index)
    assert {*spict["time"], *apart.observations["time"]} == {0.75}


@pytest.mark.parametrize(
    "content",
    [
        "obsI2,timeI1,obsC,obsI1,timeC,timeI2\n7,2002.25,1,5,2001,2001.5\nNA,2003.25,2,6,2002,NA\n",
        '"","year","catch","year.index1","index1","year.index2","index2"\n"1",2001,1,2002.25,5,2001.5,7\n"2",2002,2,2003.25,6,NA,NA\n',
        "year,catch,year,cpue1,when,cpue2\n2001,1,2002.25,5,2001.5,7\n2002,2,2003.25,6,2002.5,\n,,2004.25,,2003.5,\n",
        "timeC,obsC,timeI_ibts,obsI_ibts,timeI.b,obsI.b\n2001,1,2002.25,5,2001.5,7\n2002,2,2003.25,6,,\n",
        '## SPiCT data file\n"time_start","time_end","fleet","obs","stdevfac"\n## 2000,2001,1,9,1\n'
        "2001,2002,1,1,1\n2002,2003,1,2,1\n2002.25,2002.25,2,5,1\n2003.25,2003.25,2,6,1\n"
        "2001,2002,3,7,1\n",
        "year,catch,spring,time_spring,autumn,autumn_time\n2001,1,,,7,0.5\n2002,2,5,0.25,,\n2003,,6,0.25,,\n",
    ],
)
def test_a_time_column_beside_each_index(read, content):
    stock = read(content)
    assert stock.catch.tolist() == [1, 2]
    found = sorted(stock.observations[["index", "year", "time"]].to_numpy().tolist())
    assert found == [[5, 2002, 0.25], [6, 2003, 0.25], [7, 2001, 0.5]]


def test_a_stock_reads_back_from_its_own_table():
    stock = bc.read_stock(CASES / "spict.csv").replace(index_se=0.2)
    assert bc.read_stock(stock.to_frame(), stock="spict") == stock


MONTHS = [(year, month) for year in (2000, 2001, 2002, 2003) for month in range(1, 13)][3:-2]
NAMES = "ene feb mar abr may jun jul ago sep oct nov dic".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,month", lambda y, m: f"{y},{m}"),
        ("año,mes", lambda y, m: f"{y},{NAMES[m - 1]}"),
        ("year", lambda y, m: f"{y}-{m:02}"),
        ("date", lambda y, m: f"{y}-{m:02}-{28 + 3 * (m in (1, 7, 12))}"),
        ("timeC", lambda y, m: f"{y + (m - 1) / 12:.2f}"),
        ("timeC,dtc", lambda y, m: f"{y + (m - 1) / 12:.3f},0.083"),
        ("fecha", lambda y, m: f"15/{m:02}/{y}"),
        ("date", lambda y, m: f"{m}/1/{y}"),
        ("mes", lambda y, m: f"{NAMES[m - 1]}-{y}"),
        ("month", lambda y, m: f"{m}/{y}"),
    ],
)
def test_a_part_year_at_either_end_is_never_taken_for_a_whole_one(read, header, row):
    lines = [f"{row(year, month)},{month}" for year, month in MONTHS]
    for gaps in ("error", "zero"):
        stock = read("\n".join([f"{header},catch", *lines]), gaps=gaps)
        assert stock.to_frame()["catch"].to_dict() == {2001: 78, 2002: 78}
        assert "2000, 2003 is only part of a year" in notes(stock)
    with pytest.raises(bc.InputError, match="2002 lacks some of the year's periods"):
        read("\n".join([f"{header},catch", *lines[:25], *lines[26:]]))


def test_cmsys_stray_cells_unlisted_stocks_and_creep(read):
    stocks = bc.read_stocks(CASES / "cmsy_catch.csv", settings=CASES / "cmsy_id.csv")
    assert list(stocks) == ["AAA", "BBB"]
    assert "column E has no header, so its values were not used, in rows 6" in notes(stocks["AAA"])
    assert "do not list CCC" in notes(stocks["AAA"])
    stock = read(
        "Stock,yr,ct,bt\na,1,1,2\na,2,1,2\n",
        settings="Stock,endb.low,endb.hi,btype,e.creep\na,NA,NA,CPUE,2\n",
    )
    assert bc.ProductionModel(stock).priors["q_drift[bt]"].median() == 0.02


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        (
            "error_in_fleet.xlsx",
            {"columns": {"catch": ["trawl", "line"]}},
            "cell C6 has the error #VALUE!",
        ),
        ("error_in_index.xlsx", {}, "cell C5 has the error #DIV/0!"),
        ("uncalculated.xlsx", {}, "cell C2 .* Open the workbook .* save it"),
    ],
)
def test_a_broken_cell_is_named(name, options, cause):
    with pytest.raises(bc.InputError, match=cause):
        bc.read_stock(CASES / name, **options)


def saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_not_available_is_missing(read):
    book = openpyxl.Workbook()
    for row in (["year", "catch", "cpue"], [2001, 1, "#N/A"], [2002, 2, 3]):
        book.active.append(row)
    assert read(saved(book)).index["cpue"].dropna().to_dict() == {2002: 3}


def test_a_far_off_cell_is_refused(read):
    book = openpyxl.Workbook()
    for row in (["year", "catch"], [2001, 1], [2002, 2]):
        book.active.append(row)
    book.active["XFD1048576"] = 1
    with pytest.raises(bc.InputError, match="as far off as XFD1048576"):
        read(saved(book))


def test_an_error_in_an_old_workbook_is_named(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for at, row in enumerate((["year", "catch", "cpue"], [2001, 1, 2], [2002, 2])):
        for column, value in enumerate(row):
            sheet.write(at, column, value)
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    with pytest.raises(bc.InputError, match="cell C3 has the error #DIV/0!"):
        read(saved(book))


@pytest.mark.parametrize(
    ("content", "question"),
    [
        ("year,catch,catch_rec\n2001,5,1\n2002,6,2\n", "Which is the whole catch"),
        ("year,catch,exploration catch\n2001,5,1\n2002,6,2\n", "Which is the whole catch"),
        ("year,catch,total\n2001,5,7\n2002,6,9\n", "Which is the whole catch"),
        ("year,catch,status\n2001,5,revised\n2002,0,unknown\n", "row 2.*flag 'revised'"),
        ("year,catch,flag\n2001,5,Z\n2002,6,\n", "row 2.*flag 'Z'"),
        ("year,catch\n2001,5\n2002;6\n2003,7\n", "row 3.*separators"),
        ("time_start,time_end,fleet,obs\n2001,2002,1,5\n2002;2003;1;6\n", "row 3.*separators"),
        ("stock,2001,2002,2003\ncod,1,2,3\nling;4;5;6\n", "row 3.*separators"),
        ("year,catch\n2001,5\n2002,6\n,7\n", "row 4.*not a year"),
        ("2000,4\nyear,catch\n2001,5\n2002,6\n", "data above the header, in rows 1"),
        ("year,gear,catch\n2001,net,5\n2001,Total,5\n", "counted twice"),
        ("year,catch,unit\n2001,5,t\n2002,6000,kg\n", "several values of unit"),
    ],
)
def test_what_might_change_a_value_stops_the_read(read, content, question):
    with pytest.raises(bc.InputError, match=question):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "year,catch,catch_trawl,catch_line\n2001,5,4,1\n2002,6,4,2\n",
        "year,landings,discards\n2001,4,1\n2002,6,\n",
        "year,catch,flag,catch_cv\n2001,5,E,0.1\n2002,6,,0.1\n2003,0,M,0.1\n",
        "year,catch\n2001,5\n2002,6\n,11\n",
        "year,catch,status\n2001,5,final\n2002,6,provisional\n2003,0,Not available\n",
        "status,year,catch\nA,2001,5\nE,2002,6\nO,2003,0\n",
        "year,catch,cpue,by,catch_flag\n2001,5,1,a,\n2002,6,1,a,\n2003,0,1,a,...\n",
        "time_start,time_end,fleet,obs\nyear,year,,t\n2 001,2 002,1,5\n2 002,2 003,1,6\n",
        "year,flag,catch\n2001,Peru,2\n2001,Chile,3\n2002,Peru,3\n2002,Chile,3\n",
    ],
)
def test_what_is_understood_is_noted(read, content):
    stock = read(content)
    assert stock.catch.tolist() == [5, 6]
    assert stock.notes


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("season", "2001/02", "2002/03"),
        ("season", "summer", "summer"),
        ("status", "OF", "overfished"),
        ("S", 1200, 0.5),
        ("catch_limit", 7, 8),
        ("Advised catch", 7, 8),
        ("obsindex", 1, 2),
    ],
)
def test_a_column_that_only_sounds_like_a_flag_a_time_or_a_catch_is_left(read, name, first, second):
    stock = read(f"year,catch,{name}\n2001,5,{first}\n2002,6,{second}\n")
    assert stock.to_frame().to_numpy().tolist() == [[5], [6]]
    assert f"columns not used: {name}." in notes(stock)


@pytest.mark.parametrize(
    "content",
    [
        "year,catch,unit\n2001,5,t\n2002,6,Tonnes\n2003,7,tonnes.\n",
        "year,status,catch\n2001,M,5\n2002,L,6\n2003,L,7\n",
        "year,catch,flag\n2001,5,ES\n2002,6,ES\n2003,7,FR\n",
        "2001,2002,2003,remark\n5,6,7,good\n",
        "2001 2002 2003 2004\n5 6 7\n",
        "stock,species,gear,year,catch\ncatch,A b,net,2001,5\ncatch,A b,net,2002,6\n"
        "catch,C b,net,2003,7\n",
    ],
)
def test_a_harmless_oddity_stops_nothing(read, content):
    stock = read(content)
    assert (stock.name, stock.catch.tolist()) == ("catch", [5, 6, 7])


@pytest.mark.parametrize(
    "content",
    [
        "Length (cm),2019,2020\n12.5,1,0\n17.5,2,4\nTotal,3,4\n",
        ",2019,2020\n12.5,1,\n17.5,2,4\n",
        "año;talla;frecuencia\n2019;12,5;1\n2019;17,5;2\n2020;17,5;4\n",
        "year,length_class,n\n2019,10-15,1\n2019,15-20,2\n2020,15-20,3\n2020,15-20,1\n",
        "Year,Sex,TL\n2019,F,11\n2019,M,15\n2019,M,19.9\n" + "2020,F,16\n" * 4,
    ],
)
def test_lengths_as_people_keep_them(tmp_path, content):
    (tmp_path / "lengths.csv").write_text(content, "utf-8")
    table = indicators.read_lengths(tmp_path / "lengths.csv", width=5 if "TL" in content else None)
    assert table.to_dict() == {2019: {12.5: 1, 17.5: 2}, 2020: {12.5: 0, 17.5: 4}}


def test_the_same_content_typed_another_way(read):
    stock = read("stock,year,catch\nm\u00e9ro,2.001E+03,5\nme\u0301ro,2.002E+03,6\n")
    assert (stock.name, stock.year.tolist()) == ("m\u00e9ro", [2001, 2002])
    stock = read("year,catch\n2001,5\n2002,6\n", index="year,cpue,by\n2001,1,Ana\n2002,2,Ana\n")
    assert (list(stock.index), "not used: by" in notes(stock)) == (["cpue"], True)
    assert read("year,catch\uff08t\uff09\n2001,5\n2002,6\n").unit == "t"
    stocks = read("year,Solea solea,Gadus morhua,by\n2001,1,2,Ana\n2002,1,2,Ana\n", every=True)
    assert (list(stocks), stocks.failures) == (["Solea solea", "Gadus morhua"], {})
    stocks = read("stock,year,catch\ncod.,2001,4\ncod,2002,5\ncod,2003,6\n", every=True)
    assert "'cod.', 'cod' differ only in" in notes(stocks["cod"])


def test_a_blank_part_of_a_sum_is_noted(read):
    stock = read((CASES / "records.csv").read_text().replace("Landings,210", "Landings,n/a", 1))
    assert "2001 may be too low: a part of it has no value, in rows 2." in notes(stock)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("year;catch;cpue\n2001;300;1,42\n2002;1,100;1,5\n", "'1,100' in 'catch' is ambiguous"),
        ("date,catch\n03/04/2001,5\n05/06/2002,6\n", "the date '03/04/2001' is not clear"),
        ("year Q1 Q2 Q3 Q4\n2001 1 2 3 4\n2002 1 2 3\n", "row 3 has 4 values"),
        ("year Gadus_morhua Solea_solea\n2001 1 2\n2002 1\n", "row 3 has 2 values"),
        ("timeC,obsC,dtc\n2001,5,2\n2003,6,1\n", "2001 covers more than a year"),
        ("timeC,obsC,dtc\n2001,5,1\n2002,6,\n", "row 3.*not the length of its period"),
        ("time_start,time_end,fleet,obs\n2001,2002,1,5\n2002,2003,,6\n", "row 3 needs"),
        ("time_start,time_end,fleet,obs\n2001,2002,1,5\n#REF!,2003,1,6\n", "row 3 needs"),
        ("status,year,catch,cpue\n,2001,5,1\nM,2002,0,1\n", "which values does .*'status' flag"),
        ("timeC,obsC,timeI,obsI\n2001,5,2001,1\n,6,2002,1\n", "row 3.*in 'timeC', '' is not"),
        ("month,catch\n1,5\n2,6\n", "exactly one year column"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(read, content, cause):
    with pytest.raises(bc.InputError, match=cause):
        read(content)
