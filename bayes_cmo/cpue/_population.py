"""The one fixed population whose mean prediction is each year's index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo._runtime.types import Array
from bayes_cmo.cpue._cleaning import Cleaned, Columns
from bayes_cmo.cpue._design import Block, Design, values_of
from bayes_cmo.cpue._levels import spelling
from bayes_cmo.cpue._regression import Regression
from bayes_cmo.data.reading import Records
from bayes_cmo.results import Finding, caution


@dataclass(frozen=True, eq=False)
class Population:
    """The records, or the cells of a grid with their `shares` of its area."""

    columns: Columns
    shares: Array
    findings: Sequence[Finding] = ()

    @classmethod
    def of(cls, data: Cleaned, grid: Records | None, area: str | None) -> "Population":
        if grid is None:
            if area is not None:
                raise InputError("area names a column of the grid, and there is no grid.")
            return cls(data.columns, np.full(data.columns.size, 1 / data.columns.size))
        areas = np.ones(len(grid.cells)) if area is None else grid.numbers(grid.named(area))
        if (wrong := ~(np.isfinite(areas) & (areas >= 0))).any() or not areas.any():
            raise InputError(
                f"The grid's areas must be positive, but see {grid.rows(wrong | ~areas.any())}."
            )
        labels = {
            n: _as_in(own, grid, n)
            for n, own in data.columns.labels.items()
            if _has(grid, n) and n != data.year
        }
        numbers = {
            n: grid.numbers(grid.named(n))
            for n in data.columns.numbers
            if _has(grid, n) and n != data.year
        }
        columns = Columns(len(areas), labels, numbers)
        return cls(columns, areas / areas.sum(), list(_grid_doubts(data, grid, columns)))

    def has(self, block: Block, year: str) -> bool:
        """Whether it has all that a term needs."""
        return set(block.term.columns) <= {*self.columns.labels, *self.columns.numbers, year}

    def in_year(self, data: Cleaned, at: int) -> Columns:
        """Its columns, as if all were fished in one of the years."""
        years, own = data.columns.labels[data.year].categories, self.columns
        year = pd.Categorical.from_codes(np.full(own.size, at, np.int16), years, validate=False)
        numbers = {data.year: np.full(own.size, float(years[at]))}
        return replace(
            own, labels={**own.labels, data.year: year}, numbers={**own.numbers, **numbers}
        )

    def layout(self, data: Cleaned, design: Design) -> tuple[Any, Array, list[Block]]:
        """Its rows for the terms that are the same in every year; the records' mean row for those
        that it lacks; and the terms with the year. Random terms are zero."""
        fixed = [block for block in design.blocks if not block.term.random]
        yearly = [block for block in fixed if data.year in block.term.columns]
        lacking = [block for block in fixed if not self.has(block, data.year)]
        same = design.matrix(self.columns, [b for b in fixed if b not in (*yearly, *lacking)])
        return same, design.matrix(data.columns, lacking).mean(axis=0), yearly


def _has(grid: Records, column: str) -> bool:
    try:
        return bool(grid.named(column))
    except InputError:
        return False


def _as_in(known: pd.Categorical, grid: Records, column: str) -> pd.Categorical:
    own = grid.labels(grid.named(column))
    codes = pd.Index(map(spelling, known.categories)).get_indexer(
        list(map(spelling, own.categories))
    )
    if (codes < 0).any() or own.isna().any():
        unknown = listing(own.categories[codes < 0]) or "blanks"
        raise InputError(
            f"The grid's {column!r} has {unknown}, which no record that was fitted has."
        )
    return pd.Categorical.from_codes(codes[own.codes], known.categories)


def _grid_doubts(data: Cleaned, grid: Records, columns: Columns) -> Any:
    known, held = {*columns.labels, *columns.numbers, data.year}, []
    for term in (term for term in data.terms[1:] if not term.random):
        if lacking := set(term.columns) - known:
            if set(term.columns) & known:
                raise InputError(
                    f"For {term.label}, the grid needs the column {listing(sorted(lacking))}."
                )
            held.append(term.label)
            continue
        for piece in (
            own for own in term.pieces if own.kind != "factor" and data.year not in own.columns
        ):
            cells, seen = values_of(piece, columns), values_of(piece, data.columns)
            if (wrong := ~np.isfinite(cells).all(axis=1)).any():
                raise InputError(f"{term.label} has no value in the grid's {grid.rows(wrong)}.")
            outside = ((cells < seen.min(axis=0)) | (cells > seen.max(axis=0))).any(axis=1).mean()
            if outside > 0.1:
                text = (
                    f"For {term.label}, {outside:.0%} of the grid lies beyond all the records. "
                    "Check its units."
                )
                yield caution("grid", text)
    if held:
        yield caution(
            "grid",
            f"The grid has no columns for {listing(held)}, which is held at its mean over "
            "the records.",
        )


def log_index(
    data: Cleaned, population: Population, parts: Sequence[Regression]
) -> tuple[Array, Array]:
    """The log of each year's mean prediction for one unit of effort, and their covariance."""
    design = parts[0].design
    same, held, yearly = population.layout(data, design)
    steady = [same @ part.coefficients + held @ part.coefficients for part in parts]
    logs, slopes = [], []
    for at in range(len(data.years)):
        own = design.matrix(population.in_year(data, at), yearly)
        means = [
            p.family.log_mean(eta + own @ p.coefficients, p.shape)
            for p, eta in zip(parts, steady, strict=True)
        ]
        total = sum(mean for mean, _ in means)
        weights = population.shares * np.exp(total - np.max(total))
        logs.append(np.max(total) + np.log(weights.sum()))
        pulls = [slope * weights / weights.sum() for _, slope in means]
        slopes.append([(w @ same + w @ own + w.sum() * held)[: design.dense] for w in pulls])
    each = np.swapaxes(np.array(slopes), 0, 1)
    return np.array(logs), np.sum(
        [g @ p.covariance @ g.T for g, p in zip(each, parts, strict=True)], axis=0
    )
