"""A column for each species, in a file of catch and perhaps in one of indices."""

import re
from dataclasses import replace

from bayes_cmo._errors import listing
from bayes_cmo.reading._cells import Table
from bayes_cmo.reading._columns import key

_BINOMIAL = re.compile(r"[A-Z][a-z]+[ _.][a-z]{3,}\.?")
#: What shows that two words such as "Bottom trawl" are no species.
_FLEET = re.compile(
    r"(trawl(er)?|seiner?|liner?|net|trap|pot|dredge|fleet|gear|boat|vessel|fishery|catch|landing"
    r"|discard|sector|area|coast|artisanal|industrial|commercial|recreational)s?$"
)


def are_species(catch: list[str], index: list[str]) -> bool:
    """Whether these columns of catch are stocks, and not the fleets of one."""
    own, binomials = set(map(key, catch)), sum(bool(_BINOMIAL.fullmatch(name)) for name in catch)
    latin = binomials > len(catch) / 2 and not any(map(_FLEET.search, own))
    return len(own) > 1 and (own == set(map(key, index)) or latin)


def stacked(
    table: Table, columns: list[int], role: str, names: list[str], values: list[int]
) -> Table:
    """The table with a row for each of `columns` in each year, spelt as in `names` if there.

    Any other of the columns of `values`, such as a total, belongs to no one stock, and is left out.
    """
    spelt, notes = {key(name): name for name in names}, list(table.notes)
    if left := [table.header[at] for at in values if at not in columns]:
        notes = table.noting(
            f"columns not used, as they are of no one stock: {listing(left, 200)}."
        )
    others, rows = [at for at in range(len(table.header)) if at not in values], []
    aligned = table.aligned()
    for at in columns:
        name = spelt.get(key(table.header[at]), table.header[at])
        rows += [
            (row, [name, cells[at], *(cells[i] for i in others), *cells[len(table.header) :]])
            for row, cells in aligned
        ]
    header = ["stock", role, *(table.header[at] for at in others)]
    return replace(table, header=header, rows=rows, notes=notes)
