"""Indices in a long table, where a column says which survey or fleet each row is from."""

import re
from dataclasses import replace

from bayes_cmo._runtime.errors import listing
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import FLEETS, NAMES, is_index
from bayes_cmo.data.reading._numbers import is_missing, is_number

_SERIES = re.compile(r"(index|series|cpue)(name|id|label|code)|series|serie|label|name")
_VALUES = ("value", "obs", "observation", "estimate", "biomass")


def apart(table: Table, *, only_indices: bool) -> Table:
    """The table with a column for each fleet's index, since each has its own scale.

    In a file of catch, an index that every fleet's row merely repeats is left as it is.
    """
    keys, rows = table.keys, table.padded()

    def is_words(at: int) -> bool:
        return not any(is_number(cells[at]) for _, cells in rows)

    values = [at for at, own in enumerate(keys) if is_index(own) and not is_words(at)]
    if not values and only_indices:
        values = [at for at, own in enumerate(keys) if own in _VALUES]
    if len(values) != 1:
        return table
    (value,) = values
    seen = [cells for _, cells in rows if is_number(cells[value])]
    naming = [
        at
        for at, own in enumerate(keys)
        if (FLEETS.fullmatch(own) or (only_indices and (_SERIES.fullmatch(own) or is_index(own))))
        and at != value
        and 1 < len({text_of(cells[at]) for cells in seen}) <= len(seen) / 2
    ]
    labels = [at for at, own in enumerate(keys) if own in NAMES["year"] + NAMES["stock"]]
    if not naming:
        return table
    by_year: dict[tuple, list[str]] = {}
    for cells in seen:
        by_year.setdefault(tuple(cells[at] for at in labels), []).append(text_of(cells[value]))
    shared = [own for own in by_year.values() if len(own) > 1]
    if shared and all(len(set(own)) == 1 for own in shared):
        return table

    kinds = {tuple(text_of(cells[at]) for at in naming) for cells in seen}
    enough = [at for n, at in enumerate(naming) if len({kind[n] for kind in kinds}) == len(kinds)]
    used = sorted(enough, key=lambda at: not is_words(at))[:1] or naming

    def name_of(cells: list) -> str:
        parts = (f"{table.header[at]} " * is_number(cells[at]) + text_of(cells[at]) for at in used)
        return ", ".join(parts) or table.header[value]

    names = list(dict.fromkeys(name_of(c) for _, c in rows if not is_missing(c[value])))
    error = table.first(NAMES["se"])
    moved = [value] if error is None else [value, error]
    kept = [
        at for at in range(len(keys)) if at not in moved and not (only_indices and at in naming)
    ]
    header = (
        [table.header[at] for at in kept] + names + [f"se_{n}" for n in names if error is not None]
    )
    wide = [
        (
            row,
            [cells[at] for at in kept]
            + [cells[at] if name == name_of(cells) else "" for at in moved for name in names]
            + cells[len(keys) :],
        )
        for row, cells in rows
    ]
    notes = table.noting(f"each of {listing(names, 30)} is an index of its own.")
    return replace(table, header=header, rows=wide, notes=notes, indices=tuple(names))
