"""DLMtool's and MSEtool's data files: a row for each series, among rows of single facts."""

from dataclasses import replace
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import NAMES, error_names, is_index, key
from bayes_cmo.data.reading._numbers import is_missing


def _is_single(cells: list[Any]) -> bool:
    return len(cells) > 1 and not is_missing(cells[1]) and all(map(is_missing, cells[2:]))


def is_dlmtool(table: Table, years: dict[int, int]) -> bool:
    """Whether a table with years across has a row of catch, and rows of one value."""
    rows = [cells for _, cells in table.rows]
    on_its_side = table.keys[0] in NAMES["year"] and min(years) == 1
    return on_its_side and "catch" in (key(c[0]) for c in rows) and any(map(_is_single, rows))


def from_rows(table: Table, years: dict[int, int]) -> tuple[Table, dict[str, Any]]:
    """The table with a row a year. A CV or an M that is given once holds in every year."""
    above = [(row, cells) for row, cells in table.above if len(cells) > 1]
    rows = [(row, cells + [""] * len(table.header)) for row, cells in [*above, *table.rows]]
    index = next((cells for _, cells in rows if is_index(key(cells[0]))), None)
    errors = set() if index is None else error_names(key(index[0])) | {"cvindex"}
    columns, facts, unused = dict[str, list[Any]](), dict[str, Any](), []
    for row, cells in rows:
        name, own = text_of(cells[0]), key(cells[0])
        if all(map(is_missing, cells[1:])):
            continue
        if own == "name":
            facts["name"] = text_of(cells[1])
        elif own in ("catch", "m", *NAMES["unit"], *errors) or is_index(own):
            name = f"se_{index[0]}" if own in errors and index else name
            if name in columns or not all(map(is_missing, cells[max(years) + 1 :])):
                raise InputError(
                    f"{table.label}, row {row} repeats {name!r}, or has more values than years."
                )
            once = _is_single(cells) and own != "catch" and not is_index(own)
            blank = [own in errors and index and is_missing(index[at]) for at in years]
            columns[name] = [
                "" if b else cells[1 if once else at] for at, b in zip(years, blank, strict=True)
            ]
        else:
            unused.append(name)
    notes = table.noting(f"rows not used: {listing(unused, 200)}.") if unused else table.notes
    turned = [
        (table.rows[0][0], [year, *(own[n] for own in columns.values())])
        for n, year in enumerate(years.values())
    ]
    header = ["year", *columns]
    return replace(table, header=header, rows=turned, above=[], delimiter="", notes=notes), facts
