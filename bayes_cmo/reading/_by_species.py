"""A column for each species, in a file of catch and perhaps in one of indices."""

import re
from dataclasses import replace

from bayes_cmo.reading._cells import Table
from bayes_cmo.reading._columns import key

_BINOMIAL = re.compile(r"[A-Z][a-z]+[ _.][a-z]{3,}")


def are_species(catch: list[str], index: list[str], wanted: str | None) -> bool:
    """Whether these columns of catch are stocks, and not the fleets of one."""
    own, others = set(map(key, catch)), set(map(key, index))
    if wanted is not None and key(wanted) in own:
        return True
    return len(own) > 1 and (own == others or all(map(_BINOMIAL.fullmatch, catch)))


def stacked(table: Table, columns: list[int], role: str, names: list[str]) -> Table:
    """The table with a row for each of `columns` in each year, spelt as in `names` if there."""
    spelt, others = (
        {key(name): name for name in names},
        [at for at in range(len(table.header)) if at not in columns],
    )
    rows = []
    for at in columns:
        name = spelt.get(key(table.header[at]), table.header[at])
        for row, given in table.rows:
            cells = given + [""] * (len(table.header) - len(given))
            rows.append(
                (row, [name, cells[at], *(cells[i] for i in others), *cells[len(table.header) :]])
            )
    return replace(table, header=["stock", role, *(table.header[at] for at in others)], rows=rows)
