"""What a stock's lengths say by themselves. It stands beside the leading answer, and not in it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import AssessmentWarning, InputError, listing, option
from bayes_cmo.assessment._options import Options
from bayes_cmo.assessment._outcome import LengthView
from bayes_cmo.biology import LifeHistory, species, typical_life_history
from bayes_cmo.data import Stock
from bayes_cmo.distributions import LogNormal, PriorLike, checked
from bayes_cmo.indicators import LIME
from bayes_cmo.results import failures

_TRAITS = ("L_inf", "M_k", "L50")
_USUAL_M, _M_SD, _STEEPNESS, _DRAWS = 0.2, 0.2, 0.75, 1000


def life_from_traits(
    M: float, L_inf: float, M_k: float, L50: float, L95: float | None = None
) -> LifeHistory:
    """A typical fish with these traits."""
    if L_inf <= L50:
        raise InputError(f"L50, {L50:g}, must be below L_inf, {L_inf:g}. Check their units.")
    if L95 is not None and L95 <= L50:
        raise InputError(f"L95, {L95:g}, must be above L50, {L50:g}.")
    return typical_life_history(M, _STEEPNESS, M_k=M_k).replace(
        L_inf=L_inf,
        maturity_length=L50,
        maturity_slope=np.log(19) / ((L95 or 1.15 * L50) - L50),
        selectivity_length=None,
    )


def lime_of(lengths: pd.DataFrame, life: LifeHistory, **how: Any) -> LIME:
    """LIME with doubt about M, and an F that moves about as fast as assessed stocks' does."""
    M = float(np.mean(life.M))
    return LIME(lengths, life, M=LogNormal(M, _M_SD), F_step_sd=min(0.2, M / 4), **how)


def _life(
    stock: Stock, table: pd.DataFrame, traits: Mapping[str, PriorLike], options: Options
) -> tuple[LifeHistory, pd.DataFrame, list[str]]:
    """The life history, the lengths in its unit, and notes. The species fills in any traits."""
    if unknown := set(traits) - {*_TRAITS, "L95"}:
        raise InputError(f"The traits are L_inf, M_k, L50 and L95, not {listing(unknown)}.")
    stated = {name: stock.info[name] for name in _TRAITS if name in stock.info} | dict(traits)
    given, notes = {name: checked(own, name).median() for name, own in stated.items()}, []
    M, name = options.m or stock.info.get("M"), options.species or stock.info.get("species")
    if name is not None and (M is None or set(_TRAITS) - set(given)):
        fish = species(name)
        if "L_inf" not in given and table.attrs.get("unit") == "mm":
            table = table.set_axis(table.index / 10)
            notes.append("The lengths are headed mm, and were turned into FishLife's cm.")
        M, size = M or fish.M.median(), given.get("L_inf", fish.L_inf.median())
        maturity = size * min(0.85, fish.length_at_maturity.median() / fish.L_inf.median())
        given = {"L_inf": size, "M_k": fish.M_k.median(), "L50": maturity} | given
    if missing := [trait for trait in _TRAITS if trait not in given]:
        example = option("traits", dict.fromkeys(missing, "VALUE"))
        raise InputError(f"Lengths need a life history: give {option('species')}, or {example}.")
    if M is None:
        notes.append(f"No M was given, so for the lengths it was taken to be about {_USUAL_M}.")
    return life_from_traits(M or _USUAL_M, **given), table, notes


def _dated(stock: Stock, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The samples by year, and a note of any whose year is assumed or that are left out."""
    last, labels = int(stock.year[-1]), list(map(str, table.columns))
    if not all(label.isdigit() for label in labels):
        note = f"The lengths have no year. Those headed {labels[-1]!r} were taken to be from {last}"
        return table.iloc[:, -1:].set_axis([last], axis=1), [
            note + ", and the rest are not used" * (len(labels) > 1) + "."
        ]
    years = np.array(labels, int)
    if years.max() <= len(years):
        note = f"The lengths have no years, and were taken to be yearly samples up to {last}."
        return table.set_axis(years - years.max() + last, axis=1), [note]
    inside = (years > stock.year[0]) & (years <= last + 1)
    if not inside.any():
        raise InputError(f"The lengths are from {listing(labels)}, outside the catch years.")
    note = f"The lengths of {listing(years[~inside])} are outside the catch years, and not used."
    return table.set_axis(years, axis=1).loc[:, inside], [note] * (not inside.all())


def length_view(
    stock: Stock, lengths: pd.DataFrame, traits: Mapping[str, PriorLike], options: Options
) -> LengthView:
    """LIME on every sample."""
    life, table, notes = _life(stock, lengths, traits, options)
    table, more = _dated(stock, table)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # they stay with the view
        fit = lime_of(table, life).fit(_DRAWS, seed=options.seed)
    return LengthView(
        counts=lengths,
        years=fit.recent_years,
        spr=None if failures(fit.findings) else fit.recent_spr,
        notes=(*notes, *more, *fit.warnings),
    )
