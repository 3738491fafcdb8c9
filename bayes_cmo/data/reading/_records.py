"""Records of tows, sets or trips: a table whose columns are each read as they are asked for."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, option
from bayes_cmo._runtime.types import Array
from bayes_cmo.data.reading._cells import Source, Table, read_table, text_of
from bayes_cmo.data.reading._columns import NAMES, key, letters
from bayes_cmo.data.reading._numbers import TOTALS, decimal_marks, is_missing, is_number, number_of
from bayes_cmo.data.reading._times import period_of, times_of

_DATED = re.compile(r".*(date|fecha|year|annee)s?.*|datas?|yr|anos?|anio|an")
_YEAR_LAST = re.compile(r"\d\d?[-/. ](?:\d\d?|[^\W\d]{3,}\.?)[-/. ](\d{4})(?:\D.*)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[ T].*)?")
#: The days from Excel's first to 1941, and to 2100.
_SERIALS = (15_000, 73_050)


def is_dated(header: str) -> bool:
    """Whether a header is that of a year or a date."""
    return key(header) in NAMES["year"] or bool(_DATED.fullmatch(key(header)))


@dataclass(frozen=True, eq=False)
class Records:
    """A table's cells, labelled by their rows in the file, or in a DataFrame by its own labels."""

    label: str
    cells: pd.DataFrame
    delimiter: str = ""
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def named(self, name: str, role: str = "column") -> str:
        """The header that a name means. Case, accents and units need not match."""
        for same in (str, letters, key):
            found = [own for own in self.columns if same(own) == same(name) != ""]
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"{self.label} has no {role} {name!r}; its columns are {listing(self.columns, 30)}."
        )

    def rows(self, chosen: Array) -> str:
        """Some rows, for a message."""
        return f"row{'s' * int(chosen.sum() > 1)} {listing(self.cells.index[chosen], 6)}"

    def _distinct(self, column: str) -> tuple[Array, list[Any]]:
        """Each row's place among the column's distinct cells. A missing one is blank."""
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        return codes, ["" if pd.isna(cell) else cell for cell in cells.tolist()]

    def is_numeric(self, column: str) -> bool:
        """Whether most of what is filled in is numbers."""
        own = self.cells[column]
        if own.dtype.kind in "iuf" or isinstance(own.dtype, pd.CategoricalDtype):
            return own.dtype.kind in "iuf"
        filled = [c for c in own.iloc[:: len(own) // 2000 + 1].dropna() if not is_missing(c)]
        return sum(map(is_number, filled)) > 0.9 * len(filled)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that any column's first cells leave in no doubt."""
        cells = [cell for cell in self.cells.head(500).to_numpy().ravel() if isinstance(cell, str)]
        return {m for m in ".," for c in cells if re.fullmatch(rf"-?\d+[{m}](\d\d?|\d{{4,}})", c)}

    def numbers(self, column: str) -> Array:
        """A column's values, with NaN where it is blank."""
        if self.cells[column].dtype.kind in "iufb":
            return self.cells[column].to_numpy(float, na_value=np.nan)
        codes, cells = self._distinct(column)
        rows = self.cells.index[np.unique(codes, return_index=True)[1]]
        seen = {"": [(0, f"1{mark}5") for mark in self._marks if len(self._marks) == 1]}
        seen[column] = list(zip(rows, cells, strict=True))
        mark = self.decimal or decimal_marks(seen, self.delimiter, self.label, self.notes)[column]
        values = np.empty(len(cells))
        for at, cell in enumerate(cells):
            try:
                values[at] = number_of(cell, mark)
            except ValueError as error:
                raise InputError(f"{self.label}, row {rows[at]}, {column!r}: {error}.") from None
        return values[codes]

    def labels(self, column: str) -> pd.Categorical:
        """A column as text, which is missing where it is blank."""
        codes, cells = self._distinct(column)
        texts = pd.Categorical([None if is_missing(c) else text_of(c) for c in cells])
        return texts[codes]

    def times(self, column: str) -> tuple[Array, Array]:
        """The year and the month that a column names, each NaN where it does not."""
        own = self.cells[column]
        if own.dtype.kind == "M":
            return own.dt.year.to_numpy(float), own.dt.month.to_numpy(float)
        codes, cells = self._distinct(column)
        cells = [_as_date(cell) for cell in cells]
        found = np.full((len(cells), 2), np.nan)
        for at, (cell, when) in enumerate(zip(cells, times_of(cells), strict=True)):
            if when is not None:
                found[at] = (
                    when.year,
                    np.nan if when.time is None else int(12 * when.time + 1e-9) + 1,
                )
            elif last := _YEAR_LAST.fullmatch(str(cell)):
                found[at, 0] = int(last[1])
            elif not is_missing(cell) and not TOTALS.match(str(cell)):
                raise InputError(
                    f"{self.label}, {self.rows(codes == at)}: {str(cell)[:40]!r} in {column!r} is "
                    "not a year or a date. Write years in full, as in 2019-05-31."
                )
        return found[codes, 0], found[codes, 1]


def _as_date(cell: Any) -> Any:
    """The date meant by 31-May-2019, 20190531 or a spreadsheet's count of days; or the cell."""
    text = text_of(cell)
    named = re.fullmatch(r"(\d\d?)[-/. ]([^\W\d]{3,})\.?[-/. ](\d{4})(?:\D.*)?", text)
    if named and (month := period_of(named[2], 12)):
        text = f"{named[3]}-{month:02}-{named[1]:0>2}"
    if found := _YEAR_FIRST.fullmatch(text):
        try:
            return datetime.date(*map(int, found.groups()))
        except ValueError:
            return cell
    days = re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)
    if days and _SERIALS[0] < int(days[1]) < _SERIALS[1]:
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(days[1]))
    return cell


