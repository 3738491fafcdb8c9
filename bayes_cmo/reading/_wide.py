"""A column a year, as FAO's FishStatJ exports."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayes_cmo._errors import InputError, listing, runs
from bayes_cmo.reading._cells import Table, text_of
from bayes_cmo.reading._columns import NAMES, key
from bayes_cmo.reading._neighbours import FLAG_NAMES
from bayes_cmo.reading._numbers import TOTALS, is_number, small_number, year_of
from bayes_cmo.reading._workbook import column_name

#: Older exports write the flag in the value's cell.
_FLAGGED = re.compile(r"([\d.,]+) +([A-Z]|\.\.\.)|(0) (0)")


def year_columns(cells: Sequence[Any]) -> dict[int, int]:
    """The years in a wide table's header, by position; empty if it is not such a header."""
    years = {at: y for at, cell in enumerate(cells) if (y := year_of(cell)) and 1000 <= y <= 2200}
    steps = [abs(b - a) for a, b in pairwise(years.values())]
    return years if len(years) >= 3 and steps.count(1) > len(steps) / 2 else {}


def _flags(header: list[str], years: dict[int, int]) -> dict[int, int]:
    """The position of each year's flags. They follow it, unless one comes before the first year."""
    marked = {at for at, name in enumerate(header) if FLAG_NAMES.fullmatch(key(name))} - {*years}
    if all(at - 1 in marked for at in years) and max(years) + 1 not in marked:
        return {at: at - 1 for at in years}
    marked |= {at for at, name in enumerate(header) if not name}
    return {at: at + 1 for at in years if at + 1 in marked}


def from_wide(table: Table, years: dict[int, int]) -> Table:
    """The table with a row a year. The columns before the years, or else after, name the stock."""
    header, notes = table.header, list(table.notes)
    flags = _flags(header, years)
    spare = [at for at in range(len(header)) if at not in years and at not in flags.values()]
    named, padded = [at for at in spare if at < min(years)], table.padded()
    series = [row for row, cells in padded if any(is_number(cells[at]) for at in years)]
    if not named and (len(series) > 1 or min(flags.values(), default=min(years)) < min(years)):
        worded = [at for at in spare if not any(is_number(cells[at]) for _, cells in padded)]
        named = [at for at in reversed(worded) if at > max(years) and header[at]]
    short = {row for row, cells in table.rows if len(cells) <= max(years)} & set(series)
    if short and table.delimiter == " ":
        notes.append(
            f"{table.label}: rows {runs(short)} are short, and were taken to lack their last "
            "years. If it is others that they lack, write NA for those."
        )
    units = [at for at in named if key(header[at]).startswith(("unit", "measure", "unidad"))]
    labels = [at for at in named if at not in units]
    rows, skipped = [], []
    for row, cells in padded:
        if any(is_number(cell) for cell in cells[len(header) :]):
            raise InputError(f"{table.label}, row {row} has more values than the header has years.")
        name = ", ".join(text_of(cells[at]) for at in labels if cells[at] != "")
        total = TOTALS.fullmatch(name.split(",")[0].split(" -")[0]) and len(table.rows) > 1
        words = labels and not name and not any(is_number(cells[at]) for at in years)
        if total or words or all(cells[at] == "" for at in years):
            skipped.append(row)
        else:
            rows.append((row, name, cells))
    if skipped:
        notes.append(
            f"{table.label}: rows that are totals or notes were not used: {runs(skipped)}."
        )
    unused = [at for at in spare if at not in named]
    if rest := [
        header[at] or column_name(at) for at in unused if any(cells[at] != "" for *_, cells in rows)
    ]:
        notes.append(f"{table.label}: columns not used: {listing(rest, 200)}.")
    if any(key(name) in (*NAMES["catch"], *NAMES["index"]) for _, name, _ in rows):
        # One stock on its side: a row for catch, a row for CPUE.
        turned = [
            (rows[0][0], [year, *(cells[at] for *_, cells in rows)]) for at, year in years.items()
        ]
        return replace(
            table, header=["year", *(name for _, name, _ in rows)], rows=turned, notes=notes
        )

    fao = any(re.search("ASFIS|FAO", header[at]) for at in labels) or "[" in header[min(years)]
    values = [cells[at] for *_, cells in rows for at in years if cells[at] != ""] if fao else []
    if "-" in values:
        notes.append(f"{table.label}: a dash was read as FAO means it, as no catch.")
    if not flags and all(map(is_number, values)) and 0 in map(small_number, values):
        notes.append(
            f"{table.label} has no flags, and FAO writes 0 for a catch that is not known, as for "
            "none. Export it again with its symbols, or clear the zeros that are not real."
        )
    if units:  # whales, for one, are given both in tonnes and in numbers
        kinds = Counter(name for name, _ in {(name, cells[units[0]]) for _, name, cells in rows})
        rows = [
            (row, f"{name}, {text_of(cells[units[0]])}" if kinds[name] > 1 else name, cells)
            for row, name, cells in rows
        ]

    def value(cells: list[Any], at: int) -> list[Any]:
        if isinstance(cells[at], str) and (found := _FLAGGED.fullmatch(cells[at])):
            return [found[1] or found[3], found[2] or ""]
        return [
            0 if fao and cells[at] == "-" else cells[at],
            cells[flags[at]] if at in flags else "",
        ]

    long = [
        (row, [name, year, cells[units[0]] if units else "", *value(cells, at)])
        for row, name, cells in rows
        for at, year in years.items()
    ]
    first = 0 if labels else 1
    header = ["stock", "year", "unit", "catch", "symbol"][first:]
    return replace(
        table, header=header, rows=[(row, cells[first:]) for row, cells in long], notes=notes
    )
