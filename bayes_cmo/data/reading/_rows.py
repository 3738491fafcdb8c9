"""From a table's rows to each stock's numbers. Every row is used, noted or refused."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayes_cmo._runtime.errors import InputError, listing, option, runs
from bayes_cmo.data.reading._breakdown import parts_of
from bayes_cmo.data.reading._cells import Row, Table, text_of
from bayes_cmo.data.reading._columns import Roles, letters
from bayes_cmo.data.reading._neighbours import flag_of, flagged
from bayes_cmo.data.reading._numbers import (
    TOTALS,
    decimal_marks,
    is_missing,
    is_number,
    number_of,
    small_number,
    year_of,
)
from bayes_cmo.data.reading._times import When, share_of_year, times_of
from bayes_cmo.data.reading._workbook import Broken, column_name

_TEXTS = ("resilience", "unit")


class Entry(NamedTuple):
    """One cell's value (NaN if blank), when it is from, and which `part` of the catch it is.

    `length` is that of a catch's period, in years, where the file gives it.
    """

    value: float
    row: int
    year: int
    time: float | None
    part: tuple[str, ...]
    length: float | None = None


@dataclass
class Records:
    """One stock's entries in one file, by column position. `flags` has the years of each flag."""

    label: str
    columns: dict[int, list[Entry]] = field(default_factory=dict)
    texts: dict[str, set[str]] = field(default_factory=dict)
    flags: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    #: The headers of the columns that `Entry.part` is from.
    parts: Sequence[str] = ()


def records(table: Table, roles: Roles, decimal: str | None) -> dict[str | None, Records]:
    """The entries of each stock, or under None if the table names none. Adds to `table.notes`."""
    reader = _Rows(table, roles, decimal)
    for at, (row, given) in enumerate(table.rows):
        reader.read(at, row, given)
    if not reader.found:
        raise InputError(f"{table.label} has a header but no rows with a year.")
    reader.note_the_rest()
    return reader.found


class _OtherColumnError(ValueError):
    """A fault that was met in reading one column, and lies in another."""

    def __init__(self, column: int, cause: ValueError) -> None:
        super().__init__(cause)
        self.column = column


