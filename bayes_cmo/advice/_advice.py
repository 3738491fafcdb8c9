"""Next year's catch, from a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.types import Array
from bayes_cmo.advice._projection import project
from bayes_cmo.advice._rules import State, ices_rule
from bayes_cmo.results import Fit, failures, figure

TRIGGER, LIMIT = 0.5, 0.3


@dataclass(frozen=True)
class Advice:
    """A catch for one year, in the unit of the stock's.

    Attributes
    ----------
    catch
        None if the advice is withheld.
    rule, reason
        The rule that gave it; and how it came to this figure, or why there is none.
    last_catch
        The last catch on record, which `change` is measured from.
    trigger
        The index's trigger under `rb` and `rfb`, to give them again next time.
    brief
        The reason in fewer words, where it is long.
    """

    catch: float | None
    year: int
    rule: str
    reason: str
    last_catch: float
    trigger: float | None = None
    brief: str = field(default="", compare=False)

    @property
    def change(self) -> float | None:
        """The share by which it exceeds the last catch. None if either is missing or zero."""
        return (
            None if self.catch is None or not self.last_catch else self.catch / self.last_catch - 1
        )


@dataclass(frozen=True, kw_only=True)
class _Fishing:
    """One year's fishing: a catch, or an F."""

    catch: float = 0.0
    F: float = 0.0


def _interim(catch: float | Sequence[float] | None, F: float | None) -> list[_Fishing]:
    """The fishing in each year between the last catch and the advice."""
    if catch is not None and F is not None:
        raise InputError("Give the interim year a catch or an F, not both.")
    if F is not None:
        return [_Fishing(F=number("interim_F", F, least=0))]
    each = () if catch is None else np.ravel(catch)
    return [_Fishing(catch=number("interim_catch", one, least=0)) for one in each]


def _after(
    interim: list[_Fishing], fit: Fit, then: float, seed: int, seen: list[State]
) -> pd.DataFrame:
    """Each draw's year of advice, in which `then` is taken, and the start of the next."""

    def rule(state: State) -> Array | float:
        seen.append(state)
        own = [*interim, _Fishing(catch=then)][len(seen) - 1]
        return own.catch + own.F * state.biomass

    draws = project(fit, rule=rule, years=len(interim) + 1, seed=seed).draws
    return pd.DataFrame({"f_fmsy": draws["f_fmsy"][:, -2], "b_bmsy": draws["b_bmsy"][:, -1]})


def state_for_advice(
    fit: Fit,
    *,
    interim_catch: float | Sequence[float] | None = None,
    interim_F: float | None = None,
    seed: int = 0,
) -> State:
    """Each draw at the start of the year after the last catch, or after any interim years."""
    seen: list[State] = []
    _after(_interim(interim_catch, interim_F), fit, 0.0, seed, seen)
    return seen[-1]


def advise(
    state: State,
    last_catch: float,
    *,
    percentile: float = 35,
    trigger: float = TRIGGER,
    limit: float = LIMIT,
    most_change: float | tuple[float, float] | None = None,
    last_advice: float | None = None,
    each_draw: bool = False,
) -> Advice:
    """`ices_advice`, from the state in the year of the advice."""
    number("percentile", percentile, above=0, most=99)
    median = float(np.median(state.b_bmsy))
    judged = state if each_draw else replace(state, b_bmsy=np.full_like(state.b_bmsy, median))
    catch = float(np.percentile(ices_rule(trigger, limit=limit)(judged), percentile))
    name = f"the {'draw-by-draw' if each_draw else 'ICES'} rule at percentile {percentile:g}"
    reason = (
        f"It fishes at F_MSY, less below {trigger:g} B_MSY and not at all below {limit:g} B_MSY, "
        f"and allows for doubt: the chance that this catch is within the rule is "
        f"{100 - percentile:g}%."
    )
    if not catch and each_draw:
        reason = (
            f"It allows no fishing once the chance of being below {limit:g} B_MSY reaches "
            f"{percentile:g}%, and that chance is {np.mean(state.b_bmsy < limit):.0%}."
        )
    elif not catch and median < limit:
        reason = f"It allows no fishing below {limit:g} B_MSY, and the median is {median:.2f}."
    elif not catch:
        reason = f"The chance that the stock has collapsed is {percentile:g}% or more."
    if most_change is not None and catch:
        down, up = (number("most_change", one, least=0) for one in np.broadcast_to(most_change, 2))
        before = last_catch if last_advice is None else number("last_advice", last_advice, least=0)
        # As at ICES, nothing slows a cut for a stock that is probably below the trigger.
        least = before * (1 - down) * (median >= trigger)
        held = float(np.clip(catch, least, before * (1 + up) or np.inf))
        if held != catch:
            reason += f" That is {figure(catch)}, but the change from {figure(before)} is limited."
            catch = held
    ceiling = float(np.median(state.F_MSY * state.biomass))
    if catch > ceiling:
        catch, reason = ceiling, f"{reason} It is held to the median catch at F_MSY."
    return Advice(catch, state.year, name, reason, last_catch)


