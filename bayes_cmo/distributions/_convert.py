"""Whatever a user writes in place of a prior, as a prior."""

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo.data import Stock
from bayes_cmo.distributions._base import Prior
from bayes_cmo.distributions._families import Fixed, Flat, LogUniform, Uniform
from bayes_cmo.distributions._tabulated import Tabulated

#: A prior, a number that fixes the value, a uniform range, or a SciPy or PreliZ distribution.
type PriorLike = Prior | float | tuple[float, float] | Any


def as_prior(value: PriorLike, name: str) -> Prior:
    """`value` as a `Prior`. `name` is for messages."""
    if isinstance(value, Prior):
        return value
    try:
        if isinstance(value, numbers.Real):
            return Fixed(number(name, value))
        if isinstance(value, tuple | list | np.ndarray) and np.shape(value) == (2,):
            return Fixed(value[0]) if value[0] == value[1] else Uniform(*value)
    except InputError as error:
        raise InputError(f"The prior on {name} is impossible. {error}") from None
    if hasattr(value, "ppf") and hasattr(value, "logpdf"):
        return _tabulate(value, name)
    raise InputError(
        f"The prior on {name} must be a number, a (low, high) pair, a prior from bayes_cmo.priors, "
        f"or a continuous SciPy or PreliZ distribution, not {value!r}."
    )


def checked(
    value: PriorLike,
    name: str,
    *,
    above: float = 0.0,
    most: float = math.inf,
    improper: bool = False,
) -> Prior:
    """`value` as a prior on a quantity that can only lie above `above` and up to `most`."""
    prior = as_prior(value, name)
    if isinstance(prior, Flat):
        if improper:
            return prior
        raise InputError(f"The prior on {name} must be proper; {prior!r} is only for q.")
    limits = f"above {above:g}" + (f" and at most {most:g}" if math.isfinite(most) else "")
    outside = 1 - (prior.cdf(most) - prior.cdf(above))
    if outside > 1e-6:
        raise InputError(
            f"The prior on {name} is impossible: {name} must be {limits}, but {prior!r} puts "
            f"{outside:.2%} of its probability elsewhere. Change it, or cut it with "
            f".truncate({above:g}{f', {most:g}' if math.isfinite(most) else ''})."
        )
    return prior.truncate(above, most)


def _tabulate(distribution: Any, name: str) -> Prior:
    """A table at 2,000 quantiles, which leaves out 1e-9 of the probability in each tail."""
    x = np.unique(np.asarray(distribution.ppf(special.ndtr(np.linspace(-6, 6, 2001))), float))
    height = np.asarray(distribution.logpdf(x), float)
    usable = np.isfinite(x) & np.isfinite(height)
    if usable.sum() < 500:
        raise InputError(f"The prior on {name} must be continuous, with all its parameters set.")
    family = getattr(getattr(distribution, "dist", None), "name", type(distribution).__name__)
    return Tabulated(x[usable].tolist(), height[usable].tolist(), source=f"tabulated {family}")


def as_range(prior: Prior) -> Prior:
    """A flat prior over the range of `prior`, to bound and scale a search."""
    if isinstance(prior, Fixed):
        return prior
    low, high = prior.support
    low = low if math.isfinite(low) else float(prior.ppf(1e-9))
    high = high if math.isfinite(high) else float(prior.ppf(1 - 1e-9))
    return LogUniform(low, high) if 0 < 10 * low < high else Uniform(low, high)


def b_k_setting(
    stock: Stock, name: str, given: PriorLike, default: Callable[[], PriorLike], **limits: Any
) -> Prior:
    """A prior on B/K as given, or else a range that came with the stock, or else the default."""
    if given is None and name in stock.info:
        given = replace(
            as_prior(stock.info[name], name), source="the stock's settings", _catch_rule=""
        )
    return checked(default() if given is None else given, name, **limits)
