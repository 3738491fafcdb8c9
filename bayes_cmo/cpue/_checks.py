"""What makes an index wrong, or less sure than its SEs say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bayes_cmo._runtime.errors import InputError, listing, option, runs
from bayes_cmo.cpue._cleaning import Cleaned, with_eras
from bayes_cmo.cpue._design import blocks_of, values_of
from bayes_cmo.cpue._formula import Term, written
from bayes_cmo.cpue._model import Model
from bayes_cmo.results import Finding, caution, failure

#: Only a coefficient that the records do not fix gives an index so large an SE.
_UNKNOWN_SE = 3.0
_FEW_RECORDS = 10


def before_fitting(data: Cleaned) -> Iterator[Finding]:
    """Refuse terms that cannot be told from the year, and warn of those that barely can."""
    year, caught = data.columns.labels[data.year], data.catch > 0
    if caught.all():
        yield caution(
            "zeros",
            "No record has a catch of zero. If trips that did not catch this species are missing, "
            "the index hides some of any decline. Add them if you can.",
        )
    few = data.years[np.bincount(year.codes, caught) < _FEW_RECORDS]
    if len(few):
        text = (
            f"Under {_FEW_RECORDS} records have a catch in {runs(few)}, so do not lean on the "
            "index there."
        )
        yield caution("records", text)
    for term in data.terms[1:]:
        factors = all(piece.kind == "factor" for piece in term.pieces)
        if factors and data.year not in term.columns:
            yield from _overlap(term, data)
        elif factors and not term.random:
            _every_cell(term, data)
        elif len(term.pieces) == 1 and not factors:
            values = pd.DataFrame(values_of(term.pieces[0], data.columns))
            if values.nunique().max() > 1 == values.groupby(year.codes).nunique().max(axis=None):
                raise InputError(
                    f"{term.label} has one value in each year, so it cannot be told from "
                    "the year. Leave it out."
                )


def _levels(term: Term, data: Cleaned) -> pd.Categorical:
    labels = [data.columns.labels[column] for column in term.columns if column != data.year]
    if len(labels) == 1:
        return labels[0]
    codes, cells = pd.MultiIndex.from_arrays(labels).factorize()
    return pd.Categorical.from_codes(codes, pd.Index([f"{':'.join(own)}" for own in cells]))


def _seen(levels: pd.Categorical, data: Cleaned) -> sparse.csr_array:
    """Year by level: whether any record has a catch."""
    year, caught = data.columns.labels[data.year], data.catch > 0
    cells = year.codes[caught].astype(int), levels.codes[caught].astype(int)
    return (
        sparse.csr_array(
            (np.ones(caught.sum()), cells), (len(year.categories), len(levels.categories))
        )
        > 0
    )


def _overlap(term: Term, data: Cleaned) -> Iterator[Finding]:
    levels, what = _levels(term, data), ":".join(term.columns)
    seen = _seen(levels, data).astype(float)
    count, group = connected_components(seen @ seen.T, directed=False)
    if count > 1:
        apart = "; ".join(runs(data.years[group == own]) for own in range(min(count, 6)))
        text = (
            f"No {what} links these groups of years: {apart}. So a change in the stock between "
            f"them cannot be told from the change of {what}."
        )
        if not term.random:
            raise InputError(f"{text} Make an index for each group, with {option('only')}.")
        yield caution(
            "confounded",
            f"{text} The index takes each group's to be as good on average. If that is doubtful, "
            "make an index for each group.",
        )
    lone = levels.categories[seen.sum(axis=0) == 1]
    share = levels.isin(lone).mean()
    if len(lone) and (not term.random or share > 0.25):
        yield caution(
            "levels",
            f"In {term.label}, these have a catch in one year alone, so their records "
            f"({share:.1%} of all) say {'little' if term.random else 'nothing'} of the change "
            f"between years: {listing(lone)}.",
        )


def _every_cell(term: Term, data: Cleaned) -> None:
    levels = _levels(term, data)
    empty = np.argwhere(~_seen(levels, data).toarray())
    if len(empty):
        cells = listing(
            f"{levels.categories[level]} in {data.years[year]}" for year, level in empty
        )
        others = ":".join(written(column) for column in term.columns if column != data.year)
        raise InputError(
            f"{term.label} needs a catch in every cell, and there is none for {cells}. Merge "
            f"levels, or use (1|year:{others}), which fills in from the other years."
        )


def after_fitting(model: Model) -> Iterator[Finding]:
    """Doubts about the fit. An index that the records do not fix is refused."""
    index, data = model.index, model.data
    if (unknown := ~(index["se"] < _UNKNOWN_SE)).any():
        raise InputError(
            f"The records do not fix the index in {runs(index.index[unknown])}: together, the "
            "terms cannot be told from the year. Leave out the one that changed most over time."
        )
    for part in model.parts:
        if not part.converged:
            yield failure(
                "convergence",
                f"The {part.family.name} fit did not converge, so do not use this index. Try "
                "fewer terms, or another family.",
            )
        for block in (b for b, free in part.freedom.items() if b.term.random and free < 0.1):
            yield caution(
                "variance",
                f"In the {part.family.name} fit, the variance of {block.term.label} is zero: its "
                "levels differ no more than by chance, so it changes nothing there.",
            )
    for term in data.terms:
        if (
            term.random
            and len(term.columns) == 1
            and f"era({term.columns[0]})" not in data.columns.numbers
        ):
            yield from _trend_among_levels(model, term)
    size = model.parts[-1]
    rows, y, _ = model.response(size.family)
    score, weights = size.family.slopes(y[rows], model.predictors[-1][rows], size.shape)
    if (excess := np.sqrt((score**2).sum() / weights.sum())) > 1.4:
        yield caution(
            "dispersion",
            f"The largest catches are larger than the {size.family.name} allows, so the SEs may be "
            f"{excess:.1f} times too small. Compare the families.",
        )
    if len(model.parts) > 1 and not any(data.request.effort in term.columns for term in data.terms):
        yield from _effort_and_zeros(model)


def _trend_among_levels(model: Model, term: Term) -> Iterator[Finding]:
    """Mundlak's (1978) test. A random term takes new levels to be like the old ones."""
    era = Term("era", (replace(term.pieces[0], kind="era"),))
    data = with_eras(replace(model.data, terms=[model.data.terms[0], era]))
    block, column = blocks_of(data)[1], term.columns[0]
    other = replace(model, data=data, blocks=[*model.blocks, block])
    at = other.design.spans[block].start
    score = max(abs(p.coefficients[at]) / np.sqrt(p.covariance[at, at]) for p in other.parts)
    change = np.log(other.index["index"] / model.index["index"])
    if score > 2 and change.abs().max() > model.index["se"].median() / 2:
        moved = np.expm1(change.iloc[-1] - change.iloc[0])
        yield caution(
            "confounded",
            f"Each {column} of later years catches {'more' if moved < 0 else 'less'} than those "
            f"before, and {term.label} puts part of that down to the stock. Add "
            f"era({written(column)}) to the terms: against the first year, that moves the last "
            f"by {moved:+.0%}.",
        )


def _effort_and_zeros(model: Model) -> Iterator[Finding]:
    data, part = model.data, model.parts[0]
    logs, year = pd.Series(np.log(data.effort)), data.columns.labels[data.year].codes
    means = logs.groupby(year).transform("mean")
    score, weights = part.family.slopes(1.0 * (data.catch > 0), model.predictors[0], part.shape)
    within = (logs - means).to_numpy()
    if np.ptp(means) > 0.3 and score @ within > 3 * np.sqrt(weights @ within**2):
        yield caution(
            "zeros",
            "Records with more effort have fewer zeros, and effort has changed over the years. A "
            "delta model's offset is only for the size of a catch, so add "
            f"log({written(str(data.request.effort))}) to the terms, or use the Tweedie.",
        )
