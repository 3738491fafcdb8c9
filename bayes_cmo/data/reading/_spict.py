"""SPiCT's data file of fleets, and its catches for periods of mixed lengths."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayes_cmo._runtime.errors import InputError, runs
from bayes_cmo.data.reading._cells import Row, Table
from bayes_cmo.data.reading._columns import key
from bayes_cmo.data.reading._numbers import is_number, small_number, year_of
from bayes_cmo.data.reading._rows import looks_like_data

_COLUMNS = ("timestart", "timeend", "fleet", "obs")
_CATCH, _EFFORT = 1, 999


def is_fleet_file(header: Sequence[Any]) -> bool:
    """Whether this is the header of a file in which fleet 1 is catch and the rest are indices."""
    return set(_COLUMNS) <= set(map(key, header))


def from_fleets(table: Table) -> Table:
    """The table with ``time`` and ``obs`` columns for each fleet. An index is at mid-period."""
    where = [table.keys.index(name) for name in _COLUMNS]
    spare = [at for at in range(len(table.header)) if at not in where]
    rows: list[tuple[int, dict[str, Any], list[Any]]] = []
    for row, cells in replace(table, rows=list(filter(_is_live, table.rows))).aligned():
        start, end, fleet = (_time(cells[at]) for at in where[:3])
        if not (end >= start and fleet >= 1 and fleet % 1 == 0):
            raise InputError(
                f"{table.label}, row {row} needs a start, an end no earlier, and a fleet's number. "
                "Correct it, check its separators, or put # before it."
            )
        value, name = cells[where[3]], {_CATCH: "C", _EFFORT: "E"}.get(int(fleet))
        if name is None:
            own = {f"timeI{fleet:.0f}": (start + end) / 2, f"obsI{fleet:.0f}": value}
        else:
            own = {f"time{name}": start, f"obs{name}": value, f"dt{name.lower()}": end - start}
        rows.append((row, own, [*(cells[at] for at in spare), *cells[len(table.header) :]]))
    names = list(dict.fromkeys(["timeC", "obsC", *(name for _, own, _ in rows for name in own)]))
    dead = [row for row, cells in table.rows if not _is_live((row, cells))]
    return replace(
        table,
        header=[*names, *(table.header[at] for at in spare)],
        rows=[(row, [*(own.get(name, "") for name in names), *rest]) for row, own, rest in rows],
        above=list(filter(_is_live, table.above)),
        notes=table.noting(f"rows that are comments were not used: {runs(dead)}.")
        if dead
        else table.notes,
    )


def _is_live(row: Row) -> bool:
    """Whether a row is data: neither words, nor behind a # that is no spreadsheet's error."""
    commented = re.match(r"#(?!N/A|[A-Z/0]+[!?])", str(row[1][0]))
    return not commented and (any(map(is_number, row[1])) or looks_like_data(row[1]))


def _time(cell: Any) -> float:
    return year_of(cell) or small_number(cell)


def with_lengths(table: Table) -> Table:
    """The table with a ``dtc``, if its catch is for whole years at some times and parts at others.

    SPiCT takes a catch to last until the next one starts.
    """
    keys = table.keys
    if "timec" not in keys or "dtc" in keys:
        return table
    rows = table.aligned()
    starts = [_time(cells[keys.index("timec")]) for _, cells in rows]
    times = sorted({start for start in starts if math.isfinite(start)})
    whole = {start for start, end in pairwise(times) if start % 1 == 0 and end == start + 1}
    steps = sorted(end - start for start, end in pairwise(times) if end - start < 1)
    if not (whole and steps) or any(map(is_number, (c for _, r in rows for c in r[len(keys) :]))):
        return table
    part = 1 / round(1 / steps[len(steps) // 2])
    if times[-1] - 1 in whole:
        whole.add(times[-1])
    return replace(
        table,
        header=[*table.header, "dtc"],
        rows=[
            (row, [*cells[: len(keys)], 1.0 if start in whole else part])
            for start, (row, cells) in zip(starts, rows, strict=True)
        ],
        notes=table.noting(
            f"the one catch of {runs(map(int, whole))} is a whole year's, as SPiCT would read it."
        ),
    )
