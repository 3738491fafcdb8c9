"""A worksheet's cells, with those that hold an error marked as such."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from bayes_cmo._runtime.errors import InputError, listing, option

MAX_BYTES = 50_000_000
#: Rows times columns, of the rectangle that holds all of a sheet's cells.
MAX_CELLS = 20_000_000
_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


class Broken(str):
    """A cell with an error in it or no value, as the sentence that says so."""

    __slots__ = ()


def column_name(at: int) -> str:
    """A column's letters, from its position."""
    return (column_name(at // 26 - 1) if at >= 26 else "") + chr(65 + at % 26)


def _position(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(letters[::-1])) - 1


def sheet_rows(
    content: bytes,
    label: str,
    sheet: str | None,
    has_table: Callable[[list], bool],
    notes: list[str],
) -> list[list[Any]]:
    """The rows of `sheet`, or else of the only sheet that has a table."""
    import python_calamine as calamine

    try:
        parts = _parts(content, label) if content.startswith(b"PK") else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{label} has no sheet {sheet!r}; it has {listing(book.sheet_names)}.")
        sheets = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            _check_extent(parts.get(name, b""), label, name)
            sheets[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        usable = [name for name, rows in sheets.items() if has_table(rows)]
        if len(usable) > 1:
            raise InputError(
                f"{label} has data on the sheets {listing(usable)}. Choose one with "
                f"{option('sheet')}."
            )
        rows = sheets[usable[0]] if usable else []
        if usable and content.startswith(b"PK") and not parts:
            notes.append(
                f"{label} is in a format whose error cells cannot be told from empty ones. If it "
                "may have any, save it as .xlsx."
            )
        elif usable:
            faults = _faults(parts[usable[0]]) if parts else _old_faults(content, usable[0])
            for row, column, error in faults:
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = _marked(f"{column_name(column)}{row + 1}", error)
    except InputError:
        raise
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader's Rust is no Exception
        raise InputError(f"{label} is a damaged or protected workbook ({error}).") from None
    return rows


def _marked(cell: str, error: str | None) -> str:
    if error is None:
        return Broken(
            f"cell {cell} is a formula that has never been calculated. Open the workbook in a "
            "spreadsheet program and save it"
        )
    return (
        error
        if error == "#N/A"
        else Broken(f"cell {cell} has the error {error}. Correct it, or leave it blank")
    )


def _parts(content: bytes, label: str) -> dict[str, bytes]:
    """The XML of each sheet of an .xlsx file, by name. Other formats have none."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 8 * MAX_BYTES:
            raise InputError(f"{label} unpacks to over {8 * MAX_BYTES / 1e6:.0f} MB. Split it.")
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            target = targets[next(v for name, v in sheet.items() if name.endswith("}id"))]
            found[sheet.attrib["name"]] = archive.read(
                target[1:] if target[0] == "/" else f"xl/{target}"
            )
        return found


def _check_extent(xml: bytes, label: str, sheet: str) -> None:
    """Refuse a sheet whose one stray cell would take gigabytes of empty ones to reach."""
    cells = [(int(row), _position(letters.decode()) + 1) for letters, row in _ADDRESS.findall(xml)]
    rows, columns = map(max, zip(*cells, (0, 0), strict=True))
    if rows * columns > MAX_CELLS:
        row, column = max(cells, key=lambda cell: cell[0] * cell[1])
        raise InputError(
            f"{label}: the sheet {sheet!r} has a cell as far off as "
            f"{column_name(column - 1)}{row}. Delete it, or copy the table to a new workbook."
        )


def _faults(xml: bytes) -> Iterator[tuple[int, int, str | None]]:
    """The row, column and error of each broken cell. A formula with no value has no error."""
    if not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", xml):
        return
    row = -1
    for line in ElementTree.fromstring(xml).iterfind(".//{*}row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line.iterfind("{*}c"):
            column = (
                _position(cell.attrib["r"].rstrip("0123456789"))
                if "r" in cell.attrib
                else column + 1
            )
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                yield row, column, value or "#VALUE!"
            elif cell.find("{*}f") is not None and not value and cell.get("t") != "str":
                yield row, column, None


def _old_faults(content: bytes, sheet: str) -> Iterator[tuple[int, int, str | None]]:
    """`_faults`, for an .xls file."""
    import xlrd

    cells = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheet_by_name(sheet)
    for row in range(cells.nrows):
        for column, cell in enumerate(cells.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!")
