"""A column a year, as FAO's FishStatJ exports."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing, runs
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import NAMES, key
from bayes_cmo.data.reading._neighbours import FLAG_NAMES
from bayes_cmo.data.reading._numbers import TOTALS, is_number, small_number, year_of
from bayes_cmo.data.reading._rows import words_of
from bayes_cmo.data.reading._workbook import column_name

_FAO = re.compile("ASFIS|FAO")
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
    """The table with a row a year."""
    table, flags = replace(table, notes=list(table.notes)), _flags(table.header, years)
    spare = [at for at in range(len(table.header)) if at not in {*years, *flags.values()}]
    named = _naming(table, years, flags, spare)
    units = [at for at in named if key(table.header[at]).startswith(("unit", "measure", "unidad"))]
    labels = [at for at in named if at not in units]
    rows = _series(table, years, labels)
    unused = [at for at in spare if at not in named and any(c[at] != "" for *_, c in rows)]
    if unused:
        names = (table.header[at] or column_name(at) for at in unused)
        table.notes.append(f"{table.label}: columns not used: {listing(names, 200)}.")
    if any(key(name) in (*NAMES["catch"], *NAMES["index"]) for _, name, _ in rows):
        # One stock on its side: a row for catch, a row for CPUE.
        turned = [
            (rows[0][0], [year, *(cells[at] for *_, cells in rows)]) for at, year in years.items()
        ]
        return replace(table, header=["year", *(name for _, name, _ in rows)], rows=turned)

    fao = "[" in table.header[min(years)] or any(_FAO.search(table.header[at]) for at in labels)
    if fao:
        _note_faos_marks(table, [c[at] for *_, c in rows for at in years], flagged=bool(flags))
    unit = {row: text_of(cells[units[0]]) if units else "" for row, _, cells in rows}
    # Whales, for one, are given both in tonnes and in numbers.
    kinds = Counter(name for name, _ in {(name, unit[row]) for row, name, _ in rows})

    def value(cells: list[Any], at: int) -> list[Any]:
        if isinstance(cells[at], str) and (found := _FLAGGED.fullmatch(cells[at])):
            return [found[1] or found[3], found[2] or ""]
        return [
            0 if fao and cells[at] == "-" else cells[at],
            cells[flags[at]] if at in flags else "",
        ]

    long = []
    for row, name, cells in rows:
        stock = [f"{name}, {unit[row]}" if kinds[name] > 1 else name] * bool(labels)
        long += [(row, [*stock, year, unit[row], *value(cells, at)]) for at, year in years.items()]
    header = ["stock"] * bool(labels) + ["year", "unit", "catch", "symbol"]
    return replace(table, header=header, rows=long)


def _has_values(cells: list[Any], years: dict[int, int]) -> bool:
    return any(is_number(cells[at]) for at in years if at < len(cells))


def _is_run_together(cells: list[Any], years: dict[int, int]) -> bool:
    """Whether one cell holds what could be a series. A citation is mostly words, and has few."""
    for words in (words_of([cell]) for cell in cells):
        if sum(map(is_number, words)) >= max(3, len(years) / 2, len(words) / 3):
            return True
    return False


def _naming(
    table: Table, years: dict[int, int], flags: dict[int, int], spare: list[int]
) -> list[int]:
    """The columns that name a stock: those before the years, or else in a mirrored table after."""
    before = [at for at in spare if at < min(years)]
    several = sum(_has_values(cells, years) for _, cells in table.rows) > 1
    if before or not (several or min(years) - 1 in flags.values()):
        return before
    after = [at for at in reversed(spare) if at > max(years) and table.header[at]]
    return [at for at in after if not any(is_number(cells[at]) for _, cells in table.padded())]


def _series(
    table: Table, years: dict[int, int], labels: list[int]
) -> list[tuple[int, str, list[Any]]]:
    """The number, name and cells of each row that is neither a total nor words."""
    rows, skipped = [], []
    for row, cells in table.padded():
        if any(is_number(cell) for cell in cells[len(table.header) :]):
            raise InputError(f"{table.label}, row {row} has more values than the header has years.")
        name = ", ".join(text_of(cells[at]) for at in labels if cells[at] != "")
        total = TOTALS.fullmatch(name.split(",")[0].split(" -")[0]) and len(table.rows) > 1
        words = labels and not name and not _has_values(cells, years)
        empty = all(cells[at] == "" for at in years)
        if empty and not total and _is_run_together(cells, years):
            raise InputError(
                f"{table.label}, row {row} has numbers, but none under the years. Check its "
                "separators, or remove it."
            )
        if total or words or empty:
            skipped.append(row)
        else:
            rows.append((row, name, cells))
    if skipped:
        table.notes.append(
            f"{table.label}: rows that are totals or notes were not used: {runs(skipped)}."
        )
    short = [row for row, own in table.rows if len(own) <= max(years) and _has_values(own, years)]
    if short and table.delimiter == " ":
        table.notes.append(
            f"{table.label}: rows {runs(short)} are short, and were taken to lack their last "
            "years. If it is others that they lack, write NA for those."
        )
    return rows


def _note_faos_marks(table: Table, cells: list[Any], *, flagged: bool) -> None:
    values = [cell for cell in cells if cell != ""]
    if "-" in values:
        table.notes.append(f"{table.label}: a dash was read as FAO means it, as no catch.")
    if not flagged and all(map(is_number, values)) and 0 in map(small_number, values):
        table.notes.append(
            f"{table.label} has no flags, and FAO writes 0 for a catch that is not known, as for "
            "none. Export it again with its symbols, or clear the zeros that are not real."
        )
