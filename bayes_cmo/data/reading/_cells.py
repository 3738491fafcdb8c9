"""From a text file, workbook or DataFrame to a header and rows of cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_cmo._runtime.errors import InputError, option
from bayes_cmo.data.reading._columns import key
from bayes_cmo.data.reading._numbers import is_missing, is_number
from bayes_cmo.data.reading._workbook import MAX_BYTES, sheet_rows

MAX_COLUMNS = 5000
#: How far down a file its header may be.
_HEADER_ROWS = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")

type Source = str | PathLike[str] | pd.DataFrame
#: A row's number in the file, and its cells: text, or numbers where the source has types.
type Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Table:
    """A table's header, the rows below it and the rows above it. Empty rows are left out."""

    label: str
    header: list[str]
    rows: list[Row]
    above: list[Row] = field(default_factory=list)
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    #: The headers that a layout has found to be indices, whatever they are called.
    indices: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        """The `key` of each header."""
        return [key(name) for name in self.header]

    def first(self, names: Iterable[str]) -> int | None:
        """The position of the first of these keys that the header has."""
        return next((self.keys.index(name) for name in names if name in self.keys), None)

    def padded(self) -> list[Row]:
        """The rows, none shorter than the header."""
        width = len(self.header)
        return [
            own if len(own[1]) >= width else (own[0], own[1] + [""] * (width - len(own[1])))
            for own in self.rows
        ]

    def aligned(self) -> list[Row]:
        """`padded`, for a layout that moves cells. Spaces do not show which ones are blank."""
        for row, cells in self.rows if self.delimiter == " " else ():
            if len(cells) < len(self.header) and 2 * sum(map(is_number, cells)) > len(cells) > 1:
                raise InputError(
                    f"{self.label}, row {row} has {len(cells)} values but the header has "
                    f"{len(self.header)}. Write NA for a missing one."
                )
        return self.padded()

    def noting(self, text: str) -> list[str]:
        """The notes, and one more."""
        return [*self.notes, f"{self.label}: {text}"]


def read_table(
    source: Source,
    is_header: Callable[[Sequence[Any]], bool],
    wanted: str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    depth: int = _HEADER_ROWS,
) -> Table:
    """The table that starts at the first row to pass `is_header`. `wanted` describes that row.

    It is looked for in the first `depth` rows.
    """
    notes: list[str] = []
    if isinstance(source, pd.DataFrame):
        label, readings = "the DataFrame", {"": _frame_rows(source)}
    elif not isinstance(source, str | PathLike):
        raise InputError(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
    else:
        label, content = Path(source).name, _content(Path(source))
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            rows = sheet_rows(
                content, label, sheet, lambda top: any(map(is_header, top[:_HEADER_ROWS])), notes
            )
            readings = {"": _typed_rows(rows)}
        else:
            text = _decode(content, label, encoding, notes)
            readings = {mark: _text_rows(text, mark, label) for mark in _DELIMITERS}

    # Of the delimiters that reveal a header, the right one gives the next row the same width.
    found = []
    for rank, (delimiter, reading) in enumerate(readings.items()):
        try:
            top = [row for _, row in zip(range(depth), reading, strict=False)]
        except InputError:
            continue
        for at, (_, cells) in enumerate(top):
            if is_header(cells):
                widths = [len(row) - len(cells) for _, row in top[at + 1 : at + 6]]
                named_rows = delimiter == " " and set(widths) == {1}  # as R writes them
                matching = len(widths) if named_rows else widths.count(0)
                below = any(len(row) > 1 for _, row in top[at + 1 : at + 3])
                found.append((delimiter == " ", not below, -matching, at, rank, delimiter, top))
                if matching:
                    break
    if not found:
        raise InputError(f"{label}: found no header row with {wanted}.")
    *_, at, _, delimiter, top = min(found)
    header = [text_of(cell) for cell in top[at][1]]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{label} has {len(header):,} columns, over the limit of {MAX_COLUMNS:,}.")
    body = [*top[at + 1 :], *readings[delimiter]]
    if delimiter == "\t":
        body = [(row, _respaced(cells, len(header))) for row, cells in body]
    return Table(label, header, body, top[:at], delimiter, notes)


def _respaced(cells: list[str], width: int) -> list[str]:
    """A short row among tabbed ones, split at its spaces if that makes it a full row of data."""
    words = " ".join(cells).split()
    values = sum(is_number(word) or is_missing(word) for word in words)
    return words if len(cells) < width == len(words) and values >= max(2, width - 1) else cells


def text_of(cell: Any) -> str:
    """A cell as a name: a workbook's 1998.0 is "1998", and any run of blanks is one space."""
    if isinstance(cell, float) and cell.is_integer():
        return f"{cell:.0f}"
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}.")
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise InputError(
                f"{path.name} is {size / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:.0f} MB. "
                "Split it, or keep only the columns needed."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if not content.strip():
        raise InputError(f"{path.name} is empty.")
    return content


def _decode(content: bytes, label: str, encoding: str | None, notes: list[str]) -> str:
    if encoding is None:
        if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif content[:1000].count(0) > len(content[:1000]) / 4:
            encoding = (
                "utf-16-le"
                if content[1:1000:2].count(0) > content[:1000:2].count(0)
                else "utf-16-be"
            )
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(f"{label} is not valid {encoding}: {error.reason}.") from None
        # Windows-1252 leaves five bytes undefined, which Latin-1 files may use.
        text = "".join(
            part.decode("cp1252") if i % 2 == 0 else part.decode("latin-1")
            for i, part in enumerate(re.split(rb"([\x81\x8d\x8f\x90\x9d])", content))
        )
        notes.append(
            f"{label} is not UTF-8 and was read as Windows-1252; if names look wrong, set "
            f"{option('encoding')}."
        )
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{label} is not text or a workbook. Save it as CSV or Excel.")
    return text


def _text_rows(text: str, delimiter: str, label: str) -> Iterator[Row]:
    lines: Any = io.StringIO(text, newline=None)
    if delimiter == " ":
        # A unit, as in "Catch (t)", belongs to the name before it.
        lines = (
            re.sub(r"(?<=\w) (?=[(\[])", "", line.replace("\t", " ").strip()) for line in lines
        )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if delimiter != " " and reader.line_num > line + 20:
                raise csv.Error("a quotation mark is never closed")
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{label}, row {line}: {error}. Check its quotation marks.") from None


def _typed_rows(rows: Any, first: int = 1) -> Iterator[Row]:
    for number, row in enumerate(rows, first):
        cells = [c.strip() if type(c) is str else "" if pd.isna(c) is True else c for c in row]
        if any(not isinstance(cell, str) or cell for cell in cells):
            yield number, cells


def _frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return _typed_rows([list(frame.columns), *frame.astype(object).to_numpy().tolist()], 0)
