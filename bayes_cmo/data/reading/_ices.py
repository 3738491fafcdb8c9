"""The tables behind ICES's stock assessment graphs."""

import math
import re
from dataclasses import replace
from itertools import compress
from typing import Any

from bayes_cmo._runtime.errors import listing
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import Roles, key
from bayes_cmo.data.reading._numbers import is_missing, is_number, small_number, year_of

_INDEX = re.compile(r"index|indices|[cl]pue|survey", re.IGNORECASE)
#: Removals that ICES counts in the catch, but not in the landings or the discards.
_BESIDE = ("ibc", "unallocatedremovals")
_CATCHES = ("catches", "landings", "discards", "officiallandings", *_BESIDE)


def is_ices(table: Table) -> bool:
    """Whether the table is one of them."""
    keys = set(table.keys)
    return bool(keys & {"fishstock", "stockkeylabel"} and keys & {"catches", "landings"})


def latest_assessments(table: Table) -> Table:
    """Each stock's latest assessment, with its stock size as an index only where it is one."""
    at = {own: position for position, own in enumerate(table.keys)}
    table = _finished_years(_latest(_with_components(table, at), at), at)
    rows, notes = table.padded(), list(table.notes)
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


def _stock(cells: list[Any], at: dict[str, int]) -> str:
    return text_of(cells[at.get("fishstock", at.get("stockkeylabel", 0))])


def _with_components(table: Table, at: dict[str, int]) -> Table:
    """Each component of a stock is uploaded as an assessment, and here becomes a stock."""
    if "assessmentcomponent" not in at:
        return table
    rows, parts = [(row, list(cells)) for row, cells in table.padded()], dict[str, None]()
    for _, cells in rows:
        component = cells[at["assessmentcomponent"]]
        if not is_missing(component):
            name = f"{_stock(cells, at)}, {text_of(component)}"
            cells[at.get("fishstock", at.get("stockkeylabel", 0))], parts[name] = name, None
    if not parts:
        return table
    said = f"each component is a stock, beside any total: {listing(parts, 50)}."
    return replace(table, rows=rows, notes=table.noting(said))


def _latest(table: Table, at: dict[str, int]) -> Table:
    """Assessments that gave advice come first, then the later year, then the later upload."""

    def rank(cells: list[Any]) -> tuple[bool, float, float]:
        year, upload = (
            small_number(cells[at[name]]) if name in at and is_number(cells[at[name]]) else 0
            for name in ("assessmentyear", "assessmentkey")
        )
        return "purpose" in at and key(cells[at["purpose"]]) == "advice", year, upload

    ranked = [(rank(cells), _stock(cells, at)) for _, cells in table.padded()]
    best = {name: own for own, name in sorted(ranked)}
    kept = [own == best[name] or not any(own[1:]) for own, name in ranked]
    older = dict.fromkeys(name for (_, name), keep in zip(ranked, kept, strict=True) if not keep)
    if not older:
        return table
    which = "latest assessment for advice" if "purpose" in at else "latest assessment"
    notes = table.noting(f"only the {which} is used of {listing(older, 50)}.")
    return replace(table, rows=list(compress(table.rows, kept)), notes=notes)


def _finished_years(table: Table, at: dict[str, int]) -> Table:
    """A catch from the year of its assessment is not yet whole, and a zero there is no catch."""
    if not {"assessmentyear", "year"} <= at.keys():
        return table
    rows, early = [(row, list(cells)) for row, cells in table.padded()], dict[str, None]()
    for _, cells in rows:
        if (year_of(cells[at["year"]]) or 0) >= (year_of(cells[at["assessmentyear"]]) or math.inf):
            columns = [at[name] for name in _CATCHES if name in at and is_number(cells[at[name]])]
            early |= dict.fromkeys([_stock(cells, at)] if columns else [])
            for column in columns:
                cells[column] = cells[column] if small_number(cells[column]) else ""
    if not early:
        return table
    said = (
        f"the last catch of {listing(early, 50)} is from the year of its assessment, so it may be "
        "assumed or only part of the year's. A zero there was read as blank; clear any other that "
        "is not the whole."
    )
    return replace(table, rows=rows, notes=table.noting(said))


def settle_catch(table: Table, roles: Roles) -> None:
    """ICES's other columns of catch are parts of it, and official landings are the last resort."""
    roles.of.pop("doubtful", None)
    keys = table.keys
    for columns in roles.stand_ins:
        columns += [keys.index(name) for name in _BESIDE if name in keys]
    if "officiallandings" in keys and roles.stand_ins:
        roles.stand_ins.append([keys.index("officiallandings")])