class _Rows:
    def __init__(self, table: Table, roles: Roles, decimal: str | None) -> None:
        self.table, self.roles, self.year_at = table, roles, roles.of["year"][0]
        self.cells = [cells for _, cells in table.padded()]
        self.width = max(at for at, name in enumerate(table.header) if name) + 1
        lists = [roles.of.get(role, []) for role in ("catch", "doubtful", "index", "effort", "M")]
        self.numeric = sorted(
            {at for each in (*lists, *roles.stand_ins, roles.se.values()) for at in each}
        )
        self.timed_by = roles.time | {
            roles.se[at]: own for at, own in roles.time.items() if at in roles.se
        }
        self.whens = {
            at: times_of([cells[at] for cells in self.cells])
            for at in {self.year_at, *self.timed_by.values()}
        }
        dated = [
            (row, cells)
            for at, ((row, _), cells) in enumerate(zip(table.rows, self.cells, strict=True))
            if self._dated(at)
        ]
        self.exact_times = {
            at
            for at in roles.of.get("month", [])
            if any(small_number(cells[at]) % 1 > 0 for _, cells in dated)
        }
        self.last = dated[-1][0] if dated else 0
        self.marks = column_marks(table, dated, self.numeric, decimal)
        self.parts = parts_of(table, roles) if "catch" in roles.of else []
        self.found: dict[str | None, Records] = {}
        self.skipped: list[int] = []

    def _dated(self, at: int) -> bool:
        if self.whens[self.year_at][at] is not None:
            return True
        own = (whens[at] for column, whens in self.whens.items() if column != self.year_at)
        return any(when and when.year > 1 for when in own)

    def read(self, at: int, row: int, given: list[Any]) -> None:
        cells, table, stock_at = self.cells[at], self.table, self.roles.one("stock")
        dated = self._dated(at)
        if not dated and self._is_remark(row, cells):
            return self.skipped.append(row)
        name = None if stock_at is None else text_of(cells[stock_at])
        if name == "" or (stock_at is not None and isinstance(cells[stock_at], Broken)):
            raise InputError(f"{table.label}, row {row} names no stock. Name it on every row.")
        if name not in self.found:
            self.found[name] = Records(table.label, parts=[table.header[i] for i in self.parts])
        stock, column = self.found[name], None
        try:
            if not dated:
                raise _not_a_year(cells[self.year_at])
            if any(map(is_number, given[len(table.header) :])) or (
                table.delimiter == " " and len(given) != self.width
            ):
                raise ValueError(
                    f"it has {len(given)} values but the header has {self.width}. Put quotation "
                    "marks round any value with the separator in it, and write NA for a missing one"
                )
            for column in self.numeric:
                self._add(stock, at, row, column)
        except ValueError as error:
            column = error.column if isinstance(error, _OtherColumnError) else column
            where = "" if column is None else f", column {table.header[column]!r}"
            stock.error = stock.error or f"{table.label}, row {row}{where}: {error}."
        for role in _TEXTS:
            own = self.roles.one(role)
            if own is not None and not is_missing(cells[own]):
                text = text_of(cells[own])
                stock.texts.setdefault(role, set()).add(text if role == "unit" else text.lower())
        return None

    def _add(self, stock: Records, at: int, row: int, column: int) -> None:
        cells, cell = self.cells[at], self.cells[at][column]
        flag = flag_of(cell, cells[self.roles.flag[column]]) if column in self.roles.flag else ""
        try:
            value = number_of(cell if flag == "" else flagged(cell, flag), self.marks[column])
        except ValueError as error:
            mark = f", with {self.marks[column]!r} as the decimal mark" * (
                flag == "" and is_number(cell)
            )
            raise ValueError(str(error).replace(" a number", f" a number{mark}", 1)) from None
        if math.isinf(value):
            raise ValueError(f"{str(cell)[:40]!r} is too large to be a measurement. Correct it")
        when = self._when(at, column, needed=not math.isnan(value))
        if when is not None:
            part = tuple([text_of(cells[own]) for own in self.parts])
            length = None if math.isnan(value) else self._length(cells, column)
            stock.columns.setdefault(column, []).append(Entry(value, row, *when, part, length))
            if flag != "":
                what = "not known" if math.isnan(value) else "used as given"
                stock.flags.setdefault(f"{text_of(flag)!r} was {what}", []).append(when.year)

    def _length(self, cells: list[Any], column: int) -> float | None:
        at = self.roles.length.get(column)
        if at is None:
            return None
        length = small_number(cells[at])
        if not length > 0:
            raise ValueError(
                f"{str(cells[at])[:40]!r} is not the length of its period, in years. Correct it"
            )
        return length

    def _when(self, at: int, column: int, *, needed: bool) -> When | None:
        cells, when, source = self.cells[at], self.whens[self.year_at][at], self.year_at
        own = self.timed_by.get(column)
        if own is not None:
            if when is not None and 0 <= (share := small_number(cells[own])) <= 1:
                return When(when.year, share)
            when, source = self.whens[own][at], own
            when = (
                when
                if when is None
                or when.year > 366
                or (self.whens[self.year_at][at] or when).year <= 366
                else None
            )
        elif when is not None:
            for role, parts in (("quarter", 4), ("month", 12)):
                own = self.roles.one(role)
                if own is not None and not is_missing(cells[own]):
                    try:
                        share = share_of_year(cells[own], parts, exact=own in self.exact_times)
                    except ValueError as error:
                        raise _OtherColumnError(own, error) from None
                    when = When(when.year, share)
        if when is None and needed:
            raise ValueError(f"in {self.table.header[source]!r}, {_not_a_year(cells[source])}")
        return when

    def _is_remark(self, row: int, cells: list[Any]) -> bool:
        """Whether a row with no year is words or a total. One that looks like data is neither."""
        labels = cells[: max(self.year_at, self.roles.one("stock") or 0) + 1]
        if isinstance(cells[self.year_at], Broken):
            return False
        if any(isinstance(cell, str) and TOTALS.match(cell) for cell in labels):
            return True
        if not (
            filled := [
                at for at in self.numeric if is_number(cells[at]) or isinstance(cells[at], Broken)
            ]
        ):
            return not looks_like_data(cells)
        return row > self.last and cells[self.year_at] == "" and self._is_sum(filled[0], cells)

    def _is_sum(self, column: int, cells: list[Any]) -> bool:
        values = [
            e.value
            for own in self.found.values()
            for e in own.columns.get(column, [])
            if not math.isnan(e.value)
        ]
        try:
            return len(values) > 1 and math.isclose(
                number_of(cells[column], self.marks[column]), sum(values), rel_tol=1e-3
            )
        except ValueError:
            return False

    def note_the_rest(self) -> None:
        """Say where every number is that was not used."""
        table, label = self.table, self.table.label
        spellings = Counter(map(letters, self.found))
        if alike := [repr(name) for name in self.found if spellings[letters(name)] > 1]:
            table.notes.append(
                f"{label}: {listing(alike)} differ only in letter case, accents or punctuation, "
                "and were read as separate stocks. If they are one, spell them alike."
            )
        if above := [row for row, cells in table.above if looks_like_data(cells)]:
            raise InputError(
                f"{label}: there are data above the header, in rows {runs(above)}. Move them below "
                "it, or remove them."
            )
        if above := [row for row, cells in table.above if any(map(is_number, cells))]:
            table.notes.append(f"{label}: rows above the header were not used: {runs(above)}.")
        if self.skipped:
            table.notes.append(
                f"{label}: rows with no year were taken as notes or totals: {runs(self.skipped)}."
            )
        used = (self.roles.used - set(self.roles.of.get("doubtful", []))) | set(self.parts)
        if unused := [name for at, name in enumerate(table.header) if name and at not in used]:
            table.notes.append(
                f"{label}: columns not used: {listing(unused, 200)}. To use one, name it with "
                f"{option('columns')}."
            )
        for at in (at for at, name in enumerate(table.header) if not name):
            rows = [
                row
                for (row, _), cells in zip(table.rows, self.cells, strict=True)
                if is_number(cells[at])
            ]
            if rows:
                table.notes.append(
                    f"{label}: column {column_name(at)} has no header, so its values were not "
                    f"used, in rows {runs(rows)}."
                )


