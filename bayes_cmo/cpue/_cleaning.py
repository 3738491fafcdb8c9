"""From a table as it was read to the records that can be fitted. Each one left out is counted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, option, runs
from bayes_cmo._runtime.types import Array
from bayes_cmo.cpue import _formula, _levels, _roles
from bayes_cmo.cpue._formula import Piece, Term
from bayes_cmo.data.reading import Records, is_dated
from bayes_cmo.results import Finding, caution


@dataclass(frozen=True, eq=False)
class Columns:
    """Each record's labels and numbers, by column."""

    size: int
    labels: Mapping[str, pd.Categorical]
    numbers: Mapping[str, Array]

    def __getitem__(self, chosen: Array) -> "Columns":
        labels = {name: own[chosen] for name, own in self.labels.items()}
        numbers = {name: own[chosen] for name, own in self.numbers.items()}
        return Columns(len(np.arange(self.size)[chosen]), labels, numbers)

    def tidied(self) -> "Columns":
        """Without the levels that no record has."""
        return replace(
            self, labels={n: own.remove_unused_categories() for n, own in self.labels.items()}
        )


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `standardise` that say which records and columns to use."""

    catch: str | None
    effort: str | bool | None
    year: str | None
    terms: str
    only: Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Cleaned:
    """Records with all that a model needs, and what became of the rest.

    Attributes
    ----------
    request
        With every column named, and the terms written out.
    terms
        The year, then the rest. None has a piece that is a bare name.
    by_year
        The ``records``, the share of ``zeros`` and the ``raw`` mean rate, of every year.
    """

    request: Request
    terms: Sequence[Term]
    columns: Columns
    catch: Array
    effort: Array
    rows: pd.Index
    by_year: pd.DataFrame
    dropped: Mapping[str, int]
    findings: Sequence[Finding]

    @property
    def year(self) -> str:
        return str(self.request.year)

    @property
    def years(self) -> pd.Index:
        """Those that are fitted."""
        return self.columns.labels[self.year].categories.astype(int).rename("year")

    def named_rows(self, chosen: Array) -> str:
        return f"row{'s' * int(chosen.sum() > 1)} {listing(self.rows[chosen], 6)}"


@dataclass
class _Sieve:
    records: Records
    kept: Array
    dropped: dict[str, int] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def drop(self, chosen: Array, why: str, more: str = "") -> None:
        if (chosen := chosen & self.kept).any():
            self.dropped[why], self.kept = int(chosen.sum()), self.kept & ~chosen
            text = f"{chosen.sum():,} of {len(chosen):,} records were left out because {why}"
            self.findings.append(caution("records", f"{text} ({self.records.rows(chosen)}).{more}"))


def cleaned(records: Records, request: Request) -> Cleaned:
    """Settle each column's role and each term's kind, and keep the records that have them all."""
    records, outside = _chosen(records, request.only)
    year, catch = (
        str(_roles.column_for(records, n, getattr(request, n))) for n in ("year", "catch")
    )
    given = request.effort if isinstance(request.effort, str) else None
    effort = _roles.column_for(records, "effort", given) if request.effort else None
    sieve = _Sieve(records, np.ones(len(records.cells), bool), outside)
    years, months = records.times(year)
    records = _with_month(records, months)
    text = request.terms
    if text == "auto":
        text, unused = _roles.proposed(records, {year, catch, effort}, years)
        said = f"No terms were given, so these were used: {text or 'none but the year'}."
        sieve.findings.append(
            caution("terms", said + f" Not used: {listing(unused, 20)}." * bool(unused))
        )

    def named(name: str) -> str:
        return year if name.lower() == "year" else records.named(name)

    terms = list(
        _settled(_formula.parsed(text, records.columns, named), records, year, sieve.findings)
    )
    if any(catch in term.columns for term in terms):
        raise InputError(f"The catch, {catch!r}, cannot also be in the terms.")
    _one_species(records, terms, set(map(records.named, request.only)))
    sieve.drop(np.isnan(years), "they have no year")
    taken, spent = _catch_and_effort(sieve, catch, effort)
    labels = {year: pd.Categorical(pd.array(years, "Int64")).rename_categories(str)}
    numbers = {}
    for piece in (piece for term in terms for piece in term.pieces):
        for column in piece.columns:
            if piece.kind in ("number", "smooth") and column not in numbers:
                numbers[column] = years if column == year else records.numbers(column)
                sieve.drop(~np.isfinite(numbers[column]), f"they have no {column}")
            elif piece.kind in ("factor", "era") and column not in labels:
                labels[column], doubts = _levels.merged(column, records.labels(column))
                sieve.findings += doubts
                sieve.drop(labels[column].isna(), f"they have no {column}")
    by_year = _by_year(years[sieve.kept], (taken / spent)[sieve.kept])
    empty = by_year.index[by_year["zeros"] == 1]
    sieve.drop(
        np.isin(years, empty),
        "their year has only zeros",
        f" The index has a gap in {runs(empty)}.",
    )
    if len(by_year) - len(empty) < 2:
        why = " ".join(finding.message for finding in sieve.findings)
        raise InputError(f"An index needs two or more years with some catch. {why}".strip())
    if lacking := set(range(by_year.index[0], by_year.index[-1])) - set(by_year.index):
        sieve.findings.append(
            caution("records", f"There are no records in {runs(lacking)}, so the index has a gap.")
        )
    found = Cleaned(
        request=replace(request, year=year, catch=catch, effort=effort, terms=text),
        terms=[Term("year", (_formula.factor(year),)), *terms],
        columns=Columns(len(years), labels, numbers)[sieve.kept].tidied(),
        catch=taken[sieve.kept],
        effort=spent[sieve.kept],
        rows=records.cells.index[sieve.kept],
        by_year=by_year,
        dropped=sieve.dropped,
        findings=[*(caution("data", note) for note in records.notes), *sieve.findings],
    )
    return with_eras(found)


def with_eras(data: Cleaned) -> Cleaned:
    """The records with a column of numbers for each era in the terms, which then uses that."""
    numbers, years = dict(data.columns.numbers), data.years.to_numpy()

    def worked_out(piece: Piece) -> Piece:
        if piece.kind != "era":
            return piece
        labels, name = data.columns.labels, f"era({piece.columns[0]})"
        level = labels[piece.columns[0]].codes
        numbers[name] = (np.bincount(level, years[labels[data.year].codes]) / np.bincount(level))[
            level
        ]
        return replace(_formula.factor(name), kind="number")

    terms = [replace(term, pieces=tuple(map(worked_out, term.pieces))) for term in data.terms]
    return replace(data, terms=terms, columns=replace(data.columns, numbers=numbers))


def _chosen(records: Records, only: Mapping[str, Any]) -> tuple[Records, dict[str, int]]:
    """The records that were asked for, and the count of the rest."""
    kept = np.ones(len(records.cells), bool)
    for name, wanted in only.items():
        labels = records.labels(records.named(name))
        spellings = pd.Index(map(_levels.spelling, labels.categories))
        each = [_levels.spelling(str(own)) for own in np.ravel(wanted)]
        if not set(each) <= set(spellings):
            raise InputError(
                f"{name!r} has no {wanted!r}; it has {listing(labels.categories, 20)}."
            )
        kept &= np.append(spellings.isin(each), False)[labels.codes]
    if kept.all():
        return records, {}
    if not kept.any():
        raise InputError(f"No record meets all of {option('only')}.")
    return replace(records, cells=records.cells[kept]), {
        "they were not asked for": int((~kept).sum())
    }


def _with_month(records: Records, months: Array) -> Records:
    """The records with a ``month`` from their dates, unless they have one."""
    if any(_roles.kind_of(column) == "month" for column in records.columns):
        return records
    for column in (c for c in records.columns if is_dated(c) and np.isnan(months).all()):
        try:
            months = records.times(column)[1]
        except InputError:
            continue  # nothing needs this column, unless its months are asked for
    if np.isnan(months).mean() > 0.5:
        return records
    return replace(records, cells=records.cells.assign(month=months))


def _settled(
    terms: list[Term], records: Records, year: str, findings: list[Finding]
) -> Iterator[Term]:
    """Each term once, with each bare name as a factor or a number. The year is already there."""

    def settled(piece: Piece) -> Piece:
        column, name = piece.columns[0], _formula.written(piece.columns[0])
        if piece.kind != "name":
            return piece
        if column == year or not records.is_numeric(column):
            return _formula.factor(column)
        kind, values = _roles.kind_of(column), records.numbers(column)
        whole = (values[np.isfinite(values)] % 1 == 0).all()
        if kind in ("vessel", "month", "label", "species") and whole:
            text = (
                f"{column!r} holds numbers, but was taken as labels. For a quantity, write "
                f"I({name})."
            )
            findings.append(caution("terms", text))
            return _formula.factor(column)
        if not kind and _roles.looks_coded(values):
            text = (
                f"{column!r} was taken as a quantity. If its numbers are only names, as a "
                f"vessel's are, write C({name}) or (1|{name})."
            )
            findings.append(caution("terms", text))
        return replace(piece, kind="number")

    seen = {(False, frozenset([("factor", year, 1)]))}
    for term in terms:
        pieces = tuple(map(settled, term.pieces))
        same = (
            term.random,
            frozenset((p.kind, " ".join(q.label for q in p.quantities), p.size) for p in pieces),
        )
        if term.random and term.columns == [year]:
            raise InputError("The year is always a factor, so it cannot also be random.")
        if same not in seen:
            seen.add(same)
            yield replace(term, pieces=pieces)


def _one_species(records: Records, terms: list[Term], chosen: set[str]) -> None:
    used = chosen | {column for term in terms for column in term.columns}
    for column in records.columns:
        if _roles.kind_of(column) == "species" and column not in used:
            names = _levels.merged(column, records.labels(column))[0].categories
            if len(names) > 1:
                raise InputError(
                    f"{records.label} has several of {column!r}: {listing(names)}. Choose with "
                    f"{option('only', {column: names[0]})}. If they are one stock, name them all."
                )


def _catch_and_effort(sieve: _Sieve, catch: str, effort: str | None) -> tuple[Array, Array]:
    records = sieve.records
    taken = records.numbers(catch)
    taken = np.where(np.isnan(taken), np.nan, taken)  # R's NA signals in arithmetic
    if (wrong := sieve.kept & ((taken < 0) | np.isinf(taken))).any():
        raise InputError(
            f"The catch is negative or infinite in {records.rows(wrong)}. If that marks a missing "
            "value, leave it blank."
        )
    sieve.drop(np.isnan(taken), "they have no catch", " If a blank means none was caught, write 0.")
    if effort is None:
        return taken, np.ones(len(taken))
    spent = records.numbers(effort)
    sieve.drop(~np.isfinite(spent), "they have no effort")
    sieve.drop(spent <= 0, "their effort is zero or negative")
    return taken, np.where(spent > 0, spent, np.nan)


def _by_year(years: Array, rates: Array) -> pd.DataFrame:
    groups = pd.DataFrame({"raw": rates, "zeros": rates == 0}).groupby(years.astype(int))
    return groups.mean().assign(records=groups.size()).rename_axis("year")
