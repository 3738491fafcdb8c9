"""Catch by month or quarter, other than as a year column with a column of periods beside it."""

import math
import re
from dataclasses import replace
from typing import Any

from bayes_cmo.data.reading._cells import Table
from bayes_cmo.data.reading._columns import NAMES, is_index
from bayes_cmo.data.reading._numbers import is_missing, is_number, number_of, year_of
from bayes_cmo.data.reading._times import period_of, times_of

PERIODS = (*NAMES["month"], *NAMES["quarter"])


def dated(table: Table) -> Table:
    """The table with its months as its dates, if they carry the year and nothing else does."""
    keys = table.keys
    if set(keys) & set(NAMES["year"]):
        return table
    for at in (at for at, own in enumerate(keys) if own in PERIODS):
        if any(when and when.year > 1000 for when in times_of([c[at] for _, c in table.padded()])):
            return replace(table, header=[*table.header[:at], "date", *table.header[at + 1 :]])
    return table


def by_column(table: Table) -> Table:
    """A table with a column for each of the twelve months or four quarters, as a row for each.

    A column of totals is the catch as it stands, except in a year that its periods show to be cut.
    """
    keys = table.keys
    for role, count, form in (("month", 12, r"[a-z]{3,}"), ("quarter", 4, r"[qt]\d")):
        found = {at: period_of(k, count) for at, k in enumerate(keys) if re.fullmatch(form, k)}
        columns = sorted((at for at in found if found[at]), key=lambda at: found[at] or 0)
        if [found[at] for at in columns] == list(range(1, count + 1)) and not {*keys} & {*PERIODS}:
            total = table.first(NAMES["catch"])
            return _stacked(table, columns, role) if total is None else _cut(table, columns, total)
    return table


def _stacked(table: Table, columns: list[int], role: str) -> Table:
    others = [at for at in range(len(table.header)) if at not in columns]
    keys = table.keys
    yearly = {
        at for at in others if is_index(keys[at]) or keys[at] in NAMES["effort"] + NAMES["se"]
    }
    rows = []
    for row, cells in table.aligned():
        beyond = cells[len(table.header) :]
        if yearly or beyond:
            rows.append((row, [*(cells[at] for at in others), "", "", *beyond]))
        labels = ["" if at in yearly else cells[at] for at in others]
        rows += [(row, [*labels, period, cells[at]]) for period, at in enumerate(columns, 1)]
    header = [*(table.header[at] for at in others), role, "catch"]
    return replace(table, header=header, rows=rows)


def _cut(table: Table, columns: list[int], total: int) -> Table:
    rows = table.aligned()
    year_at, stock_at = table.first(NAMES["year"]), table.first(NAMES["stock"])
    stocks: dict[Any, list[tuple[int, int]]] = {}
    for at, (_, cells) in enumerate(rows):
        year = None if year_at is None else year_of(cells[year_at])
        if year and _adds_up([cells[own] for own in columns], cells[total]):
            stocks.setdefault(None if stock_at is None else cells[stock_at], []).append((year, at))
    for years in stocks.values():
        fished = [c for c in columns if any(not is_missing(rows[at][1][c]) for _, at in years)]
        for (year, at), edge in ((min(years), fished[0]), (max(years), fished[-1])):
            row, cells = rows[at]
            if is_missing(cells[edge]):
                rows[at] = row, [*cells[:total], "", *cells[total + 1 :]]
                said = f"{year} is only part of a year, so the total in row {row} is not used."
                table = replace(table, notes=table.noting(said))
    return replace(table, rows=rows)


def _adds_up(parts: list[Any], total: Any) -> bool:
    if not any(map(is_number, parts)):
        return False
    for mark in ".,":
        try:
            values = [number_of(cell, mark) for cell in parts if not is_missing(cell)]
            if math.isclose(sum(values), number_of(total, mark), rel_tol=0.01):
                return True
        except ValueError:
            continue
    return False
