"""When a row's values are from: a year, and how far into it."""

import datetime
import math
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from bayes_cmo.data.reading._columns import key
from bayes_cmo.data.reading._numbers import is_number, small_number, tidy, year_of

_DECIMAL = re.compile(r"(\d{4})[.,](\d+)", re.ASCII)
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ T][\d:]+)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?: [\d:]+)?", re.ASCII)
_NAMED_MONTH = re.compile(r"([^\W\d]{3,}\.?|\d\d?)[-/ ](\d{4})")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_MONTH = re.compile(r"(\d{4})[-/ ]?M?(0[1-9]|1[0-2])", re.ASCII | re.IGNORECASE)
_QUARTER = re.compile(
    r"(\d{4})[-/ ]?[QT]([1-4])|[QT]([1-4])[-/ ]?(\d{4})", re.ASCII | re.IGNORECASE
)
#: Each month in English, Spanish, French and Portuguese.
_MONTHS = (
    "january enero janvier janeiro", "february febrero fevrier fevereiro", "march marzo mars marco",
    "april abril avril", "may mayo maio", "june junio juin junho", "july julio juillet julho",
    "august agosto aout", "september septiembre setiembre septembre setembro",
    "october octubre octobre outubro", "november noviembre novembre novembro",
    "december diciembre decembre dezembro",
)  # fmt: skip


class When(NamedTuple):
    """A year, and the share of it that had passed, if that is known."""

    year: int
    time: float | None = None


def times_of(cells: Sequence[Any]) -> list[When | None]:
    """A column of years, decimal years, dates, months or quarters.

    It is read as a whole, since 2001-02 is a season among seasons and a month among months.
    """
    # A long file has few distinct times. The type is kept, since True equals 1.
    keys = [(type(c), c) if isinstance(c, Hashable) else (str, str(c)) for c in cells]
    distinct = list(dict.fromkeys(keys))
    found = dict(zip(distinct, _times([cell for _, cell in distinct]), strict=True))
    return [found[own] for own in keys]


def _times(cells: list[Any]) -> list[When | None]:
    texts = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
    monthly = any(isinstance(t, str) and _MONTH.fullmatch(t) and year_of(t) is None for t in texts)
    dates = [_date(text) for text in _year_first(texts)]
    # Yearly figures are often dated to the year's first or last day.
    if {(day.month, day.day) for day in dates if day} in ({(1, 1)}, {(12, 31)}):
        texts, dates = (
            [d.year if d else t for d, t in zip(dates, texts, strict=True)],
            [None] * len(texts),
        )
    return [
        _day(day) if day else _when(text, monthly) for text, day in zip(texts, dates, strict=True)
    ]


def _year_first(texts: list[Any]) -> list[Any]:
    """Dates that end in their year, turned round if the column shows which part is the month."""
    found = [_YEAR_LAST.fullmatch(text) if isinstance(text, str) else None for text in texts]
    first, second = ({int(own[part]) for own in found if own} for part in (1, 2))
    if not first:
        return texts
    if max(first) > 12 or (max(second) <= 12 and first == {1}):
        order = r"\3-\2-\1"
    elif max(second) > 12 or second == {1}:
        order = r"\3-\1-\2"
    else:
        return texts
    return [own.expand(order) if own else text for own, text in zip(found, texts, strict=True)]


def _date(cell: Any) -> datetime.date | None:
    if isinstance(cell, str) and (found := _DATE.fullmatch(cell)):
        try:
            return datetime.date(*map(int, found.groups()))
        except ValueError:
            return None
    return cell if isinstance(cell, datetime.date) else None


def _day(day: datetime.date) -> When:
    return When(day.year, (day.month - 1 + (day.day - 1) / 32.5) / 12)


def _when(cell: Any, monthly: bool) -> When | None:
    if not isinstance(cell, str):
        if is_number(cell) and 1000 < cell < 3000 and cell % 1:
            return When(math.floor(cell), round(cell % 1, 9))
    elif monthly and (found := _MONTH.fullmatch(cell)):
        return When(int(found[1]), (int(found[2]) - 0.5) / 12)
    elif found := _QUARTER.fullmatch(cell):
        return When(int(found[1] or found[4]), (int(found[2] or found[3]) - 0.5) / 4)
    elif (found := _NAMED_MONTH.fullmatch(cell)) and (month := period_of(found[1], 12)):
        return When(int(found[2]), (month - 0.5) / 12)
    elif (found := _DECIMAL.fullmatch(cell)) and int(found[2]):
        return When(int(found[1]), float(f"0.{found[2]}"))
    year = year_of(cell)
    return None if year is None else When(year)


def period_of(cell: Any, parts: int) -> int | None:
    """The number of the month (of 12 `parts`) or quarter (of 4) that a cell names, if any."""
    text = key(f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else cell)
    found = re.fullmatch(r"[qtm]?0?(\d\d?)", _ROMAN.get(text, text), re.ASCII)
    if found and "." not in str(cell).removesuffix(".0"):
        return int(found[1]) if 1 <= int(found[1]) <= parts else None
    named = [at for at, own in enumerate(_MONTHS, 1) if f" {text}" in f" {own}"]
    return named[0] if parts == 12 and len(text) > 2 and len(named) == 1 else None


def share_of_year(cell: Any, parts: int, *, exact: bool = False) -> float:
    """The middle of a month or a quarter, or else a `ValueError`.

    Among `exact` months, as in Stock Synthesis, 1.0 is the start of January and 7.5 mid-July.
    """
    if exact and 1 <= small_number(cell) <= parts + 1:
        return (small_number(cell) - 1) / parts
    part = period_of(cell, parts)
    if part is None:
        raise ValueError(
            f"{str(cell)[:40]!r} is not a {'month' if parts == 12 else 'quarter'}. Correct it"
        )
    return (part - 0.5) / parts
