"""From a column's entries to one value a year."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_cmo._errors import InputError, listing, option, runs
from bayes_cmo.reading._rows import Entry, Records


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
        by_year, label = _grouped(entries, lambda entry: entry.year), self.records.label
        if any(len({entry.part for entry in own}) > 1 for own in by_year.values()):
            kinds = zip(
                self.records.parts, *dict.fromkeys(entry.part for entry in entries), strict=True
            )
            over = [
                f"{name} ({listing(dict.fromkeys(own), 5)})"
                for name, *own in kinds
                if len(set(own)) > 1
            ]
            self.notes.append(f"The {what} is the sum over {' and '.join(over)}.")
        slots = {year: {_slot(entry) for entry in own} for year, own in by_year.items()}
        listed = _grouped(self.records.columns.get(column, []), lambda entry: entry.year)
        blank = [
            entry
            for year in by_year
            for entry in listed[year]
            if math.isnan(entry.value) and entry.part not in {e.part for e in by_year[year]}
        ]
        if blank:
            self.notes.append(
                f"The {what} of {runs(sorted({entry.year for entry in blank}))} may be too low: a "
                f"part of it has no value, in rows {runs([entry.row for entry in blank])}."
            )
        if any(len({_slot(entry) for entry in own}) > 1 for own in listed.values()):
            every = set().union(*slots.values())
            self.notes.append(f"The {what} is the sum of each year's {len(every)} periods.")
            part = [year for year, own in slots.items() if own != every]
            ends = [year for year in part if year in (min(slots), max(slots))]
            ends = [
                y
                for y in ends
                if _cut_short(slots[y], every, last=y == max(slots)) or self.gaps != "zero"
            ]
            if ends:
                self.notes.append(
                    f"{runs(ends)} is only part of a year, so its {what} is not used."
                )
            if inner := sorted(set(part) - set(ends)):
                if self.gaps == "error":
                    raise InputError(
                        f"{label}: the {what} of {runs(inner)} lacks some of the year's periods. "
                        f"Supply them, or use {option('gaps', 'zero')} if there was none in them, "
                        f"or {option('gaps', 'interpolate')} to replace those years."
                    )
                how = (
                    "they count as zero" if self.gaps == "zero" else "those years count as missing"
                )
                self.notes.append(f"The {what} of {runs(inner)} lacks some periods: {how}.")
            lost = ends if self.gaps == "zero" else part
            by_year = {year: own for year, own in by_year.items() if year not in lost}
        elif any(entry.time for entry in entries):
            self.notes.append(
                f"Each {what} has a time of year, and was taken as that whole year's."
            )
        # A negative value must not hide in a sum.
        return {
            year: _least(own)
            if _least(own).value < 0
            else own[0]._replace(value=math.fsum(e.value for e in own))
            for year, own in sorted(by_year.items())
        }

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
            values = [entry.value for entry in own]
            found.append(own[-1 if self.duplicates == "last" else 0])
            if len(own) == 1:
                continue
            repeated.append(own[0].year)
            if self.duplicates == "error" and len(set(values)) > 1:
                raise InputError(
                    f"{self.records.label}, rows {listing(e.row for e in own)}: the year "
                    f"{own[0].year} is repeated, with different values of {what} "
                    f"({listing(f'{v:g}' for v in values)}). If the rows are fleets, use "
                    f"{option('duplicates', 'sum')}; if they are stocks, name that column with "
                    f"{option('columns', {'stock': 'NAME'})}; otherwise choose mean, first or last."
                )
            if self.duplicates in ("sum", "mean"):
                share = 1 if self.duplicates == "sum" and adds else len(own)
                found[-1] = (
                    _least(own) if min(values) < 0 else own[0]._replace(value=sum(values) / share)
                )
        if repeated:
            how = {
                "error": "the same value, used once",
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


def _cut_short(slots: set[int], every: set[int], *, last: bool) -> bool:
    """Whether a year at one end of the series lacks the periods at that end."""
    return (max(every) if last else min(every)) not in slots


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
