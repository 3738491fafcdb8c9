"""Other tools' layouts, each turned into a plain table with a row a year."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from bayes_cmo.data._stock import MADE
from bayes_cmo.data.reading import _breakdown, _datalowsa, _dlmtool, _ices, _periods, _spict, _wide
from bayes_cmo.data.reading._cells import Table
from bayes_cmo.data.reading._columns import NAMES, key
from bayes_cmo.data.reading._numbers import is_number, year_of
from bayes_cmo.data.reading._times import period_of


def is_header(cells: Sequence[Any]) -> bool:
    """Whether a row is the header of a layout that has no plain year column."""
    if len(cells) > 1 and cells[0] == "" and not any(map(is_number, cells)):
        keys = [key(cell) for cell in cells[1:]]
        if set(keys) & set(NAMES["catch"]) or sum(bool(period_of(k, 12)) for k in keys) >= 4:
            return True
    return (
        bool(_wide.year_columns(cells)) or _spict.is_fleet_file(cells) or _breakdown.is_fao(cells)
    )


def _standardised(table: Table, at: int) -> tuple[Table, dict[str, Any]]:
    """What `bayes-cmo cpue` wrote, less the column that says how."""
    how = next((cells[at] for _, cells in table.padded() if cells[at]), None)
    rows = [(row, cells[:at] + cells[at + 1 :]) for row, cells in table.rows]
    rest = replace(table, header=table.header[:at] + table.header[at + 1 :], rows=rows)
    return rest, {} if how is None else {MADE: f"The index was {how}"}


def plain(table: Table, settled: Collection[str]) -> tuple[Table, dict[str, Any]]:
    """The table in long form, and any facts that its layout held.

    No layout decides a role that is `settled`, as by the user's naming its columns.
    """
    if MADE in table.header:
        return _standardised(table, table.header.index(MADE))
    if years := _wide.year_columns(table.header):
        if _dlmtool.is_dlmtool(table, years):
            return _dlmtool.from_rows(table, years)
        return _wide.from_wide(table, years), {}
    if not table.header[0] and table.first(NAMES["year"]) is None and "year" not in settled:
        years_down = [1500 < (year_of(cells[0]) or 0) < 2300 for _, cells in table.rows]
        if sum(years_down) > len(years_down) / 2:  # R's and pandas' row names
            table = replace(table, header=["year", *table.header[1:]])
    if _datalowsa.has_sections(table):
        return _datalowsa.from_sections(table)
    # R's write.table puts row names before the first column, under no heading.
    one_more = {len(cells) for _, cells in table.rows} == {len(table.header) + 1}
    if table.delimiter == " " and one_more and (year_of(table.rows[0][1][0]) or 0) < 1500:
        table = replace(table, rows=[(row, cells[1:]) for row, cells in table.rows])
    if _ices.is_ices(table):
        return _ices.latest_assessments(table), {}
    if "year" not in settled:
        if _spict.is_fleet_file(table.header):
            table = _spict.from_fleets(table)
        elif _breakdown.is_fao(table.header):
            table = _breakdown.from_fao(table)
        table = _periods.dated(table)
    if "catch" not in settled:
        table = _periods.by_column(_spict.with_lengths(table))
    return table if "stock" in settled else _breakdown.by_stock(table), {}