def read_records(
    source: Source,
    *,
    known: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Records:
    """The table whose header has a year, a date, or one of the `known` names."""
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} must be . or , and not {decimal!r}.")
    if isinstance(source, pd.DataFrame):
        named = [n for n in source.index.names if n is not None and n not in source.columns]
        frame = source.reset_index(named) if named else source
        label, header, delimiter, notes = "the DataFrame", list(map(text_of, frame.columns)), "", []
    else:
        table = _table(source, set(map(key, known)) - {""}, sheet, encoding)
        label, header, delimiter, notes = table.label, table.header, table.delimiter, table.notes
        frame = _frame(table)
    if repeated := {name for name in header if name and header.count(name) > 1}:
        raise InputError(f"{label} has more than one column called {listing(sorted(repeated))}.")
    frame = frame.set_axis(header, axis=1).loc[:, [name != "" for name in header]]
    if frame.empty:
        raise InputError(f"{label} has no records.")
    return Records(label, frame, delimiter, decimal, notes)


def _table(source: Source, known: set[str], sheet: str | None, encoding: str | None) -> Table:
    def is_header(cells: Sequence[Any]) -> bool:
        names = [text_of(cell) for cell in cells if cell != ""]
        plain = len(names) > 1 and not any(map(is_number, cells))
        return plain and any(key(n) in known or (len(n) < 25 and is_dated(n)) for n in names)

    wanted = f"a year or a date. Name that column with {option('year')}"
    return read_table(source, is_header, wanted, sheet=sheet, encoding=encoding)


def _frame(table: Table) -> pd.DataFrame:
    """The rows below the header, less any that repeat it."""
    width, rows = len(table.header), table.rows
    if table.delimiter == " " and {len(cells) for _, cells in rows} == {width + 1}:
        rows = [(row, cells[1:]) for row, cells in rows]  # R's names of rows
    else:
        rows = table.aligned()
    for row, cells in rows:
        if any(cell != "" for cell in cells[width:]):
            raise InputError(
                f"{table.label}, row {row} has {len(cells)} values but the header has {width}. "
                "Is there a separator inside a name or a number?"
            )
    kept = [(row, cells) for row, cells in rows if cells[:width] != table.header]
    if len(kept) < len(rows):
        table.notes.append(f"{len(rows) - len(kept)} rows repeat the header, and are not records.")
    columns = {at: [cells[at] for _, cells in kept] for at in range(width)}
    return pd.DataFrame(columns, [row for row, _ in kept], dtype=object)
