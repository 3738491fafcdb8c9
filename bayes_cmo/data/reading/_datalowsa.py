"""datalowSA's file."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

from bayes_cmo._runtime.errors import InputError
from bayes_cmo.data.reading._cells import Table
from bayes_cmo.data.reading._columns import key
from bayes_cmo.data.reading._numbers import is_missing, year_of

_SECTIONS = {"biology", "property", "age", "length", "sexratio"}


def has_sections(table: Table) -> bool:
    """Whether the table is in such a file."""
    return any(key(cells[0]) in ("nyrs", "resilience") for _, cells in table.above)


def from_sections(table: Table) -> tuple[Table, dict[str, Any]]:
    """The table and its facts. A name comes first, then sections that start with a capital word."""
    facts: dict[str, Any] = {}
    for (_, cells), following in zip_longest(table.above, table.above[1:]):
        word = key(cells[0])
        if word in ("nyrs", "resilience", "spsname"):
            beside = [cell for cell in cells[1:2] if not is_missing(cell) and str(cell)[0] != "#"]
            facts[word] = beside[0] if beside else following[1][0] if following else ""
    first = table.above[0][1][0]
    name = facts.get("spsname") or (None if key(first) in facts else str(first))
    ends = (at for at, (_, cells) in enumerate(table.rows) if key(cells[0]) in _SECTIONS)
    rows, notes = table.rows[: next(ends, None)], list(table.notes)
    if len(rows) < len(table.rows):
        notes.append(f"The sections from row {table.rows[len(rows)][0]} on were not used.")
    count = sum(year_of(cells[0]) is not None for _, cells in rows)
    if "nyrs" in facts and year_of(facts["nyrs"]) != count:
        raise InputError(
            f"{table.label}: NYRS is {facts['nyrs']}, but {count} years follow. Correct one of "
            "them."
        )
    info = {"name": name, "resilience": facts.get("resilience")}
    return replace(table, rows=rows, above=[], notes=notes), {k: v for k, v in info.items() if v}
