"""Length samples, as people keep them."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, number, option, runs, warn
from bayes_cmo.data.reading._cells import Row, Source, Table, read_table
from bayes_cmo.data.reading._columns import NAMES, key
from bayes_cmo.data.reading._numbers import TOTALS, is_missing, is_number, number_of, year_of
from bayes_cmo.data.reading._rows import column_marks
from bayes_cmo.data.reading._times import times_of

_LENGTH = re.compile(
    r"(total|fork|standard|mid|fish)?(length|len|lngt|size)(class|bin|mid|midpoint|group)?(cm|mm)?"
    r"|lmids?|midpoints?|mids?|class|bin|[tfs]?l|talla|longitud|taille|longueur|comprimento"
)
_COUNT = re.compile(
    r"counts?|n|no|nos|num|numbers?(offish)?|freq|frequency|frecuencia|nombre|effectif|numero"
)
_RANGE = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:-|\N{EN DASH}|to)\s*(\d+(?:[.,]\d+)?)")


def read_lengths(
    source: Source,
    *,
    width: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Counts by the midpoint of each length class, with a column a year.

    The file may have a column of lengths and one of counts for each year, with or without a
    header; the columns ``year, length, count``; or a row for each fish, with ``length`` and perhaps
    ``year``. A length is its class's midpoint, or a range such as ``40-45``. Samples with no year
    are numbered from 1. Whatever is not used warns.

    Parameters
    ----------
    width
        The width of the classes to put single fish in. By default there are about 25.
    """

    def is_header(cells: Sequence[Any]) -> bool:
        filled = [cell for cell in cells if cell != ""]
        return any(_LENGTH.fullmatch(key(cell)) for cell in filled) or (
            len(filled) > 1 and all(map(is_number, filled))
        )

    table = read_table(source, is_header, "a length column", sheet=sheet, encoding=encoding)
    keys, first = (
        table.keys,
        max((row for row, _ in table.above), default=0) + 1,
    )
    rows = [(row, cells + [""] * (len(keys) - len(cells))) for row, cells in table.rows]
    length = next((at for at, own in enumerate(keys) if _LENGTH.fullmatch(own)), None)
    year = next((at for at, own in enumerate(keys) if own in NAMES["year"]), None)
    counts = {
        at: year_of(name)
        for at, name in enumerate(table.header)
        if at != (length or 0) and year_of(name)
    }
    if length is None and (table.header[0] or not counts):
        rows.insert(0, (first, list(table.header)))
        counts = {at: at for at in range(1, len(keys)) if table.header[at]}
    elif not counts:
        counts = {at: 1 for at, own in enumerate(keys) if _COUNT.fullmatch(own)}
        if len(counts) > 1:
            raise InputError(f"{table.label} has several columns of counts. Keep one.")
    fish = _fish(table, rows, length or 0, year, counts, decimal)
    used = {length or 0, year, *counts}
    if unused := [name for at, name in enumerate(table.header) if name and at not in used]:
        table.notes.append(f"{table.label}: columns not used: {listing(unused, 200)}.")
    if not counts and (width is not None or not _RANGE.fullmatch(str(rows[0][1][length or 0]))):
        step = (
            _neat(np.ptp(fish["length"]) / 25, fish["length"])
            if width is None
            else number("width", width, above=0)
        )
        fish["length"] = ((np.floor(fish["length"] / step + 1e-9) + 0.5) * step).round(9)
        table.notes.append(f"Each row was taken as one fish, and put in a class {step:g} wide.")
    elif width is not None:
        raise InputError(
            f"{table.label} is already in classes, so {option('width')} does not apply."
        )
    for note in table.notes:
        warn(note)
    return fish.pivot_table("count", "length", "year", aggfunc="sum", fill_value=0.0)


def _neat(width: float, lengths: pd.Series) -> float:
    """1, 2 or 5 times a power of ten, and no finer than whole numbers if the lengths are."""
    power = 10 ** math.floor(math.log10(max(width, 1e-6 if (lengths % 1).any() else 1)))
    return next(power * times for times in (1, 2, 5, 10) if power * times >= width)


def _fish(
    table: Table,
    rows: list[Row],
    length: int,
    year: int | None,
    counts: dict[int, Any],
    decimal: str | None,
) -> pd.DataFrame:
    """The length, year and count in each cell of counts, or in each row if there are none."""
    marks, found, skipped = column_marks(table, rows, [length, *counts], decimal), [], []
    whens = times_of([cells[year or 0] for _, cells in rows])
    for (row, cells), when in zip(rows, whens, strict=True):
        words = not any(is_number(cell) for cell in cells) and not _RANGE.fullmatch(
            str(cells[length])
        )
        if words or TOTALS.match(str(cells[0])) or (not counts and is_missing(cells[length])):
            skipped.append(row)
            continue
        try:
            if any(cell != "" for cell in cells[len(table.header) :]):
                raise ValueError("it has more values than the header")
            if ends := _RANGE.fullmatch(str(cells[length])):
                size = sum(float(end.replace(",", ".")) for end in ends.groups()) / 2
            elif not (size := number_of(cells[length], marks[length])) > 0:
                raise ValueError("its length is missing, zero or negative. Correct it")
            if year is not None and when is None:
                raise ValueError(f"{cells[year]!r} is not a year. Correct it")
            each = [(label, number_of(cells[at], marks[at])) for at, label in counts.items()]
            for label, count in each or [(1, 1.0)]:
                if count < 0 or math.isinf(count + size):
                    raise ValueError("a count is negative or infinite. Correct it")
                found.append(
                    (size, when.year if year is not None and when else label, np.nan_to_num(count))
                )
        except ValueError as error:
            raise InputError(f"{table.label}, row {row}: {error}.") from None
    if not found:
        raise InputError(f"{table.label} has no lengths.")
    if skipped:
        table.notes.append(f"{table.label}: rows with no length were not used: {runs(skipped)}.")
    return pd.DataFrame(found, columns=["length", "year", "count"])