def words_of(cells: Sequence[Any]) -> list[str]:
    """A row's values, however it is separated."""
    return [word for cell in cells for word in re.split(r"[\s;|,]+", text_of(cell)) if word]


def looks_like_data(cells: Sequence[Any]) -> bool:
    """Whether a row has a year early on and is mostly numbers, however it is separated."""
    words = words_of(cells)
    numbers = sum(map(is_number, words))
    return numbers >= max(2, len(words) / 2) and any(
        1500 < (year_of(word) or 0) < 2300 for word in words[:2]
    )


def _not_a_year(cell: Any) -> ValueError:
    if isinstance(cell, Broken):
        return ValueError(cell)
    if re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}", str(cell)):
        return ValueError(f"the date {cell!r} is not clear. Write dates as in 2001-12-31")
    return ValueError(
        f"{str(cell)[:40]!r} is not a year. Correct it, or check the row's separators, or remove it"
    )


def column_marks(
    table: Table, rows: Sequence[Row], numeric: Sequence[int], decimal: str | None
) -> dict[int, str]:
    """The decimal mark of each numeric column."""
    if decimal is not None:
        return dict.fromkeys(numeric, decimal)
    names = {at: table.header[at] or f"column {column_name(at)}" for at in numeric}
    columns: dict[str, list[tuple[int, Any]]] = {name: [] for name in names.values()}
    for at, name in names.items():
        columns[name] += [(row, cells[at]) for row, cells in rows]
    marks = decimal_marks(columns, table.delimiter, table.label, table.notes)
    return {at: marks[name] for at, name in names.items()}
