"""Other tools' layouts, each turned into a plain table with a row a year."""

from dataclasses import replace
from typing import Any

from bayes_cmo.reading import _breakdown, _datalowsa, _ices, _wide
from bayes_cmo.reading._cells import Table
from bayes_cmo.reading._numbers import year_of


def plain(table: Table) -> tuple[Table, dict[str, Any]]:
    """The table in long form, and any facts that its layout held."""
    if years := _wide.year_columns(table.header):
        return _wide.from_wide(table, years), {}
    if _datalowsa.has_sections(table):
        return _datalowsa.from_sections(table)
    # R's write.table puts row names before the first column, under no heading.
    one_more = {len(cells) for _, cells in table.rows} == {len(table.header) + 1}
    if table.delimiter == " " and one_more and (year_of(table.rows[0][1][0]) or 0) < 1500:
        table = replace(table, rows=[(row, cells[1:]) for row, cells in table.rows])
    return _ices.latest_assessments(table) if _ices.is_ices(table) else _breakdown.by_area(
        table
    ), {}
