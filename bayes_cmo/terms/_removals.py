"""What is taken from a stock with ages: the known catch, or an F that is free of any."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np

from bayes_cmo.biology.ages import MOST_HARVEST
from bayes_cmo.distributions import Prior, Uniform
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term, normal_density

#: The log SD with which a catch that could not be taken counts against a stock.
_SHORTFALL = 0.05
MOST_F = 5.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Removals(Term):
    """The catch is taken at mid-year, as a share of the selected biomass of at most 85%.

    A stock that cannot yield it is unlikely; or impossible, if that is `strict`.
    """

    strict: bool = False

    def without_priors(self) -> Self:
        return replace(self, strict=True)

    def weigh(self, s: Scope) -> None:
        xp, points = s.xp, s.population.points
        s.selected = s.population.selected(s.K)
        wanted = s.catch / s.selected[:-1]
        harvest = xp.minimum(wanted, MOST_HARVEST)
        s.record("R0", s.K / points["spawners_per_recruit"])
        s.record("harvest_rate", xp.concatenate([harvest, harvest[:1] * np.nan]), "year")
        s.pressure = harvest / points["F_MSY"]
        excess = (xp.log(xp.maximum(wanted / MOST_HARVEST, 1)) ** 2).sum(axis=0)
        s.weigh(
            "catch_taken",
            xp.where(excess > 0, -np.inf, 0) if self.strict else -excess / (2 * _SHORTFALL**2),
        )


@dataclass(frozen=True, eq=False)
class FreeFishing(Term):
    """LIME's F: a random walk that stays positive, from a first year that is in equilibrium."""

    first_F: Prior
    F_step_sd: float
    _: KW_ONLY
    years: int

    def act(self, s: Scope) -> None:
        priors = [self.first_F, *[Uniform(0, MOST_F)] * self.years]
        F = s.record("F", s.parameter("yearly_F", priors, shown=False), "year")
        variance = s.data("F_step_variance", self.F_step_sd**2)
        s.weigh("F_steps", normal_density(F[1:] - F[:-1], variance, s.xp).sum(axis=0))
        s.traits, s.fishing = s.traits._replace(start=F[0]), F[:-1]

    def walks(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of F from its prior, year by draw: of those that stay in range, by resampling."""
        F = np.empty((self.years + 1, 20 * count))
        F[0] = self.first_F.sample(F.shape[1], seed=rng)
        for year in range(1, len(F)):
            F[year] = rng.normal(F[year - 1], self.F_step_sd)
            inside = (F[year] > 0) & (F[year] < MOST_F)
            F[:, ~inside] = F[:, rng.choice(np.flatnonzero(inside), (~inside).sum())]
        return F[:, :count]
