"""Length samples, as people keep them."""

import contextlib
import math
import re
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, number, option, runs, warn
from bayes_cmo.data.reading._cells import Row, Source, read_table, text_of
from bayes_cmo.data.reading._columns import Columns, key, letters, unit
from bayes_cmo.data.reading._length_layouts import (
    Layout,
    is_header,
    is_stock_synthesis,
    layout_of,
    sample_year,
)
from bayes_cmo.data.reading._length_words import ROLES, span_of
from bayes_cmo.data.reading._numbers import TOTALS, is_missing, is_number, number_of, small_number
from bayes_cmo.data.reading._rows import column_marks, looks_like_data
from bayes_cmo.data.reading._workbook import Broken, column_name

_YEARS = (1950, 2100)


def read_lengths(
    source: Source,
    *,
    width: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    stock: str | None = None,
    fleet: str | None = None,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """Counts by the midpoint of each length class, with a column a year.

    The file may have counts by class, with years across or down; the columns ``year, length,
    count``; a row for each fish; or a column of fish for each year. A length is its class's
    midpoint, or a range such as ``40-45``. Samples with no year are numbered from 1. Whatever is
    not used warns, and is kept in the result's ``attrs["notes"]``.

    Parameters
    ----------
    width
        The width of the classes to put single fish in. By default there are about 25.
    sheet, encoding, decimal
        As in `read_stock`.
    stock, fleet
        Which to read from a file of several. They are never pooled unless you ask, by ignoring
        their column: ``columns={"fleet": ""}``.
    columns
        Headers by role: length, count, year, stock and fleet.
    """
    file = LengthFile.read(source, sheet=sheet, encoding=encoding, decimal=decimal, columns=columns)
    counts = file.counts(stock, fleet, width)
    for note in counts.attrs["notes"]:
        warn(note)
    return counts


@dataclass(frozen=True)
class LengthFile:
    """Every fish in a file: its ``length, year, count``, and `labels` of its stock and fleet."""

    layout: Layout
    fish: pd.DataFrame
    labels: dict[str, list[str]]

    @classmethod
    def read(
        cls,
        source: Source,
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        columns: Columns | None = None,
    ) -> "LengthFile":
        """Read a file once."""
        if decimal not in (None, ".", ","):
            raise InputError("decimal must be '.' or ','.")
        if isinstance(source, pd.DataFrame) and not any(source.index.names):
            numbered = source.index.equals(pd.RangeIndex(len(source)))
            if not (numbered or any(ROLES["length"].fullmatch(key(name)) for name in source)):
                source = source if (columns or {}).get("length") else source.reset_index(names=" ")
        wanted = (
            f"a length column. Add one, or name it with {option('columns', {'length': 'NAME'})}"
        )
        read = partial(read_table, source, wanted=wanted, sheet=sheet, encoding=encoding)
        table = read(partial(is_header, columns=columns))
        if any(str(cells[0]).startswith(("#V3.", "#_")) for _, cells in table.above):
            # Stock Synthesis's data file has other tables before that of lengths.
            with contextlib.suppress(InputError):
                table = read(is_stock_synthesis, depth=100_000)
        layout = layout_of(table, columns)
        labels = {
            role: [f"{role} {at}" for at in layout.roles[role]] for role in ("stock", "fleet")
        }
        if any(one.stock is not None for one in layout.series):
            labels["stock"].append("stock column")
        return cls(layout, _fish(layout, decimal), labels)

    @property
    def stocks(self) -> list[str]:
        """The names of the stocks, if the file names any."""
        return list(self.fish[self.labels["stock"][0]].unique()) if self.labels["stock"] else []

    def counts(self, stock: str | None, fleet: str | None, width: float | None) -> pd.DataFrame:
        """One stock's counts by class and year."""
        table, notes = self.layout.table, list(self.layout.table.notes)
        fish = self._chosen(self._chosen(self.fish, "stock", stock), "fleet", fleet).copy()
        if fish["length"].between(*_YEARS).all():
            raise InputError(
                f"{table.label}: the lengths, {listing(fish['length'].unique().astype(int), 3)}, "
                "look like years. Head the column of years 'year', or name the lengths with "
                f"{option('columns', {'length': 'NAME'})}."
            )
        if not (fish["length"] > 0).all():
            raise InputError(f"{table.label} has a class at or below zero. Correct it.")
        if len(fish) > 3 and fish["count"].between(*_YEARS).all():
            raise InputError(
                f"{table.label}: the counts, {listing(fish['count'].unique().astype(int), 3)}, "
                f"look like years. Name that column with {option('columns', {'year': 'NAME'})}."
            )
        if not fish["classed"].all():
            step = _neat(fish["length"]) if width is None else number("width", width, above=0)
            fish["length"] = ((np.floor(fish["length"] / step + 1e-9) + 0.5) * step).round(9)
            notes.append(f"Each length was taken as one fish, and put in a class {step:g} wide.")
        elif width is not None:
            raise InputError(
                f"{table.label} is already in classes, so {option('width')} does not apply."
            )
        counts = fish.pivot_table("count", "length", "year", aggfunc="sum", fill_value=0.0)
        totals = counts.sum()
        if not totals.any():
            raise InputError(f"{table.label} has no fish: every count is zero or blank.")
        if not totals.all():
            notes.append(f"{table.label} has no fish in {runs(totals.index[totals == 0])}.")
            counts, totals = counts.loc[:, totals > 0], totals[totals > 0]
        if (counts % 1).any(axis=None) and any(np.allclose(totals, t, 0.02) for t in (1, 100)):
            notes.append(
                f"{table.label}: each sample adds up to {totals.iloc[0]:.0f}, so these look like "
                "shares, and count as that many fish. Multiply them by the numbers measured."
            )
        named = self.layout.roles["length"]
        header = table.header[named[0]] if named else ""
        in_mm = unit(header).lower() == "mm" or letters(header).endswith("mm")
        counts.attrs |= {"notes": tuple(notes), "unit": "mm" if in_mm else ""}
        return counts

    def _chosen(self, fish: pd.DataFrame, role: str, wanted: str | None) -> pd.DataFrame:
        """The rows of one stock or one fleet."""
        label, columns = self.layout.table.label, self.labels[role]
        if wanted is not None and (columns or role == "fleet"):
            exact = fish[columns] == str(wanted)
            near = fish[columns].map(cache(letters)) == letters(wanted)
            own = (exact if exact.any(axis=None) else near).any(axis=1)
            if not own.any():
                known = listing(pd.unique(fish[columns].to_numpy().ravel()), 30) or "none"
                raise InputError(f"{label} has no {role} {wanted!r}; it has {known}.")
            fish = fish[own]
        for column in columns:
            names = fish[column].unique()
            if len(names) > 1:
                pool = f", or pool them with {option('columns', {role: ''})}"
                raise InputError(
                    f"{label} has the lengths of {len(names)} {role}s: {listing(names, 30)}. "
                    f"Choose one with {option(role)}{pool * (column != 'stock column')}."
                )
        return fish


def _neat(lengths: pd.Series) -> float:
    """A width for about 25 classes: 1, 2 or 5 times a power of ten, and whole if lengths are."""
    width = np.ptp(lengths) / 25
    power = 10 ** math.floor(math.log10(max(width, 1e-6 if (lengths % 1).any() else 1)))
    return next(power * times for times in (1, 2, 5, 10) if power * times >= width)


def _data_rows(layout: Layout, numeric: list[int]) -> list[Row]:
    """The rows that are neither words nor totals. All that is not used is noted or refused."""
    table, rows, skipped = layout.table, [], []
    first = max([0, *layout.roles["year"][:1], *layout.roles["length"][:1]]) + 1
    for row, cells in table.aligned() if any(table.header) else table.padded():
        valued = any(
            is_number(cells[at]) or span_of(cells[at]) or isinstance(cells[at], Broken)
            for at in numeric
        )
        if any(TOTALS.match(str(cell)) for cell in cells[:first]):
            skipped.append(row)
        elif any(is_number(cell) for cell in cells[len(table.header) :]):
            raise InputError(f"{table.label}, row {row} has more values than the header.")
        elif valued or any(re.match(r"\d", str(cells[at])) for at in numeric):
            rows.append((row, cells))
        else:
            skipped.append(row)
    if skipped:
        table.notes.append(f"{table.label}: rows with no length were not used: {runs(skipped)}.")
    above = [(row, c) for row, c in table.above if any(map(is_number, c)) or looks_like_data(c)]
    if above:
        where = runs(row for row, _ in above)
        table.notes.append(f"{table.label}: rows above the header were not used: {where}.")
    used = {*numeric, *layout.roles["year"][:1], *layout.roles["stock"], *layout.roles["fleet"]}
    if unused := [
        name or column_name(at)
        for at, name in enumerate(table.header)
        if at not in used and (name or any(cells[at] != "" for _, cells in rows))
    ]:
        table.notes.append(
            f"{table.label}: columns not used: {listing(unused, 200)}. Rows that differ only in "
            "them were pooled."
        )
    return rows


def _fish(layout: Layout, decimal: str | None) -> pd.DataFrame:
    """A row for each cell of counts, or for each single fish."""
    table, roles = layout.table, layout.roles
    cells_of = {at for one in layout.series for at in (one.length, one.count) if at is not None}
    numeric = sorted(cells_of | set(roles["length"]))
    rows = _data_rows(layout, numeric)
    marks, found = column_marks(table, rows, numeric, decimal), []
    year_at, upper_at = next(iter(roles["year"]), None), next(iter(roles["length"][1:]), None)
    labels = {f"{role} {at}": at for role in ("stock", "fleet") for at in roles[role]}
    year_in, span_in = cache(sample_year), cache(span_of)
    for order, (row, cells) in enumerate(rows, 1):
        names = {label: text_of(cells[at]) or "(blank)" for label, at in labels.items()}
        try:
            year = 1 if year_at is None else year_in(cells[year_at])
            if year is None:
                raise ValueError(f"{str(cells[year_at or 0])[:40]!r} is not a year. Correct it")
            for one in layout.series:
                cell: Any = one.label if one.length is None else cells[one.length]
                count = 1.0 if one.count is None else number_of(cells[one.count], marks[one.count])
                if is_missing(cell) and (one.count is None or not count > 0):
                    continue
                ends = span_in(cell)
                if ends is None:
                    size = (
                        small_number(cell)
                        if one.length is None
                        else number_of(cell, marks[one.length])
                    )
                    top = size if upper_at is None else number_of(cells[upper_at], marks[upper_at])
                    if size == top == 0 and one.count is not None and not count > 0:
                        continue
                    if not 0 < size + top < math.inf or min(size, top) < 0:
                        raise ValueError("its length is missing, zero or negative. Correct it")
                    ends = size, top
                if count < 0 or math.isinf(count):
                    raise ValueError("a count is negative or infinite. Correct it")
                undated = one.length is None and year_at is None and not labels
                when = order if undated else one.year or year
                classed = one.count is not None or ends[0] < ends[1]
                count = 0.0 if math.isnan(count) else count
                found.append((*ends, when, count, classed, one.stock, *names.values()))
        except ValueError as error:
            raise InputError(f"{table.label}, row {row}: {error}.") from None
    if not found:
        raise InputError(f"{table.label} has no lengths.")
    columns = ["low", "high", "year", "count", "classed", "stock column", *labels]
    fish = pd.DataFrame(found, columns=columns)
    return fish.assign(length=_midpoints(fish, layout))


def _midpoints(fish: pd.DataFrame, layout: Layout) -> pd.Series:
    """The middle of each class. An open one is taken to be as wide as the rest."""
    table, low, high = layout.table, fish["low"], fish["high"]
    closed = np.isfinite(high - low)
    if not closed.any():
        raise InputError(f"{table.label} has only open classes, such as 80+.")
    if not closed.all():
        width = (high - low)[closed].median()
        low, high = low.where(low > -np.inf, high - width), high.where(high < np.inf, low + width)
        table.notes.append(f"{table.label}: an open class was taken to be as wide as the others.")
    edge = [table.keys[at] for at in layout.roles["length"]]
    if len(edge) == 1 and fish["classed"].all() and low.nunique() > 1 and (low == high).all():
        side = bool(re.search("lower|min|from", edge[0])) - bool(re.search("upper|max", edge[0]))
        if side:
            table.notes.append(f"{table.label}: the classes' edges were moved to their midpoints.")
            return low + side * np.diff(np.unique(low)).min() / 2
    return (low + high) / 2
