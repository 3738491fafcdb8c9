"""Numbers and years, as people and spreadsheets write them."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayes_cmo._runtime.errors import InputError, option
from bayes_cmo.data.reading._workbook import Broken

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", ".", "..", "..."}
_MISSING |= {"nd", "n.d.", "n/d", "s/d", "#n/d", "\N{HORIZONTAL ELLIPSIS}"}
_MISSING |= {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
TOTALS = re.compile(
    r"(grand |sub-?)?(totals?|totales|totaux|sum|suma|soma|somme|mean|average|median|min|max"
    r"|promedio|m[eé]dia|moyenne)\b",
    re.IGNORECASE,
)
_EXPONENT = r"(?:[eE][+-]?\d+)?"
#: For each decimal mark, the numbers that can be written with it.
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = re.compile(r"\d+\.?\d*", re.ASCII)
_YEAR = re.compile(
    r"(?:X\.?|[Y\[])?(\d{1,4})(?:[.,]0*|\s*[/-]\s*(\d\d|\d{4}))?\]?", re.ASCII | re.IGNORECASE
)
_DATE = re.compile(r"(\d{4})-\d\d-\d\d(?:[ T][\d:]+)?", re.ASCII)


def tidy(cell: str) -> str:
    """A cell's text with plain signs, and no quotation marks round it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        cell = cell.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return cell.strip("\"' ")


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank, or one of the usual marks for no value."""
    return isinstance(cell, str) and tidy(cell).lower() in _MISSING


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        return any(form.fullmatch(tidy(cell)) for form in _FORMS.values())
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def year_of(cell: Any) -> int | None:
    """The year that a cell names, if any. A season such as 1998/99 counts as its first year."""
    if isinstance(cell, datetime.date):
        return cell.year
    if not isinstance(cell, str):
        return int(cell) if is_number(cell) and 0 <= cell < 10_000 and cell % 1 == 0 else None
    text = tidy(cell).replace("\N{EN DASH}", "-")
    if found := _DATE.fullmatch(text) or re.fullmatch(r"([12])[, '](\d{3})", text, re.ASCII):
        return int("".join(found.groups()))
    if re.fullmatch(r"\d[.,]\d+E\+?0?3", text, re.ASCII | re.IGNORECASE):
        return year_of(float(text.replace(",", ".")))
    if not (found := _YEAR.fullmatch(text)):
        return None
    year, second = int(found[1]), found[2]
    return year if second is None or int(second) == (year + 1) % 10 ** len(second) else None


def number_of(cell: Any, mark: str) -> float:
    """A cell's value given the decimal mark: NaN if it is missing, or a `ValueError`."""
    if isinstance(cell, Broken):
        raise ValueError(cell)
    if not isinstance(cell, str):
        if is_number(cell):
            return float(cell)
    elif mark == "." and _PLAIN.fullmatch(cell):  # as nearly all are
        return float(cell)
    elif _FORMS[mark].fullmatch(text := tidy(cell)):
        group = "," if mark == "." else "."
        return float(text.replace(group, "").replace(" ", "").replace("'", "").replace(mark, "."))
    elif is_missing(cell):
        return math.nan
    raise ValueError(f"{str(cell)[:40]!r} is not a number. Correct it, or leave it blank")


def small_number(cell: Any) -> float:
    """A time or a share, in which a comma can only be the decimal mark; or else NaN."""
    try:
        return number_of(cell, "," if "," in str(cell) else ".")
    except ValueError:
        return math.nan


def decimal_marks(
    columns: Mapping[str, Sequence[tuple[int, Any]]], delimiter: str, label: str, notes: list[str]
) -> dict[str, str]:
    """The decimal mark of each column of (row, cell), where "1,234" alone could be either.

    A column is settled by its own clear cases, then by the other columns', then by its small
    values. A point is taken as decimal unless the file's semicolons suggest otherwise.
    """
    clear: dict[str, dict[str, int]] = {name: {} for name in columns}
    unclear: dict[str, list[tuple[int, str]]] = {name: [] for name in columns}
    for name, cells in columns.items():
        for row, cell in cells:
            if isinstance(cell, str) and ("." in cell or "," in cell):
                text = tidy(cell)
                marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
                if len(marks) == 1:
                    clear[name][marks[0]] = clear[name].get(marks[0], 0) + 1
                elif marks:
                    unclear[name].append((row, text))
    anywhere = {mark for counts in clear.values() for mark in counts}
    found = {}
    for name, counts in clear.items():
        if counts:
            # The rarer mark's cells then fail one by one, so that they spoil only their own stock.
            found[name] = max(counts, key=counts.__getitem__)
        elif not unclear[name]:
            found[name] = "."
        # 300 and then 1,100 is more likely a thousand than a fall to 1.1, whatever the others do.
        elif len(anywhere) == 1 and not (
            anywhere == {","} and "," in unclear[name][0][1] and _grouped(columns[name])
        ):
            found[name] = next(iter(anywhere))
        else:
            row, example = unclear[name][0]
            sign = "," if "," in example else "."
            if sign == "." and delimiter != ";" and not anywhere:
                found[name] = "."
            elif len(anywhere) != 1 and _grouped(columns[name]):
                found[name] = "." if sign == "," else ","
                notes.append(f"In {name!r}, {example} was read as {example.replace(sign, '')}.")
            else:
                raise InputError(
                    f"{label}, row {row}: {example!r} in {name!r} is ambiguous. It could be "
                    f"{example.replace(sign, '')} or {example.replace(',', '.')}, and the file "
                    f"does not say which. Name the decimal mark: {option('decimal', '.')} or "
                    f"{option('decimal', ',')}."
                )
    return found


def _grouped(cells: Iterable[tuple[int, Any]]) -> bool:
    """Whether bare hundreds, and no bare thousands, show that the marks separate thousands."""
    bare = [len(cell) for _, cell in cells if isinstance(cell, str) and cell.isdecimal()]
    return max(bare, default=0) == 3
