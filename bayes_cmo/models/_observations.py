"""From a model's settings to its likelihood, with every observation checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayes_cmo._errors import InputError, listing
from bayes_cmo.data import Stock
from bayes_cmo.models._evidence import Effort, Estimate, Evidence, F
from bayes_cmo.models._likelihood import Likelihood
from bayes_cmo.priors import Fixed, Flat, GammaPrecision, LogFlat, Prior
from bayes_cmo.priors._convert import as_prior, checked

DEFAULTS = {"q": LogFlat(), "sigma": GammaPrecision(0.001, 0.001)}


def checked_evidence(stock: Stock, evidence: Evidence | Sequence[Evidence]) -> tuple[Evidence, ...]:
    """The evidence as a tuple, once every piece is known to fit the stock's years."""
    pieces = (evidence,) if isinstance(evidence, Estimate | Effort) else tuple(evidence)
    fished = set(stock.year[stock.catch > 0].tolist())
    for piece in pieces:
        if not isinstance(piece, Estimate | Effort):
            raise InputError(f"evidence must come from bayes_cmo.evidence, not {piece!r}.")
        years = list(piece.by_year) if isinstance(piece, Effort) else [piece.year]
        if isinstance(piece, Effort | F) and (idle := sorted(set(years) - fished)):
            raise InputError(
                f"{type(piece).__name__} is given for {listing(idle)}, when {stock.name} has no "
                "catch. Leave those years out."
            )
        if not stock.year[0] <= years[0] <= stock.year[-1] + 1:
            raise InputError(f"{piece} is outside {stock.year[0]} to {stock.year[-1] + 1}.")
    return pieces


def by_series(name: str, given: Any) -> Prior | dict[str, Prior]:
    """The setting `q` or `sigma`: one prior for all series, or a mapping from series to prior."""
    if isinstance(given, Mapping):
        return {str(series): by_series(name, one) for series, one in given.items()}  # type: ignore[misc]
    if given is None:
        return DEFAULTS[name]
    if name == "sigma" and as_prior(given, name) == Fixed(0):
        return Fixed(0)
    return checked(given, name, improper=name == "q")


def likelihood(
    stock: Stock,
    evidence: Sequence[Evidence],
    notes: list[str],
    *,
    use_index: bool = False,
    q: Prior | Mapping[str, Prior] = DEFAULTS["q"],
    sigma: Prior | Mapping[str, Prior] = DEFAULTS["sigma"],
    fixed_sd: float = 0.0,
    degrees: float | None = None,
) -> Likelihood | None:
    """The likelihood, or None if nothing is observed. `notes` gains what was left out."""
    index = stock.index if use_index else stock.index[[]]
    given = stock.index_se if stock.index_se is not None else index * float("nan")
    for effort in (piece for piece in evidence if isinstance(piece, Effort)):
        if effort.name in index:
            raise InputError(
                f"Two series are called {effort.name!r}; give the effort another name."
            )
        index[effort.name] = pd.Series(stock.catch, index.index) / pd.Series(effort.by_year)

    def each(name: str, setting: Prior | Mapping[str, Prior]) -> dict[str, Prior]:
        if isinstance(setting, Prior):
            return dict.fromkeys(index.columns, setting)
        if unknown := [series for series in setting if series not in index]:
            raise InputError(
                f"{name} has a prior for {listing(unknown)}, but the series are "
                f"{listing(index.columns) or 'none'}."
            )
        return {series: setting.get(series, DEFAULTS[name]) for series in index.columns}

    qs, sigmas = each("q", q), each("sigma", sigma)
    if lone := [s for s in index.columns if index[s].count() < 2 and isinstance(qs[s], Flat)]:
        notes.append(
            f"The index {listing(lone)} has only one value, which says nothing while q is unknown, "
            "so it is not used."
        )
        index = index.drop(columns=lone)
    estimates = [piece for piece in evidence if isinstance(piece, Estimate)]
    if index.columns.empty and not estimates:
        return None

    se = given.reindex(columns=index.columns).fillna(fixed_sd).where(index.notna(), 0.0)
    if len({isinstance(sigmas[series], Fixed) for series in index.columns}) > 1:
        raise InputError("sigma must be fixed for all series or for none; use a narrow prior.")
    for series in index.columns:
        if (
            sigmas[series] == Fixed(0)
            and (exact := index[series].notna() & (se[series] == 0)).any()
        ):
            raise InputError(
                f"With sigma=0 the index {series!r} needs a positive SE, but has none in "
                f"{listing(index.index[exact])}."
            )
    ordered = ([priors[series] for series in index.columns] for priors in (qs, sigmas))
    return Likelihood(stock, index, se, *ordered, degrees, estimates)  # type: ignore[call-arg, arg-type]
