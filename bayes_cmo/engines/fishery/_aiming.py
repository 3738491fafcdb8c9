"""A better stand-in for a prior that the data press against, by a step of expectation propagation.

A lognormal lets the draws leave a hard range, where they have no weight. So it is narrowed and
moved until the draws that it gives lie where the real prior's would (Minka 2001).
"""

import math

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import LogNormal, Prior, effective_size

#: A stand-in is kept if its weights leave this share of the draws' worth.
_GOOD_SHARE = 0.15
#: The draws are aimed wide, since a posterior against a bound has a longer tail than a normal.
_WIDER, _SETTLED = 2.5, 1.2


def better(prior: Prior, like: LogNormal, draws: Array, *, first: bool) -> LogNormal | None:
    """The next stand-in to try, given draws made under this one. None if this will do.

    Any but the `first` must also be about as wide as the next. One aimed from far outside the range
    is often too narrow, and its weights then look even though it misses the tail.
    """
    logs = prior.logpdf(draws) - like.logpdf(draws)
    worth = effective_size(np.exp(logs - logs.max())) if np.isfinite(logs).any() else 0
    even = worth > _GOOD_SHARE * len(draws)
    if even and first:
        return None
    aimed = _aimed(prior, like, draws)
    return None if even and aimed.sigma < _SETTLED * like.sigma else aimed


def _aimed(prior: Prior, like: LogNormal, draws: Array) -> LogNormal:
    # What all else says of the log, as a slope and a curvature at the draws' mean.
    mean, own = np.log(draws).mean(), like.sigma**-2
    slope, bend = own * (mean - math.log(like.centre)), max(1 / np.log(draws).var() - own, 0)
    grid = np.log(prior.ppf((np.arange(2000) + 0.5) / 2000)) - mean
    heights = slope * grid - bend * grid**2 / 2
    shares = np.exp(heights - heights.max())
    target = np.average(grid, weights=shares)
    spread = max(math.sqrt(np.average((grid - target) ** 2, weights=shares)), np.diff(grid).min())
    precision = max((_WIDER * spread) ** -2 - bend, 1 / grid.var() / 2)
    centre = mean + target - (slope - bend * target) / precision
    return LogNormal(math.exp(centre), precision**-0.5)
