"""Rules that need only an index."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, number
from bayes_cmo.advice._advice import Advice
from bayes_cmo.data import EARLIER, Stock


def index_values(stock: Stock, index: str | None, least: int) -> pd.Series:
    """One index's values by year, with any from before the first catch."""
    seen = stock.observations
    names = list(dict.fromkeys(seen["series"]))
    if not names or (index is None and len(names) > 1):
        raise InputError(
            f"This rule needs one index, named with index=; {stock.name} has "
            f"{listing(names) or 'none'}."
        )
    name = names[0] if index is None else choice("index", index, names)
    values = seen[seen["series"] == name].set_index("year")["index"]
    values = pd.Series({**stock.info.get(EARLIER, {}).get(name, {}), **values}).sort_index()
    if len(values) < least:
        raise InputError(f"This rule needs {least} values of {name!r}, and it has {len(values)}.")
    return values


#: ICES's trigger is this many times the lowest value seen when the rule was first applied.
TRIGGER_OVER_LOWEST = 1.4
#: The values of von Bertalanffy's k from which rfb takes a smaller multiplier, and is not for use.
_FASTER, _TOO_FAST = 0.2, 0.32


@dataclass(frozen=True, kw_only=True)
class _TrendRule:
    """What rb and rfb share: the last advice times the trend, a safeguard and a `factor`."""

    name: str
    factor: float
    last_advice: float | None
    trigger: float | None
    held: bool
    remark: str = ""

    def __call__(self, stock: Stock, index: str | None) -> Advice:
        values, last_catch = index_values(stock, index, 2), float(stock.catch[-1])
        given, end = self.last_advice, values.index[-1]
        before = last_catch if given is None else number("last_advice", given, least=0)
        recent, earlier = values.loc[end - 1 :], values.loc[end - 4 : end - 2]
        if earlier.empty or values.index[0] > end - 4:
            raise InputError(
                f"This rule needs an index that spans 5 years, with values in {end - 4} to "
                f"{end - 2} to set against the last two years'."
            )
        lowest = TRIGGER_OVER_LOWEST * float(values.min())
        trigger = lowest if self.trigger is None else number("trigger", self.trigger, above=0)
        r, b = recent.mean() / earlier.mean(), min(1.0, values.iloc[-1] / trigger)
        change = r * b * self.factor
        reason = (
            f"The last {'catch' if given is None else 'advice'} is multiplied by the index's "
            f"trend, {r:.2f}; by its safeguard, {b:.2f}; and by {self.factor:.3g}."
        )
        if self.held and b == 1 and not 0.7 <= change <= 1.2:
            change = np.clip(change, 0.7, 1.2)
            reason += " The change is held to -30% or +20%."
        if self.trigger is None:
            reason += (
                f" The trigger is {trigger:.4g}, from the lowest value so far. Give "
                f"trigger={trigger:.4g} next time, so that it does not follow the index down."
            )
        if end < stock.year[-1]:
            reason += f" The index ends in {end}, so this may be out of date."
        year = int(stock.year[-1]) + 1
        return Advice(
            float(before * change), year, self.name, reason + self.remark, last_catch, trigger
        )


def rb(
    stock: Stock,
    *,
    last_advice: float | None = None,
    index: str | None = None,
    held: bool = True,
    trigger: float | None = None,
) -> Advice:
    """ICES's rb rule (Fischer et al. 2021): the last advice times r, b and 0.5.

    r is the index's mean in its last two years over that in the three before, gaps aside. b is its
    last value over the `trigger`, up to 1. While b is 1, a change is `held` within -30% and +20%.
    With no `last_advice`, the last catch stands in.

    The first time, the trigger is 1.4 times the lowest value. After that, give the first advice's
    `trigger`.
    """
    rule = _TrendRule(
        name="ICES's rb rule", factor=0.5, last_advice=last_advice, trigger=trigger, held=held
    )
    return rule(stock, index)


def rfb(
    stock: Stock,
    *,
    f: float,
    multiplier: float | None = None,
    last_advice: float | None = None,
    index: str | None = None,
    held: bool = True,
    trigger: float | None = None,
    k: float | None = None,
) -> Advice:
    """ICES's rfb rule: `rb` times `f`, the catch's mean length over its target.

    `multiplier` takes the place of 0.5. By default it is 0.95 if von Bertalanffy's `k` is under
    0.2, and otherwise 0.9, as it is if k is not known. The rule is not for a k of 0.32 or more.
    """
    remark = f" The rule is not for a stock whose von Bertalanffy k is {_TOO_FAST} or more."
    if k is not None and number("k", k, above=0) >= _TOO_FAST:
        raise InputError(f"k is {k:g}.{remark} Use rb, or a production model.")
    if multiplier is None:
        multiplier = 0.95 if k is not None and k < _FASTER else 0.9
    rule = _TrendRule(
        name="ICES's rfb rule",
        factor=number("f", f, above=0) * number("multiplier", multiplier, above=0, most=1),
        last_advice=last_advice,
        trigger=trigger,
        held=held,
        remark=remark * (k is None),
    )
    return rule(stock, index)


def tier4(stock: Stock, *, target_years: tuple[int, int], index: str | None = None) -> Advice:
    """Australia's Tier 4 rule (Little et al. 2011).

    The catch is that of the `target_years` (first and last) times (recent - limit) / (target -
    limit). The target is their mean CPUE, the limit 20/48 of it, and recent the last four years'.
    """
    values, (first, last) = index_values(stock, index, 4), target_years
    catches = pd.Series(stock.catch, stock.year).loc[first:last]
    if values.loc[first:last].empty or catches.empty:
        raise InputError(
            f"There is no catch and index from {first} to {last} to take as the target."
        )
    recent = values.loc[values.index[-1] - 3 :].mean() / values.loc[first:last].mean()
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
