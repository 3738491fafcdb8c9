"""What OCOM, Catch-MSY and the production model have in common, and its prior by rejection."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._errors import NoViableDrawsError
from bayes_cmo._types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.dynamics import Population, floats, weights_on, within
from bayes_cmo.models._likelihood import Likelihood
from bayes_cmo.priors import Fixed, Prior, Uniform
from bayes_cmo.priors._families import RGivenShape
from bayes_cmo.priors._tabulated import SOFT_BOUND_WEIGHT
from bayes_cmo.results._layers import Sample

#: The process SD before process error starts, as in JABBA.
QUIET_SD = 0.01
MAX_PRIOR_TRIALS = 400_000


@dataclass(frozen=True)
class Limits:
    """What a possible trajectory keeps to in each year: lower < B/K <= upper, and B >= least."""

    lower: Array
    upper: Array
    least_biomass: Array

    @classmethod
    def surviving(cls, years: int, until: int) -> "Limits":
        """Biomass must be positive up to and including the year at position `until`."""
        lower = np.where(np.arange(years + 1) <= until, 0.0, -1.0)
        return cls(lower, np.full(years + 1, np.inf), np.zeros(years + 1))


@dataclass(frozen=True)
class Problem:
    """Priors, limits and observations, in the form that every engine takes.

    Attributes
    ----------
    priors
        On r, p and initial_b_k; on K, final_b_k or both; and on process_sd if there is process
        error. With no prior on K it is solved for within `K_range`. With both, the density of
        final_b_k weights the draws.
    final
        The position of the year of final_b_k.
    start_levels
        If given, initial B/K is one of these, with equal probability.
    process_from
        The position of the first year with full process error.
    state_space
        Whether process error is being estimated from data.
    """

    stock: Stock
    priors: Mapping[str, Prior]
    final: int
    limits: Limits
    K_range: tuple[float, float] = (0.0, np.inf)
    likelihood: Likelihood | None = None
    ceiling: float = np.inf
    low_biomass: float = 0.0
    start_levels: Array | None = None
    process_from: int = 0
    state_space: bool = False
    catch_sd: float = 0.0
    soft_bounds: tuple[float, float] | None = None

    @property
    def years(self) -> int:
        """The number of catch years."""
        return len(self.stock.year)

    @cached_property
    def parameters(self) -> dict[str, Prior]:
        """The priors on r, p, the start and any process SD; a grid of starts is an index."""
        found = {n: prior for n, prior in self.priors.items() if n not in ("K", "final_b_k")}
        if self.start_levels is not None:
            del found["initial_b_k"]
            found["start_level"] = Uniform(0, len(self.start_levels))
        return found

    @cached_property
    def fixed(self) -> list[str]:
        """The parameters that a fit's draws leave out, since they never vary."""
        optional = ("p", "initial_b_k", "process_sd")
        return [name for name in optional if isinstance(self.priors.get(name), Fixed)]

    @cached_property
    def bracket(self) -> Array:
        """The range of u = 1/K. No stock survives a catch of 20 times its K."""
        low, high = self.priors["K"].support if "K" in self.priors else self.K_range
        return np.array([1 / high, 1 / max(low, min(self.stock.catch.max(), high) / 20)])

    @property
    def final_weights(self) -> Array:
        """The weights that make a trajectory's level its final B/K."""
        return weights_on(self.final)

    @cached_property
    def noisy_years(self) -> Array:
        """1 in the years that have full process error, and 0 before."""
        return floats(np.arange(self.years + 1) >= self.process_from)

    @cached_property
    def r_given_p(self) -> Array | None:
        """If r's prior depends on p: its conditional a, b and s, and its log mean and SD."""
        r = self.priors["r"]
        if not isinstance(r, RGivenShape):
            return None
        return np.append(r._conditional, [np.log(r.centre), r.sigma])

    def with_start(self, values: dict[str, Array]) -> dict[str, Array]:
        """`values` with any index into the grid of starts turned into initial B/K."""
        if self.start_levels is None:
            return values
        rest = dict(values)
        index = np.minimum(rest.pop("start_level").astype(int), len(self.start_levels) - 1)
        return rest | {"initial_b_k": self.start_levels[index]}

    def population(self, values: Mapping[str, Array], by_year: Mapping[str, Array]) -> Population:
        """The dynamics of some draws."""
        noise = by_year.get("process_deviation")
        return Population(
            values["r"],
            values["p"],
            values["initial_b_k"],
            by_year.get("catch", self.stock.catch),
            None if noise is None else np.exp(noise),
            self.low_biomass,
            self.ceiling,
        )

    def possible(self, b_k: Array, K: Array) -> Array:
        """Whether each trajectory keeps to the limits."""
        limits = self.limits
        return within(floats(b_k), floats(K), limits.lower, limits.upper, limits.least_biomass)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Sample, Array, Array]:
        """Draws of the stated prior, which of them are viable, and each one's count of roots."""
        values = self.with_start({n: p.sample(count, seed=rng) for n, p in self.parameters.items()})
        if self.r_given_p is not None:
            a, b, s = self.r_given_p[:3]
            values["r"] = rng.lognormal(a + b * np.log1p(values["p"]), s)
        by_year, roots = {}, np.ones(count, int)
        if "process_sd" in values:
            sd = process_sds(values["process_sd"], self.noisy_years[:, None])
            by_year["process_deviation"] = sd * rng.standard_normal(sd.shape)
        if self.catch_sd:
            error = rng.lognormal(0, self.catch_sd, (self.years, count))
            by_year["catch"] = self.stock.catch[:, None] * error
        population = self.population(values, by_year)
        if "K" in self.priors:
            values["K"] = self.priors["K"].sample(count, seed=rng)
            b_k = population.b_k(values["K"])
        else:
            values["final_b_k"] = self.priors["final_b_k"].sample(count, seed=rng)
            values["K"], b_k, roots = population.reach(
                values["final_b_k"], self.final, self.bracket
            )
        viable = self.possible(b_k, values["K"]) & self.lucky(b_k[self.final], rng, b_k)
        return Sample(values, by_year | {"b_k": b_k}), viable, roots

    def lucky(self, final_b_k: Array, rng: np.random.Generator, b_k: Array | None = None) -> Array:
        """Accept trajectories in proportion to the weights that the model puts on them.

        Only soft bounds need the whole of `b_k`.
        """
        chance = np.ones(len(final_b_k))
        if "K" in self.priors and "final_b_k" in self.priors:
            chance *= self.priors["final_b_k"].pdf(final_b_k) / self._final_peak
        if self.soft_bounds is not None:
            assert b_k is not None
            chance *= np.exp(soft_penalty(np.log(b_k.T + 1e-300), np.log(self.soft_bounds), np))
        accepted = chance > 1 - 1e-12
        doubtful = (chance > 0) & ~accepted
        accepted[doubtful] = rng.random(doubtful.sum()) < chance[doubtful]
        return accepted

    @cached_property
    def _final_peak(self) -> float:
        prior = self.priors["final_b_k"]
        return float(prior.pdf(prior.ppf(np.linspace(1e-4, 1 - 1e-4, 2001))).max())

    def prior_layers(self, draws: int, rng: np.random.Generator) -> tuple[Sample, Sample, float]:
        """The stated and the implied prior, and the share of the first that is viable."""
        stated, viable, _ = self.draw(draws, rng)
        kept, tried = [stated[viable]], draws
        while (count := sum(map(len, kept))) < draws and tried < max(MAX_PRIOR_TRIALS, 4 * draws):
            wanted = int(np.clip(1.2 * (draws - count) * tried / (count + 1), 1000, 20_000))
            more, viable, _ = self.draw(wanted, rng)
            kept.append(more[viable])
            tried += wanted
        if count == 0:
            raise self.nothing_viable(tried)
        return stated, Sample.join(kept)[:draws], count / tried

    def nothing_viable(self, tried: int) -> NoViableDrawsError:
        """The error for priors that the catches rule out, with a guess at which way."""
        sample, _, _ = self.draw(1000, np.random.default_rng(0))
        b_k = sample.by_year["b_k"][self.final]
        if "K" not in self.priors:
            cause = (
                f"No K from {self.K_range[0]:,.6g} to {self.K_range[1]:,.6g} gives a surviving "
                "stock with the final B/K asked for. Check final_b_k and r, or widen K_range."
            )
        elif not b_k.any():
            cause = "The catches exhaust every stock tried. Allow a larger K or r."
        else:
            cause = (
                f"Stocks that survive end with B/K from {b_k[b_k > 0].min():.2g} to "
                f"{b_k.max():.2g}, and none meets the conditions set on its trajectory. Widen the "
                "ranges of B/K, r or K."
            )
        return NoViableDrawsError(
            f"{self.stock.name}: no viable draw among {tried:,} tried. {cause}"
        )


def process_sds(process_sd: Tensor, noisy_years: Tensor) -> Tensor:
    """The SD of the process error in each year."""
    return noisy_years * process_sd + (1 - noisy_years) * QUIET_SD


def dependence(r: Tensor, p: Tensor, r_given_p: Tensor, xp: Any) -> Tensor:
    """The log density of r given p, less its marginal log density."""
    a, b, s, mean, sd = (r_given_p[i] for i in range(5))
    given, alone = (xp.log(r) - a - b * xp.log1p(p)) / s, (xp.log(r) - mean) / sd
    return 0.5 * (alone**2 - given**2) + xp.log(sd / s)


def soft_penalty(log_b_k: Tensor, log_bounds: Tensor, xp: Any) -> Tensor:
    """JABBA's log penalty on B/K outside its bounds, over the catch years on the last axis."""
    log_b_k = log_b_k[..., :-1]
    beyond = xp.maximum(log_bounds[0] - log_b_k, 0) + xp.maximum(log_b_k - log_bounds[1], 0)
    return -SOFT_BOUND_WEIGHT * (beyond**2).sum(axis=-1)
