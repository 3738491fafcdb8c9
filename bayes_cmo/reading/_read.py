"""Reading stocks from users' files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from bayes_cmo._errors import InputError, choice, listing, warn
from bayes_cmo.data import MAX_YEARS, Stock, Stocks
from bayes_cmo.reading import _columns, _layouts
from bayes_cmo.reading._cells import Source, Table, read_table
from bayes_cmo.reading._columns import Columns, Roles, key
from bayes_cmo.reading._numbers import is_number
from bayes_cmo.reading._rows import Records, records
from bayes_cmo.reading._settings import read_settings


class Options(TypedDict, total=False):
    """The keywords of `read_stock` and `read_stocks`."""

    index: Source | None
    se: Source | None
    settings: Source | None
    columns: Columns | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    gaps: str
    duplicates: str
    bad_index: str


def read_stock(source: Source, *, stock: str | None = None, **options: Unpack[Options]) -> Stock:
    """Read one stock from a text file, a workbook or a DataFrame.

    A plain file has the columns ``year, catch`` and optionally ``cpue``, ``se`` and ``stock``.
    Whatever was trimmed, filled or not used raises a warning and is kept in `Stock.notes`.

    Parameters
    ----------
    stock
        Which stock to read from a file of several; or the name to give to a file's only one.
    index, se
        Separate files of indices and their SEs, with a year column, as JABBA keeps them.
    settings
        A table with a row a stock, such as CMSY's ID file or OCOM's M file. Its years are applied
        and its priors go to `Stock.info`, where models find their defaults.
    columns
        Headers by role, such as ``{"catch": ["trawl", "line"], "index": "survey"}``. The roles are
        year, catch (summed), index, se, effort, stock, resilience and M.
    sheet, encoding, decimal
        The worksheet, text encoding and decimal mark, where the file does not make them plain.
    gaps
        For catch missing inside the series: ``error``, ``zero`` or ``interpolate``.
    duplicates
        For a year given twice: ``error``, ``sum``, ``mean``, ``first`` or ``last``.
    bad_index
        For an index at or below zero: ``error``, or ``drop`` to treat it as missing.
    """
    reader = _Reader(source, options, stock)
    names = list(reader.main.stocks)
    if stock is None and len(names) > 1:
        raise InputError(
            f"{reader.main.table.label} has {len(names)} stocks: {listing(names)}. Choose one with "
            "stock=, or read them all with read_stocks."
        )
    matches = [name for name in names if stock is None or name in (stock, None)]
    matches = matches or [name for name in names if str(name).casefold() == str(stock).casefold()]
    if len(matches) != 1:
        raise InputError(
            f"{reader.main.table.label} has no stock {stock!r}; it has {listing(names)}."
        )
    found = reader.stock(matches[0])
    for note in found.notes:
        warn(f"{found.name}: {note}")
    return found


def read_stocks(source: Source, **options: Unpack[Options]) -> Stocks:
    """Read every stock in a file, with the options of `read_stock`.

    A stock that cannot be read does not stop the others: it is left out with a warning, and the
    result's `failures` maps its name to the reason.
    """
    reader, stocks = _Reader(source, options, None), Stocks()
    for name in reader.main.stocks:
        try:
            stock = reader.stock(name)
            stocks[stock.name] = stock
        except InputError as error:
            stocks.failures[name or reader.name] = str(error)
    if not stocks:
        raise InputError(" ".join(list(stocks.failures.values())[:3]))
    for note in reader.notes:
        warn(note)
    if noted := [name for name, stock in stocks.items() if len(stock.notes) > len(reader.notes)]:
        first = stocks[noted[0]].notes[-1]
        warn(f"See the notes of {listing(noted)}. For example, {noted[0]}: {first}")
    if stocks.failures:
        reasons = " ".join(f"[{name}] {why}" for name, why in list(stocks.failures.items())[:5])
        warn(f"{len(stocks.failures)} stocks could not be read; see .failures. {reasons}")
    return stocks


@dataclass(frozen=True)
class _File:
    table: Table
    roles: Roles
    stocks: dict[str | None, Records]

    def of(self, name: str | None) -> Records:
        """One stock's rows. A file that names no stock serves any."""
        own = self.stocks.get(name) or self.stocks.get(None)
        if own is None and name is None and len(self.stocks) == 1:
            (own,) = self.stocks.values()
        if own is not None and own.error:
            raise InputError(own.error)
        return own or Records(self.table.label)


