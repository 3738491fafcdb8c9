"""A prior on one quantity as the prior on another that it amounts to."""

from dataclasses import replace

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.ages import shapes_for
from bayes_cmo.biology.dynamics import bmsy_k
from bayes_cmo.distributions import (
    Fixed,
    LogNormal,
    LogUniform,
    Prior,
    Tabulated,
    Truncated,
    Uniform,
    cautions,
)

_LEVELS = special.ndtr(np.linspace(-5.5, 5.5, 401))


def scaled(prior: Prior, factors: Array) -> Prior:
    """The prior of a positive quantity times one of `factors`, each as likely as the next."""
    factor = float(factors[0])
    match prior if np.ptp(factors) == 0 else None:
        case Fixed():
            return Fixed(prior.median() * factor)
        case Uniform() | LogUniform() as span:
            return type(span)(span.lower * factor, span.upper * factor)
        case LogNormal() as own:
            return LogNormal(own.centre * factor, own.sigma)
        case Truncated() as own if own.prior.support[0] >= 0:
            return scaled(own.prior, factors).truncate(own.lower * factor, own.upper * factor)
    if isinstance(prior, Fixed):
        knots = np.unique(prior.value * factors)
        return Tabulated(knots.tolist(), (-np.log(np.gradient(knots))).tolist())
    knots = np.unique(np.quantile(np.outer(prior.ppf(_LEVELS), factors), np.linspace(0, 1, 401)))
    density = (prior.pdf(knots[:, None] / factors) / factors).mean(axis=1)
    return Tabulated(knots[density > 0].tolist(), np.log(density[density > 0]).tolist())


def F_MSY_from_r(r: Prior) -> Prior:
    """The prior on F_MSY that a prior on Schaefer's r stands for."""
    return replace(
        scaled(r, np.array([0.5])), source=r.source, _cautions=cautions(r), _schaefer=False
    )


def p_from_bmsy_k(prior: Prior) -> Prior:
    """The prior on the shape p under which B_MSY/K has this prior."""
    low, high = prior.ppf([1e-6, 1 - 1e-6])
    if not 0.05 <= low <= high <= 0.95:
        raise InputError(
            f"bmsy_k must lie from 0.05 to 0.95, but {prior!r} reaches from {low:.3g} to "
            f"{high:.3g}. Cut it with .truncate(0.05, 0.95)."
        )
    peaks = np.unique(np.clip(prior.ppf([0, *_LEVELS, 1]), 0.05, 0.95).round(9))
    p = shapes_for(peaks)
    source = f"B_MSY/K of {prior!r}"
    if isinstance(prior, Fixed):
        return Fixed(round(float(p[0]), 9), source=source)
    slope = (bmsy_k(p + 1e-6) - bmsy_k(p - 1e-6)) / 2e-6
    height = prior.logpdf(np.clip(peaks, *prior.support)) + np.log(slope)
    usable = np.isfinite(height)
    return Tabulated(p[usable].tolist(), height[usable].tolist(), source=source)
