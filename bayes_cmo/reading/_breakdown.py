"""Records of catch by sector, gear or country, as the Sea Around Us exports them."""

import re
from dataclasses import replace

from bayes_cmo._errors import InputError
from bayes_cmo.reading._cells import Table, text_of
from bayes_cmo.reading._columns import Roles, key
from bayes_cmo.reading._numbers import TOTALS

_PARTS = re.compile(
    r"(fishing)?(sector|entity|gear|fleet|country|flag|port|metier)(type|name|code|state)?"
    r"|catchtype|catchcategory|reportingstatus|enduse(type)?|datalayer|uncertaintyscore"
    r"|flota|arte|pais|engin|pays|frota"
)


def parts_of(table: Table, roles: Roles) -> list[int]:
    """The columns that divide one stock's catch in a year."""
    parts = [
        at
        for at, name in enumerate(table.header)
        if _PARTS.fullmatch(key(name)) and at not in roles.used
    ]
    for row, cells in table.rows:
        if totals := [at for at in parts if at < len(cells) and TOTALS.fullmatch(str(cells[at]))]:
            raise InputError(
                f"{table.label}, row {row} is a total over {table.header[totals[0]]!r}, and would "
                "be counted twice. Remove either the totals or their parts."
            )
    return parts


def by_area(table: Table) -> Table:
    """The table with each species in each area as a stock, if it has several areas."""
    keys = [key(name) for name in table.header]
    if not {"areaname", "scientificname"} <= set(keys) or "stock" in keys:
        return table
    where = keys.index("scientificname"), keys.index("areaname")
    names = [[text_of(cells[at]) for at in where if at < len(cells)] for _, cells in table.rows]
    if len({own[1] for own in names if len(own) > 1 and own[1]}) < 2:
        return table
    rows = [
        (row, [", ".join(own), *cells]) for own, (row, cells) in zip(names, table.rows, strict=True)
    ]
    notes = [*table.notes, f"{table.label}: each species in each area is a stock."]
    return replace(table, header=["stock", *table.header], rows=rows, notes=notes)
