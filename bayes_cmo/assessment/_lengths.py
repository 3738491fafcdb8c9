"""A length sample as evidence for an assessment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, option
from bayes_cmo.assessment._options import Options
from bayes_cmo.biology import species
from bayes_cmo.data import Stock
from bayes_cmo.distributions import LogNormal, PriorLike, checked
from bayes_cmo.indicators import LBSPR
from bayes_cmo.terms import Pressure

#: A trait is never known exactly, so a number is a median with this log SD.
_DOUBT = {"L_inf": 0.05, "M_k": 0.2, "L50": 0.07}

HARM = (
    "Lengths were used, and on real stocks they have made the answer worse: on 21 assessed stocks "
    "with catch alone, the 90% range held B/B_MSY 52% of the time with them and 81% without. Run "
    "it without the lengths too, and do not act on the difference alone."
)


def length_evidence(
    stock: Stock, lengths: pd.DataFrame, traits: Mapping[str, PriorLike], options: Options
) -> Pressure:
    """LB-SPR on the last sample. Any trait that is not given comes from the species."""
    if unknown := set(traits) - {*_DOUBT, "L95"}:
        raise InputError(f"The traits are L_inf, M_k, L50 and L95, not {listing(unknown)}.")
    traits = {name: stock.info[name] for name in _DOUBT if name in stock.info} | dict(traits)
    table, notes = pd.DataFrame(lengths), [HARM]
    given: dict[str, Any] = {
        name: LogNormal(checked(value, name).median(), _DOUBT[name])
        if name in _DOUBT and isinstance(value, int | float)
        else value
        for name, value in traits.items()
    }
    M, name = options.m or stock.info.get("M"), options.species or stock.info.get("species")
    if name is not None and (M is None or set(_DOUBT) - set(given)):
        fish = species(name)
        if "L_inf" not in given and lengths.attrs.get("unit") == "mm":
            table = table.set_axis(table.index / 10)
            notes.append("The lengths are headed mm, and were turned into FishLife's cm.")
        M, size = M or fish.M.median(), checked(given.get("L_inf", fish.L_inf), "L_inf").median()
        maturity = size * min(0.85, fish.length_at_maturity.median() / fish.L_inf.median())
        given = {
            "L_inf": fish.L_inf,
            "M_k": fish.M_k,
            "L50": LogNormal(maturity, fish.length_at_maturity.sigma),
        } | given
    if missing := [trait for trait in _DOUBT if trait not in given]:
        example = option("traits", dict.fromkeys(missing, "VALUE"))
        raise InputError(f"Lengths need a life history: give {option('species')}, or {example}.")
    year, last = table.columns[-1], int(stock.year[-1])
    dated = str(year).isdigit() and int(year) > table.shape[1]
    if dated:
        usable = [one for one in table.columns if stock.year[0] < int(one) <= last + 1]
        if not usable:
            raise InputError(
                f"The lengths are from {listing(table.columns)}, outside the catch years."
            )
        year = max(usable, key=int)
    found = (
        LBSPR(table[[year]], variant="midpoint", **given)
        .fit(seed=options.seed)
        .evidence(int(year) if dated else last, M=M or 0.2, sample=year)
    )
    if not dated:
        notes.append(f"The lengths have no year, and were taken to be from {last}.")
    if table.shape[1] > 1:
        notes.append(
            f"Only the lengths of {year} are used, since one year's errors are much like the "
            "next's."
        )
    return replace(found, warnings=(*found.warnings, *notes))
