"""Each layout of lengths, as one long list of what was measured."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, listing, option, runs
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import Columns, key
from bayes_cmo.data.reading._length_words import (
    ROLES,
    SEXES,
    are_classes,
    class_in_header,
    roles_of,
    span_of,
    year_within,
)
from bayes_cmo.data.reading._numbers import TOTALS, is_missing, is_number, small_number, year_of


@dataclass(frozen=True)
class Series:
    """Where a layout keeps some fish. Each of `length` and `count` is a column's position.

    With no `count`, each row is one fish. With no `length`, all are of the class `label`. A `year`
    or a `stock` here is what the column's header says, and holds for every row.
    """

    length: int | None = None
    count: int | None = None
    label: str = ""
    year: int | None = None
    stock: str | None = None


@dataclass(frozen=True)
class Layout:
    """A table, its columns' roles, and where its fish are."""

    table: Table
    roles: dict[str, list[int]]
    series: list[Series]


def is_header(cells: Sequence[Any], columns: Columns | None) -> bool:
    """Whether a row heads a table of lengths, or is the first row of one with no header."""
    filled = [cell for cell in cells if cell != ""]
    named = (columns or {}).get("length") or ()
    wanted = {key(name) for name in ([named] if isinstance(named, str) else named)}
    if wanted:
        return bool(wanted & set(map(key, filled)))
    if any(_is_run_on(cell) for cell in filled):
        return False
    return (
        any(ROLES["length"].fullmatch(key(cell)) for cell in filled)
        or is_stock_synthesis(cells)
        or len(_classes_across(cells)) > 0
        or (len(filled) > 1 and all(year_within(c) and len(str(c)) < 24 for c in filled[1:]))
        or (len(filled) > 0 and all(is_number(c) or span_of(c) or is_missing(c) for c in filled))
    )


def is_stock_synthesis(cells: Sequence[Any]) -> bool:
    """Whether a row heads the length compositions of its data file, and not those of age."""
    keys = set(map(key, cells))
    return "datavector" in keys and "ageerr" not in keys


def _is_run_on(cell: Any) -> bool:
    """Whether a cell is a whole row, split at the wrong separator."""
    return isinstance(cell, str) and bool(re.search(r"[;\t|]", cell)) and span_of(cell) is None


def _classes_across(cells: Sequence[Any]) -> dict[int, str]:
    """The classes in a header by position, if it is a row of them. Each sex may have a run."""
    found = {at: label for at, cell in enumerate(cells) if (label := class_in_header(cell))}
    if found.get(0) == "0" and len(found) > 1 and found.get(1) == "0":
        del found[0]
    return found if are_classes(list(dict.fromkeys(found.values())), least=4) else {}


def layout_of(table: Table, columns: Columns | None) -> Layout:
    """Which layout a table has."""
    while table.header[0] == "" and all(cells[0] == "" for _, cells in table.rows):
        table = replace(table, header=table.header[1:], rows=[(n, c[1:]) for n, c in table.rows])
    table = _stock_synthesis(table) if "datavector" in table.keys else _with_row_names(table)
    roles = roles_of(table, columns)
    across = _classes_across(table.header)
    headless = all(is_number(name) or is_missing(name) or span_of(name) for name in table.header)
    if across and not (
        headless and table.header[0] and are_classes([table.header[0], *_column(table, 0)])
    ):
        return _by_row(table, roles, across)
    years = {at: year for at, name in enumerate(table.header) if (year := year_within(name))}
    if headless and (table.header[0] or not years) and len(years) < sum(map(bool, table.header)):
        return _headless(table, roles)
    if not roles["length"]:
        first = next((at for at in range(len(table.header)) if at not in years), None)
        if years and (first is None or not _holds_classes(table, first)):
            return _fish_by_column(table, roles, years)
        roles["length"] = [first or 0]
    return _by_length(table, roles, years)


def _column(table: Table, at: int) -> list[Any]:
    """The cells that could be lengths or counts."""
    cells = (own[at] for _, own in table.padded() if not TOTALS.match(str(own[0])))
    return [cell for cell in cells if is_number(cell) or span_of(cell)]


def _counts_rows(table: Table, at: int) -> bool:
    """Whether a column only numbers the rows, as R's and pandas' first columns do."""
    values = [small_number(cell) for cell in _column(table, at)]
    return len(values) > 2 and values[0] in (0, 1) and set(np.diff(values)) == {1}


