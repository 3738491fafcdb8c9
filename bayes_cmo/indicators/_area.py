"""Fishing mortality from the area that is fished: SAFE (Zhou and Griffiths 2008)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, number
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import F_MSY_from_mortality
from bayes_cmo.data import as_floats
from bayes_cmo.distributions import Prior, PriorLike, Uniform, checked
from bayes_cmo.indicators import _bias
from bayes_cmo.indicators._doubted import Doubted
from bayes_cmo.indicators._mortality import DRAWS, prior_on_M
from bayes_cmo.results import Finding, caution, table
from bayes_cmo.terms import F

#: The usual scores for a species' size and habits, each as the third that it stands for.
_SCORES = {"low": Uniform(0, 1 / 3), "medium": Uniform(1 / 3, 2 / 3), "high": Uniform(2 / 3, 1)}


@dataclass(frozen=True, eq=False, repr=False)
class SAFE(Doubted):
    """`draws` of one year's instantaneous fishing mortality, by either SAFE."""

    draws: Array
    method: str
    findings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        self._warn(self.method)

    def summary(
        self, M: PriorLike | None = None, *, taxon: str = "teleost", seed: int = 0
    ) -> pd.DataFrame:
        """``F``; and given `M`, F over each of Zhou et al.'s (2011) reference points.

        Those are ``F_MSY`` (0.86 M for a teleost, 0.40 M for a shark, each with its scatter),
        ``F_lim`` at 1.5 times that and ``F_crash`` at twice. ``above`` is the chance that F exceeds
        each. A number for `M` is a median with a log SD of 0.25.
        """
        if M is None:
            return table({"F": self.draws})
        rng = np.random.default_rng(seed)
        F_MSY = prior_on_M(M).sample(DRAWS, seed=rng) * F_MSY_from_mortality(1, taxon=taxon).sample(
            DRAWS, seed=rng
        )
        ratios = {
            f"F/{name}": self.draws / (times * F_MSY)
            for name, times in (("F_MSY", 1), ("F_lim", 1.5), ("F_crash", 2))
        }
        above = {name: (values > 1).mean() for name, values in ratios.items()}
        return table({"F": self.draws} | ratios).assign(above=pd.Series(above))

    def evidence(self, year: int) -> F:
        """That year's catch over biomass, allowing for fleets that go where the fish are."""
        if not np.median(self.draws) > 0:
            raise InputError("F is zero, which says nothing of a stock's size.")
        centre, sd = _bias.corrected(self.method, np.log(np.maximum(self.draws, 1e-9)))
        return F(year, -math.expm1(-math.exp(centre)), sd)

    def __repr__(self) -> str:
        return "\n".join(
            [self.method, str(self.summary().round(4)), *(f"Warning: {w}" for w in self.warnings)]
        )


def _share(given: PriorLike | str, name: str) -> Prior:
    if isinstance(given, str):
        return _SCORES[choice(name, given, _SCORES)]
    return checked(given, name, above=-1e-12, most=1)


def base_safe(
    fished_area: PriorLike,
    range_area: PriorLike,
    *,
    encounter: PriorLike | str = (0, 1),
    selectivity: PriorLike | str = (0, 1),
    survival: PriorLike = 0.0,
    seed: int = 0,
) -> SAFE:
    """F = (area fished / range) x encounter x selectivity x (1 - survival), for an even density.

    Parameters
    ----------
    fished_area, range_area
        The area that the gear affects in a year within the species' range, summed over every set,
        and the area of that range, in one unit. Each may be a prior.
    encounter, selectivity
        The chances that a fish there meets the gear, and that it is then caught: numbers, priors,
        or ``low``, ``medium`` or ``high``.
    survival
        The share of those caught that are released and live.
    """
    priors = [checked(fished_area, "fished_area", above=-1e-12), checked(range_area, "range_area")]
    priors += [
        _share(encounter, "encounter"),
        _share(selectivity, "selectivity"),
        _share(survival, "survival"),
    ]
    rng = np.random.default_rng(seed)
    fished, whole, meets, caught, lives = (prior.sample(DRAWS, seed=rng) for prior in priors)
    text = (
        "The gear covers the range more than once a year, so the fish cannot be evenly spread "
        "between sets. Check that both areas are in one unit, and prefer enhanced_safe."
    )
    findings = (caution("data", text),) * bool(np.median(fished / whole) > 1)
    return SAFE(fished / whole * meets * caught * (1 - lives), "base SAFE", findings)


def enhanced_safe(
    sets: pd.DataFrame,
    site_areas: Mapping[Any, float],
    *,
    efficiency: PriorLike | str,
    total_catch: float | None = None,
    survival: PriorLike = 0.0,
    seed: int = 0,
) -> SAFE:
    """F = catch / abundance, with each site's density from its catch for each unit of area swept.

    Parameters
    ----------
    sets
        A row for each set, with its ``site``, its ``catch`` and the ``area`` that it affected.
    site_areas
        The area of each site in the species' range. One with no sets is given the others' mean
        density, with a warning.
    efficiency
        The chance of catching a fish within a set's area, given as `base_safe`'s are.
    total_catch
        The year's whole catch, if `sets` is only a sample.
    """
    if missing := [name for name in ("site", "catch", "area") if name not in sets]:
        raise InputError(f"sets needs the columns {listing(missing)}.")
    catch, swept = as_floats(sets["catch"], "catch"), as_floats(sets["area"], "area")
    if not (
        np.isfinite([catch, swept]).all()
        and (catch >= 0).all()
        and (swept > 0).all()
        and catch.any()
    ):
        raise InputError(
            "Each set needs an area above zero and a catch of zero or more, and some a catch."
        )
    areas = {
        site: number(f"The area of {site}", area, above=0)
        for site, area in dict(site_areas).items()
    }
    if unknown := set(sets["site"]) - set(areas):
        raise InputError(f"site_areas has no area for {listing(unknown)}.")
    rng, density, known, findings = np.random.default_rng(seed), np.zeros(DRAWS), 0.0, []
    for site, rows in sets.reset_index(drop=True).groupby("site", observed=True).indices.items():
        rates = catch[rows] / swept[rows]
        # A lone set is taken to be as variable as a count is.
        cv2 = (
            rates.var(ddof=1) / len(rates) / rates.mean() ** 2
            if len(rates) > 1 and rates.any()
            else 1
        )
        density += areas[site] * rates.mean() * rng.gamma(1 / (cv2 + 1e-9), cv2 + 1e-9, DRAWS)
        known += areas[site]
    unseen = 1 - known / sum(areas.values())
    if unseen > 1e-9:
        text = (
            f"{unseen:.0%} of the range has no sets, and was given the density of the rest. Fleets "
            "go where fish are dense, so F is probably higher than this."
        )
        findings.append(caution("data", text))
    if len(sets) < 30:
        findings.append(
            caution("small-sample", f"There are only {len(sets)} sets, so the densities are rough.")
        )
    total = (
        catch.sum()
        if total_catch is None
        else number("total_catch", total_catch, least=catch.sum())
    )
    abundance = (
        density
        / (1 - unseen)
        / np.maximum(_share(efficiency, "efficiency").sample(DRAWS, seed=rng), 1e-12)
    )
    return SAFE(
        total * (1 - _share(survival, "survival").sample(DRAWS, seed=rng)) / abundance,
        "enhanced SAFE",
        tuple(findings),
    )
