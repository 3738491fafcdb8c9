"""A column for each species, in a file of catch and perhaps in one of indices."""

import re
from dataclasses import replace

from bayes_cmo._runtime.errors import listing
from bayes_cmo.data.reading._cells import Table
from bayes_cmo.data.reading._columns import TIME_WORDS, error_names, key
from bayes_cmo.data.reading._neighbours import FLAG_NAMES

_BINOMIAL = re.compile(r"[A-Z][a-z]+[ _.][a-z]{3,}\.?")
#: What shows that two words such as "Bottom trawl" are no species.
_FLEET = re.compile(
    r"(trawl(er)?|seiner?|liner?|net|trap|pot|dredge|fleet|gear|boat|vessel|fishery|catch|landing"
    r"|discard|sector|area|coast|artisanal|industrial|commercial|recreational)s?$"
)
#: An index with no times of its own is at the start of its year.
_NONE = {"time_cpue": 0}


def are_species(catch: list[str], index: list[str]) -> bool:
    """Whether these columns of catch are stocks, and not the fleets of one."""
    own, binomials = set(map(key, catch)), sum(bool(_BINOMIAL.fullmatch(name)) for name in catch)
    latin = binomials > len(catch) / 2 and not any(map(_FLEET.search, own))
    return len(own) > 1 and (own == set(map(key, index)) or latin)


def _companions(table: Table, columns: list[int], role: str) -> dict[int, dict[str, int]]:
    """Each column's flags, times and SEs, by the headers that they take when it is stacked."""
    keys = table.keys
    where = {own: at for at, own in enumerate(keys)}
    times = {TIME_WORDS.sub("", own, 1): at for own, at in where.items() if TIME_WORDS.search(own)}
    found: dict[int, dict[str, int]] = {at: {} for at in columns}
    for at, own in found.items():
        if at + 1 < len(keys) and FLAG_NAMES.fullmatch(keys[at + 1]):
            own["symbol"] = at + 1
        if keys[at] in times:
            own[f"time_{role}"] = times[keys[at]]
        if errors := error_names(keys[at]) & where.keys():
            own[f"se_{role}"] = where[min(errors)]
    return found


def principal(table: Table, columns: list[int]) -> list[int]:
    """Those of some columns that are not the flags, times or SEs of another."""
    theirs = {at for own in _companions(table, columns, "").values() for at in own.values()}
    return [at for at in columns if at not in theirs]


def stacked(
    table: Table, columns: list[int], role: str, names: list[str], values: list[int]
) -> Table:
    """The table with a row for each of `columns` in each year, spelt as in `names` if there.

    Any other of the columns of `values`, such as a total, belongs to no one stock, and is left out.
    """
    keys, notes = table.keys, list(table.notes)
    if left := [table.header[at] for at in values if at not in columns]:
        notes = table.noting(
            f"columns not used, as they are of no one stock: {listing(left, 200)}."
        )
    beside = _companions(table, columns, role)
    extras = [
        n for n in ("symbol", f"time_{role}", f"se_{role}") if any(n in b for b in beside.values())
    ]
    taken = {*values, *(other for own in beside.values() for other in own.values())}
    others = [at for at in range(len(keys)) if at not in taken]
    spelt, aligned, rows = {key(name): name for name in names}, table.aligned(), []
    for at, own in beside.items():
        name = spelt.get(keys[at], table.header[at])
        for row, cells in aligned:
            more = [cells[own[extra]] if extra in own else _NONE.get(extra, "") for extra in extras]
            rest = [*(cells[other] for other in others), *cells[len(keys) :]]
            rows.append((row, [name, cells[at], *more, *rest]))
    header = ["stock", role, *extras, *(table.header[at] for at in others)]
    return replace(table, header=header, rows=rows, notes=notes)