class _Reader:
    """The files, read once, from which each stock is then put together."""

    def __init__(self, source: Source, options: Options, name: str | None) -> None:
        if unknown := set(options) - set(Options.__annotations__):
            raise TypeError(f"Unknown option {listing(unknown)}.")
        self.options, self.facts = options, dict[str, Any]()
        self.gaps = choice("gaps", options.get("gaps", "error"), ("error", "zero", "interpolate"))
        self.duplicates = choice(
            "duplicates",
            options.get("duplicates", "error"),
            ("error", "sum", "mean", "first", "last"),
        )
        self.bad_index = choice("bad_index", options.get("bad_index", "error"), ("error", "drop"))
        if options.get("decimal") not in (None, ".", ","):
            raise InputError("decimal must be '.' or ','.")
        self.notes: list[str] = []
        self.main = self._file(source, "catch")
        self.index, self.se = (
            None if (given := options.get(part)) is None else self._file(given, part)
            for part in ("index", "se")
        )
        if self.index and len(self.main.stocks) > 1 and None in self.index.stocks:
            raise InputError(
                f"{self.index.table.label} needs a stock column, as the catch has several."
            )
        stem = "stock" if isinstance(source, pd.DataFrame) else Path(source).stem
        self.name = name or self.facts.pop("name", None) or stem
        self.facts.pop("name", None)
        self.settings = None
        if (settings := options.get("settings")) is not None:
            how = {"encoding": options.get("encoding"), "decimal": options.get("decimal")}
            self.settings = read_settings(settings, self.notes, **how)

    def _file(self, source: Source, part: Literal["catch", "index", "se"]) -> _File:
        options, columns = self.options, dict(self.options.get("columns") or {})
        years = {*map(key, _columns.named(columns, "year")), *_columns.NAMES["year"]}
        if part != "catch":
            columns = {
                role: columns[role] for role in ("index",) if role in columns and part == role
            }
        elif options.get("index") is not None:
            columns.pop("index", None)

        def is_header(cells: Sequence[Any]) -> bool:
            names = [key(cell) for cell in cells if cell != ""]
            long = len(names) > 1 and not years.isdisjoint(names) and not any(map(is_number, cells))
            return long or bool(_layouts.year_columns(cells))

        wanted = (
            "a year column (year, yr, season) and another. Add one, or name it with "
            "columns={'year': ...}"
        )
        sheet = options.get("sheet") if part == "catch" else None
        table = read_table(source, is_header, wanted, sheet=sheet, encoding=options.get("encoding"))
        table, facts = _layouts.plain(table)
        self.facts |= facts
        if not any(key(name) in _columns.NAMES["year"] for name in table.header):
            columns["year"] = _columns.named(options.get("columns"), "year")
        roles = _columns.assign(table.header, columns, table.label)
        if len(roles.of["year"]) != 1:
            raise InputError(f"{table.label} needs exactly one year column.")
        labels = {*roles.of["year"], *roles.of["stock"]}
        others = [at for at, name in enumerate(table.header) if name and at not in labels]
        if part != "catch":
            whole = part == "se" or not ("index" in columns or roles.se or roles.of["catch"])
            of = {"year": roles.of["year"], "stock": roles.of["stock"]}
            roles = Roles(
                of | {"index": others if whole else roles.of["index"]}, {} if whole else roles.se
            )
        elif not roles.of["catch"]:
            if options.get("index") is None:
                raise InputError(
                    f"{table.label} has no catch column (catch, ct, landings) among "
                    f"{listing(table.header, 20)}. Name it, or several to sum, with "
                    "columns={'catch': ...}."
                )
            roles.of["catch"] = [at for at in others if at not in roles.used]
            if not roles.of["catch"]:
                raise InputError(f"{table.label} has no catch column.")
        if len(fleets := roles.of.get("catch", [])) > 1:
            names = listing((table.header[at] for at in fleets), 30)
            table.notes.append(f"Catch is the sum of {names}, where a blank counts as zero.")
        stocks = records(table, roles, options.get("decimal"))
        self.notes += table.notes
        return _File(table, roles, stocks)

    def stock(self, own_name: str | None) -> Stock:
        """Put one stock together."""
        name, notes = own_name or self.name, list(self.notes)
        rows, roles = self.main.of(own_name), self.main.roles
        info = self.facts | self._facts(rows)
        if self.settings is not None:
            only = len(self.settings) == 1 and own_name is None
            settings = next(iter(self.settings.values())) if only else self.settings.get(name)
            if isinstance(settings, InputError):
                raise settings
            if settings is None:
                notes.append("The settings file has no row for this stock.")
            info |= settings or {}
        first, last = info.pop("first_year", None), info.pop("last_year", None)
        catch = self._catch(rows, first, last, notes)
        index, se = self._indices(own_name, catch, (first, last), notes)
        if not info.pop("use_index", True) and index:
            notes.append("The index is not used, since the settings give its btype as None.")
            index = se = {}
        unit = _columns.unit(self.main.table.header[roles.of["catch"][0]])
        try:
            return Stock(
                catch.index, catch, index, se or None, name, unit=unit, info=info, notes=notes
            )
        except InputError as error:
            raise InputError(f"{rows.label}, {error}") from None

    def _facts(self, rows: Records) -> dict[str, Any]:
        """Resilience and M, where the file repeats them on a stock's rows."""
        seen: dict[str, set[Any]] = dict(rows.texts)
        if (at := self.main.roles.one("M")) is not None:
            seen["M"] = {values[at] for *_, values in rows.rows if not np.isnan(values[at])}
        for fact, values in seen.items():
            if len(values) > 1:
                raise InputError(
                    f"{rows.label} gives one stock several values of {fact}: "
                    f"{listing(sorted(values))}. "
                    f"Keep one, or ignore the column with columns={{{fact!r}: []}}."
                )
        return {fact: next(iter(values)) for fact, values in seen.items() if values}

    def _catch(
        self, rows: Records, first: int | None, last: int | None, notes: list[str]
    ) -> pd.Series:
        def wanted(year: int) -> bool:
            return (first is None or year >= first) and (last is None or year <= last)

        total: dict[int, float] = {}
        for at in self.main.roles.of["catch"]:
            for year, (value, row) in rows.series(at, "catch", self.duplicates, notes).items():
                if value < 0 and wanted(year):
                    raise InputError(
                        f"{rows.label}, row {row}: catch is negative in {year} ({value:g}). "
                        "Correct it, or leave it blank if it is a code for 'unknown'."
                    )
                total[year] = total.get(year, 0) + value
        if not (years := sorted(filter(wanted, total))):
            raise InputError(f"{rows.label} has no catch for this stock in the years asked for.")
        if len(years) < len(total):
            notes.append(f"Only {years[0]} to {years[-1]} are used, as the settings ask.")
        listed = {year for _, year, _ in rows.rows if wanted(year)}
        if trimmed := sorted(year for year in listed if not years[0] <= year <= years[-1]):
            notes.append(f"Years with no catch at either end were trimmed: {listing(trimmed)}.")
        if years[-1] - years[0] >= MAX_YEARS:
            raise InputError(
                f"{rows.label}: the years {years[0]} to {years[-1]} span over {MAX_YEARS}."
            )
        span = pd.RangeIndex(years[0], years[-1] + 1, name="year")
        catch = pd.Series([total.get(year, np.nan) for year in span], span)
        if gaps := list(span[catch.isna()]):
            if self.gaps == "error":
                raise InputError(
                    f"{rows.label}: there is a gap in the catch, in {listing(gaps, 20)}. Supply "
                    "those years, or fill them with gaps='zero' or gaps='interpolate'."
                )
            catch = catch.fillna(0.0) if self.gaps == "zero" else catch.interpolate()
            how = "zero" if self.gaps == "zero" else "straight lines"
            notes.append(f"Missing catch was filled with {how} in {listing(gaps, 20)}.")
        return catch

    def _indices(
        self,
        name: str | None,
        catch: pd.Series,
        span: tuple[int | None, int | None],
        notes: list[str],
    ) -> tuple[dict[str, list[float]], dict[str, list[float]]]:
        """Each index and its SE, lined up with the catch."""

        def column(file: _File, at: int, what: str) -> dict[int, tuple[float, int]]:
            return file.of(name).series(at, what, self.duplicates, notes)

        indices, errors = {}, {}
        for file in filter(None, (self.main, self.index)):
            for at in [*file.roles.of["index"], *file.roles.of.get("effort", [])]:
                header, is_index = file.table.header[at], at in file.roles.of["index"]
                label = key(header) if key(header) in _columns.NAMES["index"] else header
                label = "cpue" if not is_index else header if label in indices else label
                values = column(file, at, f"index {header!r}" if is_index else "effort")
                if outside := [
                    y
                    for y in values
                    if y not in catch.index and (span[0] or y) <= y <= (span[1] or y)
                ]:
                    notes.append(
                        f"{header!r} is not used in {listing(outside)}, outside the catch years."
                    )
                values = {year: entry for year, entry in values.items() if year in catch.index}
                if not is_index and values:
                    notes.append(
                        "The index is catch over effort, in the years with both above zero."
                    )
                    values = {
                        y: (catch[y] / v, row) for y, (v, row) in values.items() if v and catch[y]
                    }
                if bad := {year: row for year, (value, row) in values.items() if value <= 0}:
                    if self.bad_index == "error":
                        raise InputError(
                            f"{file.table.label}, rows {listing(bad.values())}: {header!r} is zero "
                            f"or negative in {listing(bad)}, which a lognormal index cannot be. "
                            "Correct it, or treat those years as missing with bad_index='drop'."
                        )
                    notes.append(
                        f"{header!r} is zero or negative in {listing(bad)}: treated as missing."
                    )
                if label in indices:
                    raise InputError(f"Two indices are called {label!r}. Rename one.")
                indices[label] = {year: entry for year, entry in values.items() if year not in bad}
                if at in file.roles.se:
                    errors[label] = column(file, file.roles.se[at], "SE")
        if self.se is not None:
            columns = {self.se.table.header[at]: at for at in self.se.roles.of["index"]}
            by_key, wanted = {key(h): at for h, at in columns.items()}, [key(i) for i in indices]
            if set(by_key) <= set(wanted) and len(set(wanted)) == len(wanted):
                places = {label: by_key[key(label)] for label in indices if key(label) in by_key}
            elif len(columns) == len(indices) and all(
                k == w or k not in wanted for k, w in zip(by_key, wanted, strict=False)
            ):
                places = dict(zip(indices, columns.values(), strict=True))
                notes.append(
                    f"The SEs {listing(columns)} were matched to {listing(indices)} in order."
                )
            else:
                raise InputError(
                    f"{self.se.table.label} has {listing(columns)}, but the indices are "
                    f"{listing(indices) or 'none'}. Give each SE the name of its index."
                )
            errors |= {label: column(self.se, at, "SE") for label, at in places.items()}

        def lined_up(each: Mapping[str, Mapping[int, tuple[float, int]]]) -> dict[str, list[float]]:
            return {
                label: [values.get(year, (np.nan,))[0] for year in catch.index]
                for label, values in each.items()
                if indices[label] and values
            }

        return lined_up(indices), lined_up(errors)
