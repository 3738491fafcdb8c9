"""Rules that need only an index."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, number
from bayes_cmo.advice._advice import Advice
from bayes_cmo.data import Stock


def _series(stock: Stock, index: str | None, least: int) -> pd.Series:
    """One index's values by year."""
    seen = stock.observations
    names = list(dict.fromkeys(seen["series"]))
    if not names or (index is None and len(names) > 1):
        raise InputError(
            f"This rule needs one index, named with index=; {stock.name} has "
            f"{listing(names) or 'none'}."
        )
    name = names[0] if index is None else choice("index", index, names)
    values = seen[seen["series"] == name].set_index("year")["index"]
    if len(values) < least:
        raise InputError(f"This rule needs {least} values of {name!r}, and it has {len(values)}.")
    return values


def _trend_rule(
    name: str, stock: Stock, index: str | None, last_advice: float | None, factor: float, held: bool
) -> Advice:
    values, last_catch = _series(stock, index, 5), float(stock.catch[-1])
    before = last_catch if last_advice is None else number("last_advice", last_advice, least=0)
    r = values.iloc[-2:].mean() / values.iloc[-5:-2].mean()
    b = min(1.0, values.iloc[-1] / (1.4 * values.min()))
    change = r * b * factor
    reason = (
        f"The last {'catch' if last_advice is None else 'advice'} is multiplied by the index's "
        f"trend, {r:.2f}; by its safeguard, {b:.2f}; and by {factor:.3g}."
    )
    if held and b == 1 and not 0.7 <= change <= 1.2:
        change, reason = np.clip(change, 0.7, 1.2), f"{reason} The change is held to -30% or +20%."
    if values.index[-1] < stock.year[-1]:
        reason += f" The index ends in {values.index[-1]}, so this may be out of date."
    return Advice(float(before * change), int(stock.year[-1]) + 1, name, reason, last_catch)


def rb(
    stock: Stock, *, last_advice: float | None = None, index: str | None = None, held: bool = True
) -> Advice:
    """ICES's rb rule (Fischer et al. 2021): the last advice times r, b and 0.5.

    r is the mean of the index's last two values over that of the three before. b is its last value
    over 1.4 times its lowest, up to 1. While b is 1, a change is `held` within -30% and +20%. With
    no `last_advice`, the last catch stands in.
    """
    return _trend_rule("ICES's rb rule", stock, index, last_advice, 0.5, held)


def rfb(
    stock: Stock,
    *,
    f: float,
    multiplier: float = 0.95,
    last_advice: float | None = None,
    index: str | None = None,
    held: bool = True,
) -> Advice:
    """ICES's rfb rule: `rb` times `f`, the catch's mean length over its target.

    `multiplier` takes the place of 0.5. ICES uses 0.95, or 0.9 if von Bertalanffy's k is over 0.2.
    """
    factor = number("f", f, above=0) * number("multiplier", multiplier, above=0, most=1)
    return _trend_rule("ICES's rfb rule", stock, index, last_advice, factor, held)


def tier4(stock: Stock, *, target_years: tuple[int, int], index: str | None = None) -> Advice:
    """Australia's Tier 4 rule (Little et al. 2011).

    The catch is that of the `target_years` (first and last) times (recent - limit) / (target -
    limit). The target is their mean CPUE, the limit 20/48 of it, and recent the last four values.
    """
    values, (first, last) = _series(stock, index, 4), target_years
    catches = pd.Series(stock.catch, stock.year).loc[first:last]
    if values.loc[first:last].empty or catches.empty:
        raise InputError(
            f"There is no catch and index from {first} to {last} to take as the target."
        )
    recent = values.iloc[-4:].mean() / values.loc[first:last].mean()
    scale = max(0.0, (recent - 20 / 48) / (1 - 20 / 48))
    reason = (
        f"Recent CPUE is {recent:.2f} times that of {first} to {last}, so their mean catch is "
        f"multiplied by {scale:.2f}."
    )
    return Advice(
        float(catches.mean() * scale),
        int(stock.year[-1]) + 1,
        "the Tier 4 rule",
        reason,
        float(stock.catch[-1]),
    )
