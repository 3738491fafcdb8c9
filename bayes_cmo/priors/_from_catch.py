"""Priors that rules make from a catch history. Each remembers its rule, to be made again."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bayes_cmo._runtime.errors import choice, number
from bayes_cmo.data import Stock
from bayes_cmo.distributions import (
    LogUniform,
    Mixture,
    Prior,
    SkewNormal,
    Truncated,
    Uniform,
    catch_rule,
)

_SCHEMES = ("martell-froese", "haddon")

#: Initial B/K when nothing is known of it.
WIDE_START = Uniform(0.1, 1, source="wide default, from depleted to unfished")

#: The rules by the name that is saved with their priors.
RULES: dict[str, Callable[..., Prior]] = {}


def by_rule(prior: Prior, source: str, rule: str, **options: Any) -> Prior:
    """`prior`, marked as what `RULES[rule](stock, **options)` gives."""
    return replace(prior, source=source, _catch_rule=json.dumps([rule, options]))


def remade(prior: Prior, stock: Stock) -> Prior:
    """`prior`, with every part that came from a catch history made again from `stock`'s."""
    if catch_rule(prior):
        rule, options = json.loads(catch_rule(prior))
        return RULES[rule](stock, **options)
    if isinstance(prior, Truncated):
        inner = remade(prior.prior, stock)
        return prior if inner is prior.prior else inner.truncate(prior.lower, prior.upper)
    if isinstance(prior, Mixture):
        return replace(prior, components=[remade(part, stock) for part in prior.components])
    return prior


def K_from_catch(stock: Stock, *, scheme: str = "martell-froese") -> Prior:
    """K log-uniform from 1 to 50 times the largest catch, or for ``haddon`` uniform to 60."""
    scheme, largest = choice("scheme", scheme, _SCHEMES), float(stock.catch.max())
    family, most = (Uniform, 60) if scheme == "haddon" else (LogUniform, 50)
    source = f"1 to {most} times the largest catch"
    return by_rule(family(largest, most * largest), source, "K", scheme=scheme)


def initial_b_k_range(stock: Stock, *, scheme: str = "martell-froese") -> Prior:
    """Catch-MSY's range for B/K in the first year, from that year's share of the largest catch."""
    scheme, share = choice("scheme", scheme, _SCHEMES), stock.catch[0] / stock.catch.max()
    if scheme == "haddon":
        span = (0.5, 0.975) if share < 0.25 else (0.15, 0.7)
    else:
        span = (0.5, 0.9) if share < 0.5 else (0.3, 0.6)
    source = f"first catch is {share:.0%} of the largest ({scheme})"
    return by_rule(Uniform(*span), source, "initial_b_k", scheme=scheme)


def final_b_k_range(stock: Stock, *, scheme: str = "martell-froese") -> Prior:
    """The range for final B/K, from the last year's share of the largest catch.

    `scheme` is ``martell-froese``, ``haddon`` or ``cmsy`` (Zhou 2019, Table 1).
    """
    scheme = choice("scheme", scheme, (*_SCHEMES, "cmsy"))
    share = stock.catch[-1] / stock.catch.max()
    if scheme == "cmsy":
        span = (0.5, 0.9) if share > 0.7 else (0.01, 0.4) if share < 0.3 else (0.2, 0.6)
    elif scheme == "haddon":
        span = (0.15, 0.7) if share > 0.5 else (0.05, 0.5)
    else:
        span = (0.3, 0.7) if share > 0.5 else (0.01, 0.4)
    source = f"last catch is {share:.0%} of the largest ({scheme})"
    return by_rule(Uniform(*span), source, "final_b_k", scheme=scheme)


def zhou_b_k(estimate: float) -> Prior:
    """Zhou's (2018) skew normal for final B/K around a point estimate, cut to (0, 1).

    As published, it jumps where the estimate crosses 0.5: its median leaps from 0.45 to 0.67.
    """
    estimate = number("The point estimate of B/K", estimate, least=0, most=1.5)
    if estimate <= 0.5:
        prior = SkewNormal(estimate - 0.072, 0.189, 0.763)
    else:
        prior = SkewNormal(estimate + 0.179, 0.223, 0.904)
    return Truncated(prior, 0, 1, source=f"around the point estimate {estimate:.3g} (Zhou 2018)")


RULES.update(K=K_from_catch, initial_b_k=initial_b_k_range, final_b_k=final_b_k_range)
