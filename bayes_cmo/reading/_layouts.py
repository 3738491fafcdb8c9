"""Other tools' layouts, each turned into a plain table with a row a year."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import Any

from bayes_cmo._errors import InputError
from bayes_cmo.reading._cells import Table
from bayes_cmo.reading._columns import NAMES, key
from bayes_cmo.reading._numbers import is_missing, is_number, year_of

TOTALS = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average|median|min|max)\b", re.IGNORECASE)
_SECTIONS = {"biology", "property", "age", "length", "sexratio"}


def year_columns(cells: Sequence[Any]) -> dict[int, int]:
    """The years in a wide table's header, by position; empty if it is not such a header."""
    years = {at: y for at, cell in enumerate(cells) if (y := year_of(cell)) and 1000 <= y <= 2200}
    steps = [abs(b - a) for a, b in pairwise(years.values())]
    return years if len(years) >= 3 and steps.count(1) > len(steps) / 2 else {}


def plain(table: Table) -> tuple[Table, dict[str, Any]]:
    """The table in long form, and any facts that its layout held."""
    if years := year_columns(table.header):
        return _from_wide(table, years), {}
    if any(key(cells[0]) in ("nyrs", "resilience") for _, cells in table.above):
        return _from_sections(table)
    # R's write.table puts row names before the first column, under no heading.
    one_more = {len(cells) for _, cells in table.rows} == {len(table.header) + 1}
    if table.delimiter == " " and one_more and (year_of(table.rows[0][1][0]) or 0) < 1500:
        return replace(table, rows=[(row, cells[1:]) for row, cells in table.rows]), {}
    return table, {}


def _from_wide(table: Table, years: dict[int, int]) -> Table:
    """A column a year, as FAO exports: the columns before the years name the stock."""
    before = range(min(years))
    units = [at for at in before if key(table.header[at]).startswith(("unit", "measure"))]
    labels = [at for at in before if at not in units]
    rows, skipped = [], []
    for row, cells in table.rows:
        if any(is_number(cell) for cell in cells[len(table.header) :]):
            raise InputError(f"{table.label}, row {row} has more values than the header has years.")
        cells = cells + [""] * (len(table.header) - len(cells))
        name = ", ".join(str(cells[at]) for at in labels if cells[at] != "")
        if TOTALS.fullmatch(name.split(",")[0].split(" -")[0]) or all(
            cells[at] == "" for at in years
        ):
            skipped.append(str(row))
        else:
            rows.append((row, name, cells))
    notes = list(table.notes)
    if skipped:
        notes.append(f"Rows that are totals or notes were not used: {', '.join(skipped[:20])}.")
    if rest := {
        name for at, name in enumerate(table.header) if at > min(years) and at not in years and name
    }:
        notes.append(f"Columns not used: {', '.join(sorted(rest))}.")
    if any(key(name) in NAMES["catch"] for _, name, _ in rows):
        # One stock on its side: a row for catch, a row for CPUE.
        turned = [
            (rows[0][0], [year, *(cells[at] for *_, cells in rows)]) for at, year in years.items()
        ]
        return replace(
            table, header=["year", *(name for _, name, _ in rows)], rows=turned, notes=notes
        )
    seen = {str(cells[at]) for *_, cells in rows for at in units[:1]}
    header = ["stock", "year", f"catch ({seen.pop()})" if len(seen) == 1 else "catch"]
    long = [
        (row, [name, year, cells[at]]) for row, name, cells in rows for at, year in years.items()
    ]
    if not labels:
        header, long = header[1:], [(row, cells[1:]) for row, cells in long]
    return replace(table, header=header, rows=long, notes=notes)


def _from_sections(table: Table) -> tuple[Table, dict[str, Any]]:
    """datalowSA's file: a name, then sections that start with a word in capitals."""
    facts: dict[str, Any] = {}
    for (_, cells), following in zip_longest(table.above, table.above[1:]):
        if (word := key(cells[0])) in ("nyrs", "resilience", "spsname"):
            beside = [cell for cell in cells[1:2] if not is_missing(cell) and str(cell)[0] != "#"]
            facts[word] = beside[0] if beside else following[1][0] if following else ""
    first = table.above[0][1][0]
    name = facts.get("spsname") or (None if key(first) in facts else str(first))
    ends = (at for at, (_, cells) in enumerate(table.rows) if key(cells[0]) in _SECTIONS)
    rows, notes = table.rows[: next(ends, None)], list(table.notes)
    if len(rows) < len(table.rows):
        notes.append(f"The sections from row {table.rows[len(rows)][0]} on were not used.")
    count = sum(year_of(cells[0]) is not None for _, cells in rows)
    if "nyrs" in facts and year_of(facts["nyrs"]) != count:
        raise InputError(
            f"{table.label}: NYRS is {facts['nyrs']}, but {count} years follow. Correct one of "
            "them."
        )
    info = {"name": name, "resilience": facts.get("resilience")}
    return replace(table, rows=rows, notes=notes), {k: v for k, v in info.items() if v}
