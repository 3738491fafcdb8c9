"""Records of catch by sector, gear or country, as the Sea Around Us and FAO export them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bayes_cmo._runtime.errors import InputError
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import NAMES, Roles, key
from bayes_cmo.data.reading._numbers import TOTALS

_PARTS = re.compile(
    r"(fishing)?(sector|entity|gear|fleet|country|flag|port|metier)(type|name|code|state)?"
    r"|catchtype|catchcategory|reportingstatus|enduse(type)?|datalayer|uncertaintyscore"
    r"|flota|arte|pais|puerto|engin|pays|flottille|frota|porto"
)
#: These may as well tell stocks apart, so they divide a catch only among records of other parts.
_AREAS = re.compile(r"(fishing|sub)?(area|ground|region|division|zone|zona)(name|code)?")
_SPECIES = ("species", "scientificname", "commonname", "especie", "espece")
#: The headers of FAO's bulk download, and what each is.
_FAO = {"period": "year", "value": "catch", "measure": "unit", "speciesalpha3code": "species"}


def parts_of(table: Table, roles: Roles) -> list[int]:
    """The columns that divide one stock's catch in a year."""
    free = {at: own for at, own in enumerate(table.keys) if at not in roles.used}
    parts = [at for at, own in free.items() if _PARTS.fullmatch(own)]
    parts += [at for at, own in free.items() if parts and _AREAS.fullmatch(own)]
    for row, cells in table.rows if parts else ():
        if totals := [at for at in parts if at < len(cells) and TOTALS.fullmatch(str(cells[at]))]:
            raise InputError(
                f"{table.label}, row {row} is a total over {table.header[totals[0]]!r}, and would "
                "be counted twice. Remove either the totals or their parts."
            )
    return parts


def are_additive(table: Table) -> bool:
    """Whether the rows are Sea Around Us records, of which even two alike are both catch."""
    keys = set(table.keys)
    return "tonnes" in keys and bool(keys & {"fishingsector", "fishingentity", "catchtype"})


def is_fao(header: Sequence[Any]) -> bool:
    """Whether this is the header of FAO's bulk download."""
    return set(_FAO) <= set(map(key, header))


def from_fao(table: Table) -> Table:
    """FAO's bulk download, under plain headers."""
    plain = _FAO | {"countryuncode": "country", "areacode": "area_name"}
    return replace(table, header=[plain.get(key(name), name) for name in table.header])


def by_stock(table: Table) -> Table:
    """The table with each species in each area as a stock, where neither alone would name one."""
    keys = table.keys
    species = table.first(_SPECIES)
    stock = table.first(name for name in NAMES["stock"] if name not in _SPECIES)
    area = keys.index("areaname") if stock is None and "areaname" in keys else stock
    if (
        species is None
        or area is None
        or (stock is not None and not any(map(_PARTS.fullmatch, keys)))
    ):
        return table
    dated = [at for at, own in enumerate(keys) if own in NAMES["year"]]
    names = [(text_of(cells[species]), text_of(cells[area])) for _, cells in table.padded()]
    if stock is None:
        mixed = len({own[1] for own in names if all(own)}) > 1
    else:  # and not merely a species whose name was changed
        years = (tuple(cells[at] for at in dated) for _, cells in table.padded())
        seen = {(year, *own) for year, own in zip(years, names, strict=True) if all(own)}
        mixed = len(seen) > len({(year, code) for year, _, code in seen})
    if not mixed:
        return table
    header = ["stock", *table.header]
    if stock is not None:  # such a code, as in "north", is an area
        header[stock + 1] = "area"
    rows = [
        (row, [", ".join(filter(None, own)), *cells])
        for own, (row, cells) in zip(names, table.rows, strict=True)
    ]
    said = f"each {table.header[species]} in each {table.header[area]} is a stock."
    return replace(table, header=header, rows=rows, notes=table.noting(said))


def with_one_stock_column(table: Table, names: Sequence[str]) -> Table:
    """The table with the columns that together name a stock joined into the first of them."""
    if not set(map(key, names)) <= set(table.keys):
        return table
    first, *rest = columns = [table.keys.index(key(name)) for name in names]

    def joined(cells: list[Any]) -> list[Any]:
        name = ", ".join(filter(None, (text_of(cells[at]) for at in columns)))
        return [name if at == first else cell for at, cell in enumerate(cells) if at not in rest]

    header = [name for at, name in enumerate(table.header) if at not in rest]
    return replace(table, header=header, rows=[(row, joined(c)) for row, c in table.aligned()])
