"""The tables behind ICES's stock assessment graphs."""

import re
from dataclasses import replace

from bayes_cmo._errors import listing
from bayes_cmo.reading._cells import Table, text_of
from bayes_cmo.reading._columns import Roles, key
from bayes_cmo.reading._numbers import year_of

_INDEX = re.compile(r"index|indices|[cl]pue|survey", re.IGNORECASE)


def is_ices(table: Table) -> bool:
    """Whether the table is one of them."""
    keys = set(map(key, table.header))
    return bool(keys & {"fishstock", "stockkeylabel"} and keys & {"catches", "landings"})


def latest_assessments(table: Table) -> Table:
    """Each stock's latest assessment, with its stock size as an index only where it is one."""
    at = {key(name): position for position, name in enumerate(table.header)}
    stock, notes = at.get("fishstock", at.get("stockkeylabel", 0)), list(table.notes)
    rows = [(row, cells + [""] * (len(table.header) - len(cells))) for row, cells in table.rows]
    if "assessmentyear" in at:
        years = [year_of(cells[at["assessmentyear"]]) or 0 for _, cells in rows]
        names = [text_of(cells[stock]) for _, cells in rows]
        latest = {name: year for year, name in sorted(zip(years, names, strict=True))}
        kept = [year in (0, latest[name]) for year, name in zip(years, names, strict=True)]
        if older := dict.fromkeys(name for name, keep in zip(names, kept, strict=True) if not keep):
            notes.append(
                f"{table.label}: only the latest assessment is used of {listing(older, 50)}."
            )
        rows = [one for one, keep in zip(rows, kept, strict=True) if keep]
    size, header = at.get("stocksize", at.get("ssb")), table.header
    if size is not None and "stocksizedescription" in at and "index" not in at:
        # An assessment's own biomass is no independent observation.
        seen = [
            cells[size] if _INDEX.search(str(cells[at["stocksizedescription"]])) else ""
            for _, cells in rows
        ]
        if any(cell != "" for cell in seen):
            notes.append(
                f"{table.label}: {header[size]!r} is the index where it is described as one."
            )
            header = ["index", *header]
            rows = [(row, [cell, *cells]) for cell, (row, cells) in zip(seen, rows, strict=True)]
    return replace(table, header=header, rows=rows, notes=notes)


def settle_catch(table: Table, roles: Roles) -> None:
    """ICES's other columns of catch are parts of it, and official landings are the last resort."""
    roles.of.pop("doubtful", None)
    keys = [key(name) for name in table.header]
    if "officiallandings" in keys and roles.stand_ins:
        roles.stand_ins.append([keys.index("officiallandings")])
