"""From a table's rows to each stock's numbers."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bayes_cmo._errors import InputError, listing
from bayes_cmo.reading._cells import Row, Table, text_of
from bayes_cmo.reading._columns import Roles
from bayes_cmo.reading._layouts import TOTALS
from bayes_cmo.reading._numbers import decimal_marks, is_missing, is_number, number_of, year_of


@dataclass
class Records:
    """One stock's rows in one file: each row's number, year and values, by column position."""

    label: str
    rows: list[tuple[int, int, dict[int, float]]] = field(default_factory=list)
    texts: dict[str, set[str]] = field(default_factory=dict)
    error: str | None = None

    def series(
        self, column: int, what: str, duplicates: str, notes: list[str]
    ) -> dict[int, tuple[float, int]]:
        """A column's value and row by year, with any repeated year settled by `duplicates`."""
        by_year: dict[int, list[tuple[float, int]]] = {}
        for row, year, values in self.rows:
            if not math.isnan(values[column]):
                by_year.setdefault(year, []).append((values[column], row))
        found, repeated = {}, []
        for year, entries in sorted(by_year.items()):
            values_, rows = zip(*entries, strict=True)
            found[year] = entries[-1 if duplicates == "last" else 0]
            if len(entries) == 1:
                continue
            repeated.append(year)
            if duplicates == "error" and len(set(values_)) > 1:
                raise InputError(
                    f"{self.label}, rows {listing(rows)}: the year {year} is repeated, with "
                    f"different values of {what} ({listing(f'{v:g}' for v in values_)}). If the "
                    "rows are fleets, use duplicates='sum'; if they are stocks, name that column "
                    "with "
                    "columns={'stock': ...}; otherwise choose 'mean', 'first' or 'last'."
                )
            if duplicates in ("sum", "mean"):
                summed = duplicates == "sum" and what in ("catch", "effort")
                found[year] = (sum(values_) / (1 if summed else len(values_)), rows[0])
        if repeated:
            how = {"error": "the same value, used once", "sum": "summed", "mean": "averaged"}
            settled = how.get(duplicates, f"the {duplicates} was used")
            if duplicates == "sum" and what not in ("catch", "effort"):
                settled = "averaged"
            notes.append(f"The {what} is given more than once in {listing(repeated)}: {settled}.")
        return found


def records(table: Table, roles: Roles, decimal: str | None) -> dict[str | None, Records]:
    """The rows of each stock, or under None if the table names none. Adds to `table.notes`."""
    year_at, stock_at = roles.of["year"][0], roles.one("stock")
    texts = {role: at for role in ("resilience",) if (at := roles.one(role)) is not None}
    numeric = sorted(roles.used - {year_at, stock_at, *texts.values()})
    found: dict[str | None, Records] = {}
    kept: list[tuple[Records, int, int, list[Any]]] = []
    skipped: list[int] = []
    width = max(at for at, name in enumerate(table.header) if name) + 1
    last = max((row for row, cells in table.rows if _year(cells, year_at) is not None), default=0)

    for row, given in table.rows:
        cells = given + [""] * (len(table.header) - len(given))
        year, problem = _year(cells, year_at), None
        if year is None:
            labelled = any(
                isinstance(c, str) and TOTALS.match(c)
                for c in cells[: max(year_at, stock_at or 0) + 1]
            )
            blank_below = row > last and cells[year_at] == ""
            if labelled or blank_below or not any(is_number(cells[at]) for at in numeric):
                skipped.append(row)
                continue
            problem = f"{str(cells[year_at])[:40]!r} is not a year. Correct it, or remove the row."
        elif any(is_number(cell) for cell in cells[width:]) or (
            table.delimiter == " " and len(given) != width
        ):
            problem = (
                f"it has {len(given)} values but the header has {width}. Put quotation marks round "
                "any value with the separator in it, and write NA for one that is missing."
            )
        name = None if stock_at is None else text_of(cells[stock_at])
        if name == "":
            raise InputError(f"{table.label}, row {row} names no stock. Name it on every row.")
        stock = found.setdefault(name, Records(table.label))
        if problem or year is None:
            stock.error = stock.error or f"{table.label}, row {row}: {problem}"
            continue
        kept.append((stock, row, year, cells))
        for role, at in texts.items():
            if not is_missing(cells[at]):
                stock.texts.setdefault(role, set()).add(str(cells[at]).lower())
    if not found:
        raise InputError(f"{table.label} has a header but no rows with a year.")

    spellings = Counter(str(name).casefold() for name in found)
    if alike := [repr(name) for name in found if spellings[str(name).casefold()] > 1]:
        table.notes.append(
            f"{table.label}: {listing(alike)} differ only in letter case, and were read as "
            "separate stocks. If they are one, spell them alike."
        )

    marks = column_marks(table, [(row, cells) for _, row, _, cells in kept], numeric, decimal)
    for stock, row, year, cells in kept:
        values = {}
        for at in numeric:
            try:
                values[at] = number_of(cells[at], marks[at])
            except ValueError as error:
                stock.error = stock.error or (
                    f"{table.label}, row {row}, column {table.header[at]!r}: {error}"
                    + (f" with {marks[at]!r} as the decimal mark" if is_number(cells[at]) else "")
                    + ". Correct it, or leave it blank."
                )
        stock.rows.append((row, year, values))
    if skipped:
        table.notes.append(
            f"{table.label}: rows with no year were taken as notes or totals: {listing(skipped)}."
        )
    if unused := [name for at, name in enumerate(table.header) if name and at not in roles.used]:
        table.notes.append(
            f"{table.label}: columns not used: {listing(unused, 20)}. To use one, name it with "
            "columns=."
        )
    return found


def column_marks(
    table: Table, rows: Sequence[Row], numeric: Sequence[int], decimal: str | None
) -> dict[int, str]:
    """The decimal mark of each numeric column."""
    if decimal is not None:
        return dict.fromkeys(numeric, decimal)
    columns = {table.header[at]: [(row, cells[at]) for row, cells in rows] for at in numeric}
    marks = decimal_marks(columns, table.delimiter, table.label, table.notes)
    return {at: marks[table.header[at]] for at in numeric}


def _year(cells: Sequence[Any], at: int) -> int | None:
    return year_of(cells[at]) if at < len(cells) else None
