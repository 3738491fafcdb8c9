"""Priors on r from what is known of a species."""

import math
from collections.abc import Mapping
from typing import Any

from bayes_cmo._runtime.errors import InputError, choice, number
from bayes_cmo.biology._cross_check import RESILIENCES
from bayes_cmo.biology._mortality import PooledMortality
from bayes_cmo.biology._restated import F_MSY_from_r
from bayes_cmo.distributions import LogNormal, LogUniform, Prior, Uniform

#: The mean of r over M (Zhou 2018).
_R_PER_M = {"teleost": 1.72, "chondrichthyan": 0.79, "invertebrate": 2.02}

_R_RANGES = {
    "martell-froese": ((0.015, 0.1), (0.05, 0.5), (0.2, 1.0), (0.6, 1.5)),
    "haddon": ((0.015, 0.125), (0.1, 0.6), (0.3, 0.8), (0.6, 1.5)),
    "cmsy": ((0.015, 0.1), (0.05, 0.5), (0.2, 0.8), (0.6, 1.5)),
}

#: The prior on r when nothing is known: every class of resilience.
WIDE_R = LogUniform(0.015, 1.5, source="wide default, for want of M or resilience")


def r_from_mortality(
    M: float, *, taxon: str = "teleost", sigma: float = math.sqrt(0.23), cap: float | None = None
) -> Prior:
    """Zhou's (2018) lognormal prior on r, whose *mean* is a multiple of natural mortality.

    Parameters
    ----------
    taxon
        ``teleost`` (r = 1.72 M), ``chondrichthyan`` (0.79 M) or ``invertebrate`` (2.02 M).
    sigma
        The SD of log r.
    cap
        A value at which to cut the prior off; Zhou 2019 uses 2.
    """
    taxon = choice("taxon", taxon, _R_PER_M)
    mean = _R_PER_M[taxon] * number("M", M, above=0)
    centre = mean * math.exp(-(number("sigma", sigma, above=0) ** 2) / 2)
    prior = LogNormal(centre, sigma, source=f"{taxon} with M = {M:g} (Zhou 2018)", _schaefer=True)
    return prior if cap is None else prior.truncate(upper=number("cap", cap, above=0))


def F_MSY_from_mortality(
    M: float, *, taxon: str = "teleost", sigma: float = math.sqrt(0.23), cap: float | None = None
) -> Prior:
    """`r_from_mortality` as the prior on F_MSY that it stands for, which suits any shape.

    The mean is 0.86 M for a teleost. `cap` cuts off F_MSY.
    """
    prior = F_MSY_from_r(r_from_mortality(M, taxon=taxon, sigma=sigma))
    return prior if cap is None else prior.truncate(upper=number("cap", cap, above=0))


def r_from_pooled_mortality(
    M: PooledMortality | float, *, sigma: float | None = None, cap: float = 2.0
) -> Prior:
    """Zhou's (2019) lognormal prior on r, whose *median* is 1.732 times the median pooled M.

    `sigma` is the SD of log r. The paper does not say how it was set; by default it is the SD of
    the logs of the pooled estimates, or for a single M Zhou's (2018) value.
    """
    spread = math.sqrt(0.23)
    if isinstance(M, PooledMortality):
        pooled = M.summary()
        M, spread = float(pooled["median"]), float(pooled["log_sd"])
    if sigma is None and not spread > 0:
        raise InputError("The pooled estimates of M do not vary, so give sigma.")
    source = f"median pooled M = {number('M', M, above=0):.3g} (Zhou 2019)"
    prior = LogNormal(1.732 * M, spread if sigma is None else sigma, source=source, _schaefer=True)
    return prior.truncate(upper=number("cap", cap, above=0))


def r_from_resilience(resilience: str, *, scheme: str = "martell-froese") -> Prior:
    """The range of r for a resilience of ``very low``, ``low``, ``medium`` or ``high``.

    `scheme` is ``martell-froese`` or ``cmsy``, which are log-uniform, or ``haddon``, which is
    uniform.
    """
    resilience, scheme = (
        choice("resilience", resilience, RESILIENCES),
        choice("scheme", scheme, _R_RANGES),
    )
    family = Uniform if scheme == "haddon" else LogUniform
    span = _R_RANGES[scheme][RESILIENCES.index(resilience)]
    return family(*span, source=f"{resilience} resilience ({scheme})")


def r_from_facts(facts: Mapping[str, Any], scheme: str = "martell-froese") -> Prior:
    """The prior on r from a range ``r``, or else ``M``, or else ``resilience``, or else wide."""
    if "r" in facts:
        return LogUniform(*facts["r"], source="the stock's settings")
    if "M" in facts:
        return r_from_mortality(facts["M"], taxon=facts.get("taxon", "teleost"), cap=2)
    if "resilience" in facts:
        return r_from_resilience(facts["resilience"], scheme=facts.get("scheme", scheme))
    return WIDE_R