def _holds_classes(table: Table, at: int) -> bool:
    if not table.header[at] and _counts_rows(table, at):
        first = [small_number(cell) for cell in table.padded()[0][1][at + 1 :]]
        if not any(value == 0 or np.isnan(value) for value in first):
            raise InputError(
                f"{table.label}: is the first column the lengths, or does it number the rows? Head "
                "it 'length', or remove it."
            )
    return bool(_column(table, at))


def _with_row_names(table: Table) -> Table:
    """R's write.table puts row names before the first column, under no heading."""
    if {len(cells) for _, cells in table.rows} == {len(table.header) + 1} and all(
        cells[-1] != "" for _, cells in table.rows
    ):
        return replace(table, header=["", *table.header])
    return table


def _stock_synthesis(table: Table) -> Table:
    """The length compositions in a data file, whose classes stand on a line of their own."""
    lines = ([c for c in cells if is_number(c)] for _, cells in reversed(table.above))
    classes = next((line for line in lines if are_classes(line, least=4)), None)
    if classes is None:
        raise InputError(f"{table.label} has no line of length bins above its compositions.")
    rows = []
    for row, cells in table.rows:
        if small_number(cells[0]) == -9999:
            break
        if is_number(cells[0]):
            remark = next((at for at, c in enumerate(cells) if str(c).startswith("#")), None)
            rows.append((row, cells[:remark]))
    labels = [name for name in table.header[: table.keys.index("datavector")] if name != "#"]
    sexes = 1 if not rows else max(1, (len(rows[0][1]) - len(labels)) // len(classes))
    return replace(table, header=labels + classes * sexes, rows=rows, above=[])


def _by_row(table: Table, roles: dict[str, list[int]], classes: dict[int, str]) -> Layout:
    """A row for each sample, and a column for each class."""
    spare = [at for at in range(len(table.header)) if at not in classes]
    if not roles["year"]:
        dated = (at for at in spare if all(year_within(c[at]) for _, c in table.padded()[:3]))
        roles["year"] = list(dated)[:1]
    if any(own.startswith("nsamp") for own in table.keys):
        labels = [*roles["year"][:1], *roles["fleet"]]
        off = [row for row, c in table.padded() if any(small_number(c[at]) < 0 for at in labels)]
        table = replace(table, rows=[own for own in table.rows if own[0] not in off])
        if off:
            table.notes.append(
                f"{table.label}: rows {runs(off)} are switched off by a minus sign, and not used."
            )
        table.notes.append(
            f"{table.label}: each class's label was taken as its midpoint. Stock Synthesis labels "
            "a class by its lower edge; if these are, add half a class to each."
        )
    if not roles["year"] and len(table.rows) > 1 and spare:
        roles["stock"] = roles["stock"] or spare[:1]  # whatever tells the rows apart
    series = [Series(count=at, label=label) for at, label in classes.items()]
    return Layout(table, roles | {"length": [], "count": []}, series)


def _headless(table: Table, roles: dict[str, list[int]]) -> Layout:
    """Numbers alone: classes and their counts, or else a column of fish for each sample."""
    row = max((row for row, _ in table.above), default=0) + 1
    rows = [(row, list(table.header)), *table.rows]
    width = max(len(cells) for _, cells in rows)
    table = replace(table, header=[""] * width, rows=rows)
    filled = [at for at in range(width) if _column(table, at)]
    if table.above and len(list(filter(None, table.above[-1][1]))) > 1:
        table.notes.append(
            f"{table.label}: row {table.above[-1][0]} names no column of lengths, and was not "
            f"used. If it is the header, name them with {option('columns', {'length': 'NAME'})}."
        )
    if len(filled) > 1 and are_classes(_column(table, filled[0]), least=2):
        series = [Series(filled[0], at, year=n) for n, at in enumerate(filled[1:], 1)]
        return Layout(table, roles, series)
    usual = [np.median([small_number(cell) for cell in _column(table, at)]) for at in filled]
    if not filled or not max(usual) <= 2 * min(usual):
        raise InputError(
            f"{table.label} has no header, and its columns are neither classes with their counts "
            "nor samples of fish. Head them, as in year, length, count."
        )
    table.notes.append(f"{table.label} has no header. Each column was taken as a sample of fish.")
    return Layout(table, roles, [Series(at, year=n) for n, at in enumerate(filled, 1)])


def _fish_by_column(table: Table, roles: dict[str, list[int]], years: dict[int, int]) -> Layout:
    """LBSPR's raw lengths: a column for each year, and a cell for each fish."""
    if len(years) > 1 and are_classes(_column(table, min(years)), least=6):
        raise InputError(
            f"{table.label}: the column {table.header[min(years)]} runs like length classes, but "
            "is headed by a year. If it has the classes, put 'length' before the years."
        )
    return Layout(table, roles, [Series(at, year=year) for at, year in years.items()])


def _by_length(table: Table, roles: dict[str, list[int]], years: dict[int, int]) -> Layout:
    """A column of lengths, with counts beside it or else a fish in each row."""
    length, *others = roles["length"]
    if others and not is_pair_of_edges(table, roles["length"]):
        raise InputError(
            f"{table.label} has several columns of lengths: "
            f"{listing(table.header[at] for at in roles['length'])}. Name the one to use with "
            f"{option('columns', {'length': table.header[length]})}."
        )
    taken = {at for own in roles.values() for at in own}
    years = {at: year for at, year in years.items() if at not in taken}
    if years and not roles["year"]:
        kinds = {at: _kind(table.header[at]) for at in years}
        apart = len(set(kinds.values())) > 1
        series = [
            Series(length, at, "", y, kinds[at] if apart else None) for at, y in years.items()
        ]
        if len(set(years.values())) < len(years) and not apart:
            table.notes.append(f"{table.label}: the columns of each year were added together.")
        return Layout(table, roles | {"count": []}, series)
    if len(roles["count"]) > 1:
        raise InputError(
            f"{table.label} has several columns of counts: "
            f"{listing(table.header[at] for at in roles['count'])}. Name the one to use with "
            f"{option('columns', {'count': table.header[roles['count'][0]]})}."
        )
    if roles["count"]:
        return Layout(table, roles, [Series(length, roles["count"][0])])
    free = [at for at in range(len(table.header)) if at not in taken and _column(table, at)]
    free = [at for at in free if table.header[at] or not _counts_rows(table, at)]
    if not free or not _lists_classes(table, roles):
        return Layout(table, roles, [Series(length)])
    parts = [at for at in free if not TOTALS.match(table.header[at])] or free
    names = listing(repr(table.header[at]) for at in parts)
    if len(parts) == 1 or all(SEXES.fullmatch(table.keys[at]) for at in parts):
        table.notes.append(f"{table.label}: the count of each class was taken from {names}.")
        return Layout(table, roles, [Series(length, at) for at in parts])
    if all(re.fullmatch(r"(x|v|catch|sample|year|yr)?\d*", table.keys[at]) for at in parts):
        return Layout(table, roles, [Series(length, at, year=n) for n, at in enumerate(parts, 1)])
    return Layout(table, roles, [Series(length, at, stock=table.header[at]) for at in parts])


def _kind(header: str) -> str:
    """What a dated header says besides its date and a sex, such as the fleet in trawl_2021."""
    words = re.findall(r"[^\W\d_]{2,}", header)
    months = (
        r"(?i)jan|ene|fe[bv]|mar|a[bpv]r|ma[iy]|ju[nli]|a[ugo][gou]|se[pt]|o[cu]t|nov|d[eié][cz]"
    )
    return " ".join(w for w in words if not (SEXES.fullmatch(key(w)) or re.match(months, w)))


def is_pair_of_edges(table: Table, columns: list[int]) -> bool:
    """Whether two columns of lengths are the lower and upper edges of classes."""
    ends = [re.search("lower|min|from|$", table.keys[columns[0]])]
    ends += [re.search("upper|max|to$|$", table.keys[at]) for at in columns[1:]]
    return len(columns) == 2 and all(end and end[0] for end in ends)


def _lists_classes(table: Table, roles: dict[str, list[int]]) -> bool:
    """Whether each sample has each length once, in order, so that its rows are not single fish."""
    samples: dict[tuple, list[Any]] = {}
    labels = [*roles["stock"], *roles["fleet"], *roles["year"]]
    labels += [at for at, own in enumerate(table.keys) if own in ("sex", "month", "quarter")]
    for _, cells in table.padded():
        cell = cells[roles["length"][0]]
        if is_number(cell) or span_of(cell):
            samples.setdefault(tuple(text_of(cells[at]) for at in labels), []).append(cell)
    return 2 * sum(len(own) for own in samples.values() if are_classes(own)) > len(table.rows)


def sample_year(cell: Any) -> int | None:
    """The year of a row: a year, a date, or a sample's number."""
    return year_within(cell) or year_of(cell)