def ices_advice(
    fit: Fit,
    *,
    percentile: float = 35,
    trigger: float = TRIGGER,
    limit: float = LIMIT,
    interim_catch: float | Sequence[float] | None = None,
    interim_F: float | None = None,
    most_change: float | tuple[float, float] | None = None,
    last_advice: float | None = None,
    seed: int = 0,
    each_draw: bool = False,
) -> Advice:
    """The catch by ICES's rule for production models. It is withheld if the fit failed a check.

    F is F_MSY, reduced in proportion below `trigger` times B_MSY and zero below `limit` times it.
    As in SPiCT, that is decided once, at the median biomass. The advice is a `percentile` of the
    draws' catches at that F, and never more than the median catch at F_MSY.

    Parameters
    ----------
    interim_catch, interim_F
        The fishing in the year after the last catch, which puts the advice a year later. Several
        catches put it later still.
    most_change, last_advice
        The largest share by which the advice may move from the last (by default the last catch),
        or a pair for a fall and a rise. A fall is not limited while B is below the trigger, and
        nor is a closure.
    each_draw
        Apply the trigger and the limit to each draw's own biomass. That is more cautious, and is
        not ICES's rule.
    """
    state = state_for_advice(fit, interim_catch=interim_catch, interim_F=interim_F, seed=seed)
    found = advise(
        state,
        float(fit.stock.catch[-1]),
        percentile=percentile,
        trigger=trigger,
        limit=limit,
        each_draw=each_draw,
        most_change=most_change,
        last_advice=last_advice,
    )
    if failed := failures(fit.findings):
        return withheld(found, f"The fit failed a check. {failed[0].message}")
    return found


def withheld(advice: Advice, reason: str) -> Advice:
    """The advice with no catch, and why."""
    return Advice(None, advice.year, advice.rule, reason, advice.last_catch)


def catch_options(
    fit: Fit,
    catches: Sequence[float] = (),
    *,
    advice: Advice | None = None,
    interim_catch: float | Sequence[float] | None = None,
    interim_F: float | None = None,
    limit: float = LIMIT,
    seed: int = 0,
) -> pd.DataFrame:
    """ICES's table of catch options: no catch, the present F, F_MSY, the rule, and your `catches`.

    Each option is one catch, which for an F is the median at that F. The rule is `advice`, by
    default `ices_advice`, and has no row if that is withheld.

    Returns
    -------
    DataFrame
        The ``catch`` and its ``change`` from the last; the median ``f_fmsy`` that it means; and at
        the start of the next year the median ``b_bmsy``, and the ``risk`` that it is under `limit`.
    """
    interim = _interim(interim_catch, interim_F)
    state = state_for_advice(fit, interim_catch=interim_catch, interim_F=interim_F, seed=seed)
    advice = advice or ices_advice(fit, interim_catch=interim_catch, interim_F=interim_F, seed=seed)
    if advice.year != state.year:
        raise InputError(f"The advice is for {advice.year}, and these options for {state.year}.")
    at_fmsy, now = state.F_MSY * state.biomass, np.minimum(fit.quantities()["f_fmsy"], 1e6)
    options = {"no catch": 0.0, "present F": np.median(now * at_fmsy), "F_MSY": np.median(at_fmsy)}
    options |= {} if advice.catch is None else {"the rule": advice.catch}
    options |= {f"catch of {number('A catch', own, least=0):,.6g}": own for own in catches}
    rows = {}
    for name, catch in options.items():
        after, last = _after(interim, fit, float(catch), seed, []), fit.stock.catch[-1]
        medians = after.quantile(0.5, interpolation="lower")
        rows[name] = (
            catch,
            catch / last - 1 if last else np.nan,
            *medians,
            (after["b_bmsy"] < limit).mean(),
        )
    columns = ["catch", "change", "f_fmsy", "b_bmsy", "risk"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("option")
    table.attrs["year"] = state.year
    return table
