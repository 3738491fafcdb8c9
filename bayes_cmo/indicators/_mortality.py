"""An estimate of total mortality, and what breaks the methods that make one."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import LogNormal, Prior, PriorLike, checked
from bayes_cmo.indicators import _bias
from bayes_cmo.indicators._doubted import Doubted
from bayes_cmo.results import Finding, caution, table
from bayes_cmo.terms import Pressure

DRAWS = 4000
FEW_FISH = 200


def prior_on_M(M: PriorLike) -> Prior:
    """M as a prior. It is never known exactly, so a number is a median with a log SD of 0.25."""
    prior = checked(M, "M")
    return LogNormal(prior.median(), 0.25) if isinstance(M, numbers.Real) else prior


@dataclass(frozen=True)
class Mortality(Doubted):
    """Total mortality `Z` with its standard error `se`: an instantaneous rate on selected fish."""

    Z: float
    se: float
    method: str
    findings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        self._warn(self.method)

    def _draws(self, M: PriorLike, seed: int) -> tuple[Array, Array]:
        rng = np.random.default_rng(seed)
        return np.maximum(rng.normal(self.Z, self.se, DRAWS), 1e-3), prior_on_M(M).sample(
            DRAWS, seed=rng
        )

    def summary(self, M: PriorLike, *, seed: int = 0) -> pd.DataFrame:
        """``Z``, ``F`` = Z - M and ``F_M``. A number for `M` is a median with a log SD of 0.25."""
        Z, natural = self._draws(M, seed)
        return table({"Z": Z, "F": Z - natural, "F_M": Z / natural - 1})

    def evidence(self, year: int, M: PriorLike, *, seed: int = 0) -> Pressure:
        """The sample of `year` as evidence, given natural mortality as in `summary`."""
        Z, natural = self._draws(M, seed)
        return _bias.pressure(
            self.method, np.log(Z / natural), year, np.median(natural), self.findings
        )


def small_sample(fish: float, where: str = "") -> Iterator[Finding]:
    """Warn of too few fish."""
    if fish < FEW_FISH:
        yield caution(
            "small-sample",
            f"Only {fish:,.0f} fish were usable{where}, where {FEW_FISH} or more from many hauls "
            "are needed. Pool neighbouring years, or treat this as a rough guide.",
        )


def crooked(x: Array, logs: Array, counts: Array) -> Iterator[Finding]:
    """Warn of a catch curve that is not straight, given log numbers by age and the fish counted."""
    if len(x) < 6:
        return
    x, logs, counts = x[1:], logs[1:], counts[1:]  # the first is seldom quite fully selected
    weights = np.sqrt(counts)
    (bend, *_), covariance = np.polyfit(x, logs, 2, w=weights, cov=True)
    slope, intercept = np.polyfit(x, logs, 1, w=weights)
    misses = logs - intercept - slope * x
    matters = abs(bend) > 2.5 * np.sqrt(covariance[0, 0]) and abs(bend) * np.ptp(x) > 0.3 * abs(
        slope
    )
    if matters and bend < 0:
        yield caution(
            "selectivity",
            "Old fish vanish faster than young ones. If the gear misses large fish (domed "
            "selectivity), Z is too high. Leave out the oldest, or sample another gear.",
        )
    elif matters or np.average(misses**2 - 1 / counts, weights=counts) > 0.3**2:
        yield caution(
            "equilibrium",
            "The catch curve is far from straight, so fishing or recruitment has changed within "
            "these fish's lives. Z is then an average of the past. Pool several years.",
        )
