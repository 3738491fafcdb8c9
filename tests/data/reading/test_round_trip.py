"""A random stock, written in each layout with that layout's traps, is read back as it was."""

import csv
import io

import numpy as np
import plain
import pytest

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def shares(rng, total, count):
    """Quarters of a tonne, which sum exactly."""
    return rng.multinomial(4 * total, np.ones(count) / count) / 4


def ices(rng, catch, index):
    def row(year, value):
        landed, discarded = shares(rng, value, 2)
        given = rng.choice([value, "", 0])
        size = index.get(year, "")
        return ["a", 2030, year, given, landed or value, discarded * bool(landed), size, "Index"]

    header = ["FishStock", "AssessmentYear", "Year", "Catches", "Landings", "Discards"]
    old = [["a", 2029, year, 1, 1, 0, 1, "Index"] for year in catch]
    rows = [row(*item) for item in catch.items()] + old
    return [*header, "StockSize", "StockSizeDescription"], rows, {}


def spict(rng, catch, index):
    rows = [[year, value, 1, "NA", "NA"] for year, value in catch.items()]
    rows += [[max(catch) + 1, 7, 0.5, "NA", "NA"]]
    for row, (year, value) in zip(rows, index.items(), strict=False):
        row[3:] = year + rng.integers(8) / 8, value
    return ["timeC", "obsC", "dtc", "timeI1", "obsI1"], rows, {}


def spict_fleets(rng, catch, index):
    rows = [[year + 0.25, year + 0.5, 2, value] for year, value in index.items()]
    for year, value in catch.items():
        count = rng.choice([1, 2, 4])
        parts = enumerate(shares(rng, value, count))
        rows += [[year + at / count, year + (at + 1) / count, 1, part] for at, part in parts]
    return ["time_start", "time_end", "fleet", "obs"], rows, {}


def records(rng, catch, index):
    rows = [
        ["Peru", year, "A b", rng.choice(["Industrial", "Artisanal"]), part, 99]
        for year, value in catch.items()
        for part in shares(rng, value, rng.integers(1, 5))
    ]
    header = ["area_name", "year", "scientific_name", "fishing_sector", "tonnes", "landed_value"]
    return header, rows, {"index": "year,cpue\n" + "".join(f"{y},{v}\n" for y, v in index.items())}


def months(rng, catch, index):
    form = rng.choice(["{0}-{1:02}", "{2}-{0}", "28/{1}/{0}", "{0}-{1:02}-15"])
    rows = [
        [
            form.format(year, month, MONTHS[month - 1]),
            part,
            index.get(year, "") if month == 6 else "",
        ]
        for year, value in (catch | {min(catch) - 1: 9, max(catch) + 1: 9}).items()
        for month, part in enumerate(shares(rng, value, 12), 1)
        if year in catch or (month > 4 if year < min(catch) else month < 9)
    ]
    return ["date", "catch", "cpue"], rows, {}


def month_columns(rng, catch, index):
    rows = [[year, *shares(rng, value, 12), index.get(year, "")] for year, value in catch.items()]
    return ["Year", *MONTHS, "CPUE"], [*rows, [max(catch) + 1, 1, 2, *[""] * 11]], {}


def species(rng, catch, index):
    indices = "".join(f"{year},1,{index.get(year, 'NA')}\n" for year in catch)
    rows = [[year, value, 5, value + 5] for year, value in catch.items()]
    return (
        ["Año", "ling", "cod", "Total"],
        rows,
        {"index": f"Año,cod,ling\n{indices}", "stock": "ling"},
    )


def fishstatj(rng, catch, index):
    cells = {y: [value, rng.choice(["", "E", "I"])] for y, value in catch.items()}
    cells = {min(catch) - 1: [0, "..."], **cells, max(catch) + 1: [0, "O"]}
    header = [name for year in cells for name in (f"[{year}]", "S")]
    row = [cell for pair in cells.values() for cell in pair]
    rows = [["Ling", "Tonnes", *row], ["Totals - Tonnes", "", *row]]
    return ["ASFIS species (Name)", "Unit (Name)", *header], rows, records(rng, catch, index)[2]


@pytest.mark.parametrize(
    "layout", [ices, spict, spict_fleets, records, months, month_columns, species, fishstatj]
)
def test_a_stock_comes_back_from_any_layout(read, layout):
    for seed in plain.seeds(15):
        rng = np.random.default_rng(seed)
        years = range(start := int(rng.integers(1950, 2010)), start + rng.integers(3, 12))
        catch = {year: int(rng.integers(1, 10 ** rng.integers(1, 7))) for year in years}
        index = {y: rng.integers(1, 999) / 4 for y in years if rng.random() < 0.7 or y == years[1]}
        header, rows, options = layout(rng, catch, index)
        order = range(len(header)) if layout is fishstatj else rng.permutation(len(header))
        mark, text = rng.choice([",", ";", "\t"]), io.StringIO()
        for row in [header, *(rows[at] for at in rng.permutation(len(rows)))]:
            cells = [str(row[at]) for at in order]
            if mark == ";":
                cells = [c.replace(".", ",") if c[:1].isdigit() else c for c in cells]
            csv.writer(text, delimiter=mark, lineterminator="\n").writerow(cells)
        stock = read(text.getvalue(), **options)
        assert dict(zip(stock.year, stock.catch, strict=True)) == catch, (seed, text.getvalue())
        found = stock.observations.set_index("year")["index"].to_dict()
        assert found == index, (seed, text.getvalue())
