"""From a column's entries to one value a year."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.errors import InputError, listing, option, runs
from bayes_cmo.data.reading._rows import Entry, Records

type ByYear = dict[int, list[Entry]]


@dataclass(frozen=True)
class Yearly:
    """One stock's `records`, its options for `duplicates` and `gaps`, and the `notes` so far."""

    records: Records
    duplicates: str
    gaps: str
    notes: list[str]

    def totals(self, column: int, what: str) -> dict[int, Entry]:
        """A catch or an effort, summed over its parts. A year that is not whole is left out."""
        entries = self._settled(column, what, adds=True)
        by_year = _grouped(entries, lambda entry: entry.year)
        listed = _grouped(self.records.columns.get(column, []), lambda entry: entry.year)
        if self.records.parts:
            self._note_parts(by_year, listed, what)
        lost = self._not_whole(by_year, listed, what)
        return {year: _sum(own) for year, own in sorted(by_year.items()) if year not in lost}

    def _note_parts(self, by_year: ByYear, listed: ByYear, what: str) -> None:
        parts = {year: dict.fromkeys(e.part for e in own) for year, own in by_year.items()}
        if any(len(own) > 1 for own in parts.values()):
            every = dict.fromkeys(part for own in parts.values() for part in own)
            over = [
                f"{name} ({listing(dict.fromkeys(own), 5)})"
                for name, *own in zip(self.records.parts, *every, strict=True)
                if len(set(own)) > 1
            ]
            self.notes.append(f"The {what} is the sum over {' and '.join(over)}.")
        if blank := [e for year in by_year for e in listed[year] if e.part not in parts[year]]:
            self.notes.append(
                f"The {what} of {runs(entry.year for entry in blank)} may be too low: a part of it "
                f"has no value, in rows {runs(entry.row for entry in blank)}."
            )

    def _not_whole(self, by_year: ByYear, listed: ByYear, what: str) -> list[int]:
        """The years to leave out for lacking some of their periods."""
        if all(not e.time and e.length is None for own in listed.values() for e in own):
            return []
        periods = {year: {_slot(e): e.length for e in own} for year, own in by_year.items()}
        every = set[int]().union(*periods.values())
        if any(any(own.values()) for own in periods.values()):
            part = self._short_of_a_year(periods, what)
            if any(len(own) > 1 for own in periods.values()):
                self.notes.append(f"The {what} is the sum of each year's periods.")
            ends = [year for year in part if year in (min(periods), max(periods))]
        elif any(len({_slot(entry) for entry in own}) > 1 for own in listed.values()):
            self.notes.append(f"The {what} is the sum of each year's {len(every)} periods.")
            part = [year for year, own in periods.items() if own.keys() != every]
            # A year that lacks the periods at the series' own end was cut short, not left unfished.
            edges = {min(periods): min(every), max(periods): max(every)} if periods else {}
            ends = [
                year
                for year in part
                if year in edges and (edges[year] not in periods[year] or self.gaps != "zero")
            ]
        else:
            if any(entry.time for own in by_year.values() for entry in own):
                self.notes.append(
                    f"Each {what} has a time of year, and was taken as that whole year's."
                )
            return []
        if ends:
            self.notes.append(f"{runs(ends)} is only part of a year, so its {what} is not used.")
        if inner := set(part) - set(ends):
            if self.gaps == "error":
                raise InputError(
                    f"{self.records.label}: the {what} of {runs(inner)} lacks some of the year's "
                    f"periods. Supply them, or use {option('gaps', 'zero')} if there was none in "
                    f"them, or {option('gaps', 'interpolate')} to replace those years."
                )
            how = "they count as zero" if self.gaps == "zero" else "those years count as missing"
            self.notes.append(f"The {what} of {runs(inner)} lacks some periods: {how}.")
        return ends if self.gaps == "zero" else part

    def _short_of_a_year(self, periods: dict[int, dict[int, float | None]], what: str) -> list[int]:
        """The part years, where the file gives each period's length, which may be rounded."""
        covered = {year: sum(filter(None, own.values())) for year, own in periods.items()}
        if over := [year for year, length in covered.items() if length > 1.05]:
            raise InputError(
                f"{self.records.label}: the {what} given for {runs(over)} covers more than a year. "
                "Divide it among its years."
            )
        return [year for year, length in covered.items() if length < 0.95]

    def means(self, column: int, what: str) -> dict[int, Entry]:
        """An index or an SE. Several in a year become their geometric mean, at their mean time."""
        by_year = _grouped(self._settled(column, what, adds=False), lambda entry: entry.year)
        if several := [year for year, own in by_year.items() if len(own) > 1]:
            self.notes.append(
                f"The {what} has several times of year in {runs(several)}: their geometric mean is "
                "used, at their mean time."
            )
        return {year: _mean(own) for year, own in sorted(by_year.items())}

    def _settled(self, column: int, what: str, *, adds: bool) -> list[Entry]:
        """The values, with any that repeat a time (and for a sum, a part) settled."""
        entries = [e for e in self.records.columns.get(column, []) if not math.isnan(e.value)]
        found, repeated = [], []
        for own in _grouped(entries, lambda e: (e.year, e.time or 0, e.part * adds)).values():
            found.append(own[-1 if self.duplicates == "last" else 0])
            if len(own) == 1:
                continue
            values = [entry.value for entry in own]
            repeated.append(own[0].year)
            if self.duplicates == "error" and len(set(values)) > 1:
                raise InputError(
                    f"{self.records.label}, rows {listing(e.row for e in own)}: the year "
                    f"{own[0].year} is repeated, with different values of {what} "
                    f"({listing(f'{v:g}' for v in values)}). If the rows are fleets, use "
                    f"{option('duplicates', 'sum')}; if they are stocks, name that column with "
                    f"{option('columns', {'stock': 'NAME'})}, or several that "
                    "together tell them apart; otherwise choose mean, first or last."
                )
            if self.duplicates in ("sum", "mean"):
                share = 1 if self.duplicates == "sum" and adds else len(own)
                found[-1] = (
                    _least(own) if min(values) < 0 else own[0]._replace(value=sum(values) / share)
                )
        if repeated:
            how = {
                "error": "the same value, used once"
                + f". If the rows are parts of it, use {option('duplicates', 'sum')}" * adds,
                "sum": "summed" if adds else "averaged",
                "mean": "averaged",
            }
            settled = how.get(self.duplicates, f"the {self.duplicates} was used")
            self.notes.append(f"The {what} is given more than once in {runs(repeated)}: {settled}.")
        return found


def _grouped[T](entries: Sequence[Entry], by: Callable[[Entry], T]) -> dict[T, list[Entry]]:
    found: dict[T, list[Entry]] = {}
    for entry in entries:
        found.setdefault(by(entry), []).append(entry)
    return found


def _slot(entry: Entry) -> int:
    """The month that a period is dated in. Decimal years are often rounded down a little."""
    return min(int((entry.time or 0) * 12 + 0.06), 11)


def _sum(entries: list[Entry]) -> Entry:
    if len(entries) == 1:
        return entries[0]
    least = _least(entries)
    if least.value < 0:  # which must not hide in a sum
        return least
    return entries[0]._replace(value=math.fsum(entry.value for entry in entries))


def _mean(entries: list[Entry]) -> Entry:
    if len(entries) == 1 or _least(entries).value <= 0:
        return _least(entries)
    value, time = (
        np.exp(np.log([e.value for e in entries]).mean()),
        np.mean([e.time or 0 for e in entries]),
    )
    return entries[0]._replace(value=float(value), time=float(time))


def _least(entries: list[Entry]) -> Entry:
    return min(entries, key=lambda entry: entry.value)
