"""Putting each stock together from a user's files."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, option, runs
from bayes_cmo.data._checks import MAX_YEARS
from bayes_cmo.data._stock import EARLIER, FILLED, Stock
from bayes_cmo.data.reading import _breakdown, _columns, _neighbours
from bayes_cmo.data.reading._cells import Source
from bayes_cmo.data.reading._columns import key
from bayes_cmo.data.reading._files import File, Options, read_files
from bayes_cmo.data.reading._rows import Entry, Records
from bayes_cmo.data.reading._settings import read_settings
from bayes_cmo.data.reading._yearly import Yearly

type Series = dict[int, Entry]
_DUPLICATES = ("error", "sum", "mean", "first", "last")
_NO_YEARS = (0, -1)
#: An index with one of these headers is called by it in lower case, with no unit.
_PLAIN_INDEX = ("cpue", "index", "bt", "lpue", "abundanceindex")


class Reader:
    """The files, read once, from which each stock is then put together."""

    def __init__(self, source: Source, options: Options, name: str | None) -> None:
        if unknown := set(options) - set(Options.__annotations__):
            raise TypeError(f"Unknown option {listing(unknown)}.")
        self.gaps = choice("gaps", options.get("gaps", "error"), ("error", "zero", "interpolate"))
        self.duplicates = choice("duplicates", options.get("duplicates", "error"), _DUPLICATES)
        self.bad_index = choice("bad_index", options.get("bad_index", "error"), ("error", "drop"))
        if options.get("decimal") not in (None, ".", ","):
            raise InputError("decimal must be '.' or ','.")
        files, self.facts = read_files(source, options, name)
        self.main, self.index, self.se = files["catch"], files.get("index"), files.get("se")
        self.effort = files.get("effort")
        if "duplicates" not in options and _breakdown.are_additive(self.main.table):
            self.duplicates = "sum"
        self.notes = [note for file in files.values() for note in file.table.notes]
        beside = [file for file in (self.index, self.effort) if file is not None]
        for file in beside:
            if len(self.main.stocks) > 1 and None in file.stocks:
                raise InputError(
                    f"{file.table.label} needs a stock column, as the catch has several."
                )
        # A file of one stock's catch takes its own rows from a file of several stocks' indices.
        several = any(len(file.stocks) > 1 for file in beside)
        self._chosen = name if several and None in self.main.stocks else None
        for file in filter(None, (self.index, self.se, self.effort)):
            known = {None, *self.main.stocks, self._chosen}
            strangers = [own for own in file.stocks if own not in known]
            if strangers and (len(file.stocks) > 1 or None not in self.main.stocks):
                self.notes.append(
                    f"{file.table.label}: there is no catch for {listing(strangers, 50)}, so they "
                    "are not used."
                )
        stem = "stock" if isinstance(source, pd.DataFrame) else Path(source).stem
        self.name = name or self.facts.pop("name", None) or stem
        self.facts.pop("name", None)
        self.settings = None
        settings = options.get("settings")
        if settings is not None:
            how = {"encoding": options.get("encoding"), "decimal": options.get("decimal")}
            self.settings = read_settings(settings, self.notes, **how)

    def listed(self) -> list[str | None]:
        """The stocks to read, which as in CMSY are only those that its ID file lists."""
        names, settings = list(self.main.stocks), self.settings or {}
        cmsy = any(
            isinstance(own, dict) and own.get("scheme") == "cmsy" for own in settings.values()
        )
        if None not in names and (absent := [name for name in settings if name not in names]):
            self.notes.append(
                f"The settings name {listing(absent, 50)}, for which there is no catch."
            )
        if (
            cmsy
            and None not in names
            and (unlisted := [name for name in names if name not in settings])
        ):
            if len(unlisted) == len(names):
                raise InputError(f"The settings list none of the stocks {listing(names)}.")
            self.notes.append(
                f"The settings do not list {listing(unlisted, 50)}, so they are left out."
            )
            return [name for name in names if name in settings]
        return names

    def stock(self, own_name: str | None) -> Stock:
        """Put one stock together."""
        name, notes, rows = own_name or self.name, list(self.notes), self.main.of(own_name)
        info = self.facts | self._facts(rows)
        if self.settings is not None:
            only = len(self.settings) == 1 and own_name is None
            settings = next(iter(self.settings.values())) if only else self.settings.get(name)
            if isinstance(settings, InputError):
                raise settings
            if settings is None:
                notes.append("The settings file has no row for this stock.")
            info |= settings or {}
        span = info.pop("first_year", -math.inf), info.pop("last_year", math.inf)
        catch, filled = self._catch(rows, span, notes)
        if filled and self.gaps == "interpolate":
            info[FILLED] = tuple(filled)
        modelled = range(catch.index[0], catch.index[-1] + 2)  # to the start of the year after
        if outside := [year for year in info.get("interim_b_k", ()) if year not in modelled]:
            notes.append(
                f"The range of B/K for {runs(outside)} is not used, outside the catch years."
            )
            del info["interim_b_k"]
        indices, errors, earlier = self._indices(own_name, catch, span, notes)
        if not info.pop("use_index", True) and indices:
            notes.append("The index is not used, since the settings give its btype as None.")
            indices = errors = {}
        if earlier and indices:
            info[EARLIER] = earlier
        roles = self.main.roles
        first = [*roles.of["catch"], *(own[0] for own in roles.stand_ins)][0]
        unit = info.pop("unit", "") or _columns.unit(self.main.table.header[first])

        def table(each: dict[str, Series], time: bool = False) -> dict[str, pd.Series]:
            return {
                label: pd.Series(
                    np.array([(e.time or 0.0) if time else e.value for e in own.values()], float),
                    pd.Index(np.fromiter(own, np.int64), name="year"),
                )
                for label, own in each.items()
            }

        timed = any(entry.time for own in indices.values() for entry in own.values())
        try:
            return Stock(
                catch.index,
                catch,
                table(indices) if indices else None,
                table(errors) if errors else None,
                name,
                index_time=table(indices, time=True) if timed else None,
                unit=unit,
                info=info,
                notes=notes,
            )
        except InputError as error:
            raise InputError(f"{rows.label}, {error}") from None

    def _facts(self, rows: Records) -> dict[str, Any]:
        """Resilience, M and the unit, where the file repeats them on a stock's rows."""
        seen: dict[str, set[Any]] = dict(rows.texts)
        at = self.main.roles.one("M")
        if at is not None:
            seen["M"] = {e.value for e in rows.columns.get(at, []) if not math.isnan(e.value)}
        for fact, values in seen.items():
            if len(set(map(_columns.same_unit if fact == "unit" else str, values))) > 1:
                raise InputError(
                    f"{rows.label} gives one stock several values of {fact}: "
                    f"{listing(sorted(values))}. Keep one, or ignore the column with "
                    f"{option('columns', {fact: ''})}."
                )
        return {fact: min(values) for fact, values in seen.items() if values}

    def _summed(
        self, rows: Records, columns: list[int], span: tuple[float, float], notes: list[str]
    ) -> list[dict[int, float]]:
        found = [
            Yearly(rows, self.duplicates, self.gaps, notes).totals(at, "catch") for at in columns
        ]
        for year, entry in (item for own in found for item in own.items()):
            if entry.value < 0 and span[0] <= year <= span[1]:
                raise InputError(
                    f"{rows.label}, row {entry.row}: catch is negative in {year} "
                    f"({entry.value:g}). Correct it, or leave it blank if it is a code for "
                    "'unknown'."
                )
        return [{year: entry.value for year, entry in own.items()} for own in found]

    def _total(
        self, rows: Records, span: tuple[float, float], notes: list[str]
    ) -> dict[int, float]:
        """The catch in each year that has one."""
        roles, header, total = self.main.roles, self.main.table.header, dict[int, float]()
        for own in self._summed(rows, roles.of["catch"], span, notes):
            total |= {year: total.get(year, 0) + value for year, value in own.items()}
        for first, *rest in roles.stand_ins:
            (landed,), name = self._summed(rows, [first], span, notes), repr(header[first])
            if zero := [year for year in landed if landed[year] > 0 == total.get(year)]:
                notes.append(f"{name} stands in for the catch, which is zero, in {runs(zero)}.")
            years = landed.keys() - total.keys()
            if years and (roles.of["catch"] or total):
                notes.append(f"{name} stands in for the catch, which is blank, in {runs(years)}.")
            if low := [y for y in landed.keys() & total.keys() if 0 < total[y] < 0.99 * landed[y]]:
                notes.append(
                    f"The catch is less than {name} in {runs(low)}, and was used as it is."
                )
            years = years | set(zero)
            if years != landed.keys():
                names = listing(repr(header[at]) for at in (first, *rest))
                notes.append(f"Where there is a catch, it is taken to include {names}.")
            total |= {year: landed[year] for year in years}
            used = (max(span[0], min(years)), min(span[1], max(years))) if years else _NO_YEARS
            for at, own in zip(rest, self._summed(rows, rest, used, notes), strict=True):
                total |= {year: total[year] + own[year] for year in years & own.keys()}
                if added := years & own.keys():
                    notes.append(f"{header[at]!r} were added to {name} in {runs(added)}.")
                if alone := own.keys() - total.keys():
                    notes.append(
                        f"{header[at]!r} alone are no catch, and are not used in {runs(alone)}."
                    )
        if parts := self._summed(rows, roles.of.get("doubtful", []), _NO_YEARS, []):
            years = {year for own in parts for year in own}
            if not all(
                math.isclose(sum(own.get(y, 0) for own in parts), total.get(y, -1), rel_tol=0.01)
                for y in years
            ):
                raise _neighbours.second_catch(self.main.table, roles)
        return total

    def _catch(
        self, rows: Records, span: tuple[float, float], notes: list[str]
    ) -> tuple[pd.Series, list[int]]:
        notes += [
            f"What is flagged {flag}, in {runs(years)}." for flag, years in rows.flags.items()
        ]
        total = self._total(rows, span, notes)
        notes[:] = dict.fromkeys(notes)
        if not (years := sorted(year for year in total if span[0] <= year <= span[1])):
            when = " in the years that the settings ask for" if total else ""
            raise InputError(f"{rows.label} has no whole year's catch for this stock{when}.")
        if len(years) < len(total):
            notes.append(f"Only {years[0]} to {years[-1]} are used, as the settings ask.")
        listed = {
            e.year for own in rows.columns.values() for e in own if span[0] <= e.year <= span[1]
        }
        if trimmed := [year for year in listed if not years[0] <= year <= years[-1]]:
            notes.append(f"Years with no catch at either end were trimmed: {runs(trimmed)}.")
        if years[-1] - years[0] >= MAX_YEARS:
            raise InputError(
                f"{rows.label}: the years {years[0]} to {years[-1]} span over {MAX_YEARS}."
            )
        every = range(years[0], years[-1] + 1)
        values = np.array([total.get(year, np.nan) for year in every], dtype=float)
        catch = pd.Series(values, pd.RangeIndex(every, name="year"))
        if gaps := [year for year, value in zip(every, values, strict=True) if math.isnan(value)]:
            if self.gaps == "error":
                raise InputError(
                    f"{rows.label}: there is a gap in the catch, in {runs(gaps)}. Supply those "
                    f"years, or fill them with {option('gaps', 'zero')} or "
                    f"{option('gaps', 'interpolate')}."
                )
            catch = catch.fillna(0.0) if self.gaps == "zero" else catch.interpolate()
            how = "zero" if self.gaps == "zero" else "straight lines"
            notes.append(f"Missing catch was filled with {how} in {runs(gaps)}.")
        return catch, gaps

    def _indices(
        self, name: str | None, catch: pd.Series, span: tuple[float, float], notes: list[str]
    ) -> tuple[dict[str, Series], dict[str, Series], dict[str, dict[int, float]]]:
        """Each index and its SE, up to the year after the last catch; and its earlier values."""
        earlier: dict[str, dict[int, float]] = {}

        def yearly(file: File) -> Yearly:
            return Yearly(file.of(name or self._chosen), self.duplicates, self.gaps, notes)

        indices, errors = dict[str, Series](), dict[str, Series]()
        for file in filter(None, (self.main, self.index, self.effort)):
            if file is not self.main:
                notes += [
                    f"What is flagged {f}, in {runs(y)}."
                    for f, y in yearly(file).records.flags.items()
                ]
            for at in [*file.roles.of["index"], *file.roles.of.get("effort", [])]:
                header, is_index = file.table.header[at], at in file.roles.of["index"]
                label = key(header) if key(header) in _PLAIN_INDEX else header
                if not is_index:
                    label = "catch over effort" if "cpue" in indices else "cpue"
                elif label in indices:
                    label = header
                if label in indices:
                    raise InputError(f"Two indices are called {label!r}. Rename one.")
                values = (
                    yearly(file).means(at, f"index {header!r}")
                    if is_index
                    else yearly(file).totals(at, "effort")
                )
                last = min(catch.index[-1] + is_index, span[1])
                used = {y: entry for y, entry in values.items() if catch.index[0] <= y <= last}
                asked = {y: e.value for y, e in values.items() if span[0] <= y <= span[1]}
                early = {y: v for y, v in asked.items() if y < catch.index[0] and v > 0}
                if is_index and early and used:
                    earlier[label] = early
                    notes.append(
                        f"{header!r} is not used by models in {runs(early)}, outside the catch "
                        "years. The rules that need only an index do use it."
                    )
                if outside := asked.keys() - used.keys() - earlier.get(label, {}).keys():
                    notes.append(
                        f"{header!r} is not used in {runs(outside)}, outside the catch years."
                    )
                values = used
                if not is_index and values:
                    notes.append(
                        "The index is catch over effort, in the years with both above zero."
                    )
                    values = {
                        y: e._replace(value=catch[y] / e.value, time=None)
                        for y, e in values.items()
                        if e.value and catch[y]
                    }
                indices[label] = self._positive(file, header, values, notes)
                if at in file.roles.se:
                    errors[label] = yearly(file).means(file.roles.se[at], "SE")
        if self.se is not None:
            errors |= {
                label: yearly(self.se).means(at, "SE")
                for label, at in self._matched(list(indices), notes).items()
            }
        for label, own in errors.items():
            if spare := [y for y in own if y not in indices[label] and span[0] <= y <= span[1]]:
                notes.append(
                    f"The SE of {label!r} is not used in {runs(spare)}, where it has no value."
                )
        indices = {label: own for label, own in indices.items() if own}
        return (
            indices,
            {label: own for label, own in errors.items() if own and label in indices},
            earlier,
        )

    def _positive(self, file: File, header: str, values: Series, notes: list[str]) -> Series:
        if bad := {year: entry.row for year, entry in values.items() if entry.value <= 0}:
            if self.bad_index == "error":
                raise InputError(
                    f"{file.table.label}, rows {runs(bad.values())}: {header!r} is zero or "
                    f"negative in {runs(bad)}, which a lognormal index cannot be. Correct it, or "
                    f"treat those years as missing with {option('bad_index', 'drop')}."
                )
            notes.append(f"{header!r} is zero or negative in {runs(bad)}: treated as missing.")
        return {year: entry for year, entry in values.items() if year not in bad}

    def _matched(self, indices: list[str], notes: list[str]) -> dict[str, int]:
        """Each index's column in the file of SEs."""
        assert self.se is not None
        columns = {self.se.table.header[at]: at for at in self.se.roles.of["index"]}
        by_key, wanted = {key(h): at for h, at in columns.items()}, [key(i) for i in indices]
        if set(by_key) <= set(wanted) and len(set(wanted)) == len(wanted):
            return {label: by_key[key(label)] for label in indices if key(label) in by_key}
        if len(columns) == len(indices) and all(
            k == w or k not in wanted for k, w in zip(by_key, wanted, strict=False)
        ):
            notes.append(f"The SEs {listing(columns)} were matched to {listing(indices)} in order.")
            return dict(zip(indices, columns.values(), strict=True))
        raise InputError(
            f"{self.se.table.label} has {listing(columns)}, but the indices are "
            f"{listing(indices) or 'none'}. Give each SE the name of its index."
        )
