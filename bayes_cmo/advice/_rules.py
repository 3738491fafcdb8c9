"""Harvest control rules: functions from the state of the stock to next year's catch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.errors import number
from bayes_cmo._runtime.types import Array


@dataclass(frozen=True)
class State:
    """What a rule sees at the start of a year: the true value in each draw, with no error.

    `last_catch` is the year before's. `first_b_bmsy` and `first_catch` are B/B_MSY when the
    projection began and the last real catch.
    """

    year: int
    biomass: Array
    b_k: Array
    b_bmsy: Array
    first_b_bmsy: Array
    first_catch: Array
    last_catch: Array
    MSY: Array
    F_MSY: Array


type Rule = Callable[[State], Array | float]


def froese_closing_rule(target: float = 0.9) -> Rule:
    """No catch below half of B_MSY, rising in a line to `target` times MSY at B_MSY.

    Froese 2012 takes 0.9, or 0.75 for a stock of low resilience.
    """
    number("target", target, above=0)
    return lambda state: target * state.MSY * np.clip(2 * state.b_bmsy - 1, 0, 1)


def froese_linear_rule(target: float = 0.9, *, first_catch_msy: float | None = None) -> Rule:
    """Froese's (2012) rule with no closure: a line from the start to `target` at B_MSY.

    It starts from `first_catch_msy` times MSY, by default the last real catch. The stock rebuilds
    only if that is less than it produces.
    """
    number("target", target, above=0)
    if first_catch_msy is not None:
        number("first_catch_msy", first_catch_msy, least=0)

    def rule(state: State) -> Array:
        start = np.minimum(state.first_b_bmsy, 1 - 1e-9)
        first = state.first_catch / state.MSY if first_catch_msy is None else first_catch_msy
        on_line = first + (target - first) * (state.b_bmsy - start) / (1 - start)
        # A stock that began above B_MSY has no line of its own, and falls back on one through zero.
        below = np.where(state.first_b_bmsy < 1, np.maximum(on_line, 0), target * state.b_bmsy)
        return state.MSY * np.where(state.b_bmsy < 1, below, target)

    return rule


def ices_rule(trigger: float = 0.5, *, limit: float = 0.0) -> Rule:
    """Fish at F_MSY, in proportion less below `trigger` times B_MSY, and not below `limit` times.

    `ices_advice` has the rule in full, as it is applied to an uncertain stock.
    """
    number("limit", limit, least=0, most=number("trigger", trigger, above=0))

    def rule(state: State) -> Array:
        share = np.minimum(state.b_bmsy / trigger, 1) * (state.b_bmsy >= limit)
        return state.F_MSY * state.biomass * share

    return rule
