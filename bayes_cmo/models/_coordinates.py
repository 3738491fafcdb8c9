"""The coordinates in which a posterior is explored.

In (r, K) a posterior is a thin curved ridge beside a cliff where the stock collapses. So in place
of K we use a trajectory's *level*, scaled to the interval that K's bounds can reach, solve for K,
and add the log Jacobian so that the prior is still the one stated.

The level is B/K after the last catch where that identifies K. It does not when r is above 1 or the
stock has recovered to near K. Then the level is the harmonic mean of B/K over all years, and if
that fails too, K is used as it is.

Process error is sampled as yearly innovations, which suits weak data. A state-space model can also
be *centred*, with K and log B/K in each year as its parameters, which suits strong data.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_cmo._types import Array
from bayes_cmo.dynamics import weights_on
from bayes_cmo.models._problem import Problem, dependence, process_sds
from bayes_cmo.priors import Fixed, LogNormal, LogUniform, Prior, Uniform
from bayes_cmo.priors._unconstrained import constrain, log_jacobian, packed, supports, unconstrain
from bayes_cmo.results._layers import Sample

_LIKELY_SIGMA = LogNormal(0.2, 0.7)


@dataclass(frozen=True)
class Coordinates:
    """A problem, and the weights of the level that stands in for K (None to use K itself)."""

    problem: Problem
    weights: Array | None
    centred: bool = False

    @classmethod
    def candidates(cls, problem: Problem, prior: Sample) -> list["Coordinates"]:
        """The usable coordinates, best first, given draws of the implied prior."""
        levels = cls._levels(problem, prior)
        # Process error makes any one year a poor guide to K, so the mean level is preferred.
        return [levels[-1], cls(problem, None, centred=True)] if problem.state_space else levels

    @classmethod
    def _levels(cls, problem: Problem, prior: Sample) -> list["Coordinates"]:
        if isinstance(problem.priors.get("K"), Fixed):
            return [cls(problem, None)]
        stated = [cls(problem, problem.final_weights)] if "final_b_k" in problem.priors else []
        if "K" not in problem.priors:
            return stated
        mean = np.append(0, np.full(problem.years, 1 / problem.years))
        levels = stated or [cls(problem, weights_on(problem.years)), cls(problem, mean)]
        return [level for level in levels if level._identifies(prior[:1000])] or [
            cls(problem, None)
        ]

    def _identifies(self, prior: Sample) -> bool:
        """Whether solving from the level gives back the K of all but one draw in 500."""
        assert self.weights is not None
        population = self.problem.population(prior.values, prior.by_year)
        u = 1 / prior.values["K"]
        level = population.level(u, self.weights)
        high, low = (population.level(end, self.weights) for end in self.problem.bracket)
        again, _ = population.solve(level, self.weights, self.problem.bracket)
        recovered = (np.abs(again / u - 1) < 1e-6) & (low <= level) & (level <= high)
        return bool(recovered.mean() >= 0.998)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The prior of each scalar coordinate, fixed ones included."""
        problem, found = self.problem, dict(self.problem.parameters)
        if self.weights is None:
            return found | {"K": problem.priors.get("K") or LogUniform(*problem.K_range)}
        if isinstance(problem.priors.get("final_b_k"), Fixed):
            return found | {"level": problem.priors["final_b_k"]}
        return found | {"position": Uniform(0, 1)}

    @cached_property
    def free(self) -> dict[str, list[Prior]]:
        """The priors of the free coordinates, other than yearly ones: several for sigma."""
        found = {n: [prior] for n, prior in self.priors.items() if not isinstance(prior, Fixed)}
        likelihood = self.problem.likelihood
        if likelihood is not None and likelihood.samples_sigma:
            found["sigma"] = list(likelihood.sigma)
        return found

    @cached_property
    def data(self) -> dict[str, Array]:
        """The problem as arrays. Their names alone decide the structure of the PyMC model."""
        problem, limits = self.problem, self.problem.limits
        data = {
            "reported_catch": problem.stock.catch.copy(),
            "dynamics": np.array([problem.low_biomass, problem.ceiling, "p" not in self.free]),
            "lower_b_k": limits.lower,
            "upper_b_k": limits.upper,
            "least_biomass": limits.least_biomass,
            "final_position": np.array(problem.final),
            "bracket": problem.bracket,
        }
        for name, prior in self.priors.items():
            if isinstance(prior, Fixed):
                data[f"{name}_fixed"] = np.array(prior.value)
        for name, priors in self.free.items():
            shape = (len(priors),) if name == "sigma" else ()
            data[f"{name}_lower"], data[f"{name}_scale"] = (
                a.reshape(shape) for a in supports(priors)
            )
            data[f"{name}_prior"] = packed(priors).reshape(*shape, -1)
        if self.weights is not None:
            data |= {"level_weights": self.weights, "level_range": self._level_range}
        if "K" in problem.priors and self.weights is not None:
            data["stated_K"] = packed([problem.priors["K"]])
        if "final_b_k" in problem.priors and "level" not in self.priors:
            data["stated_final_b_k"] = packed([problem.priors["final_b_k"]])
        if "K" not in problem.priors and self.weights is None:
            data["final_weights"] = problem.final_weights
        if problem.r_given_p is not None:
            data["r_given_p"] = problem.r_given_p
        if problem.start_levels is not None:
            data["start_levels"] = problem.start_levels
        if "process_sd" in problem.priors:
            data["noisy_years"] = problem.noisy_years
        if self.centred:
            data["centred"] = np.array(1)
        if problem.catch_sd:
            data["catch_sd"] = np.array(problem.catch_sd)
        if problem.soft_bounds is not None:
            data["log_soft_bounds"] = np.log(problem.soft_bounds)
        return data | (problem.likelihood.data if problem.likelihood else {})

    @property
    def _level_range(self) -> Array:
        stated = self.problem.priors.get("final_b_k")
        return np.array((0, np.inf) if stated is None else stated.support)

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Unconstrained points, draw by coordinate, spread as the priors are."""
        priors = [prior for each in self.free.values() for prior in each]
        drawable = (p if p._drawable else _LIKELY_SIGMA.truncate(*p.support) for p in priors)
        # The outermost draws go, since they may round to a bound.
        values = [np.sort(prior.sample(count + 2, seed=rng))[1:-1] for prior in drawable]
        values = [rng.permutation(each) for each in values]
        return unconstrain(np.transpose(values), *supports(priors))

    def split(self, points: Array) -> dict[str, Array]:
        """The columns of `points` by name."""
        ends = np.cumsum([len(each) for each in self.free.values()])
        parts = dict(zip(self.free, np.split(points, ends[:-1], axis=1), strict=True))
        return {name: part if name == "sigma" else part[:, 0] for name, part in parts.items()}

    def evaluate(self, points: Array) -> tuple[Sample, Array]:
        """The stock at each point, with no process or catch error, and its log prior density.

        This is the sampling form's density in NumPy, for many points at once.
        """
        problem, log_prior = self.problem, np.zeros(len(points))
        values = {
            name: np.full(len(points), prior.value)
            for name, prior in self.priors.items()
            if isinstance(prior, Fixed)
        }
        with np.errstate(all="ignore"):
            for name, part in self.split(points).items():
                z = part.reshape(len(points), -1).T
                lower, scale = (bound[:, None] for bound in supports(self.free[name]))
                x = constrain(z, lower, scale)
                log_prior += log_jacobian(z, scale).sum(axis=0)
                log_prior += sum(p.logpdf(row) for p, row in zip(self.free[name], x, strict=True))
                values[name] = x if name == "sigma" else x[0]
            values = problem.with_start(values)
            if problem.r_given_p is not None:
                log_prior += dependence(values["r"], values["p"], problem.r_given_p, np)
            population = problem.population(values, {})
            if self.weights is None:
                b_k = population.b_k(values["K"])
                level = b_k[problem.final]
            else:
                if "position" in values:
                    high, low = (population.level(end, self.weights) for end in problem.bracket)
                    low, high = (
                        np.maximum(low, self._level_range[0]),
                        np.minimum(high, self._level_range[1]),
                    )
                    values["level"] = low + (high - low) * values.pop("position")
                    log_prior += np.log(high - low)
                level = values.pop("level")
                if "K" in problem.priors:
                    u, _ = population.solve(level, self.weights, problem.bracket)
                    b_k, slope = population.run(u, self.weights)
                    values["K"] = 1 / u
                    log_prior += problem.priors["K"].logpdf(1 / u) - np.log(-slope * u**2)
                else:
                    values["K"], b_k, _ = population.reach(level, problem.final, problem.bracket)
            if "stated_final_b_k" in self.data:
                log_prior += problem.priors["final_b_k"].logpdf(level)
        possible = problem.possible(b_k, values["K"]) & np.isfinite(log_prior)
        return Sample(values, {"b_k": b_k}), np.where(possible, log_prior, -np.inf)

    def log_posterior(self, points: Array) -> Array:
        """The unnormalised log posterior at each point."""
        return self.score(*self.evaluate(points))

    def score(self, sample: Sample, log_prior: Array) -> Array:
        """`log_prior` plus the log likelihood, and -inf wherever either is undefined."""
        if self.problem.likelihood is None:
            return log_prior
        with np.errstate(all="ignore"):
            total = log_prior + self.problem.likelihood.marginal(sample)
        return np.where(np.isfinite(total), total, -np.inf)

    def starts(self, chains: int, prior: Sample, rng: np.random.Generator) -> dict[str, Array]:
        """Unconstrained starting values, by chain: each the best of its own share of trials."""
        problem, likelihood = self.problem, self.problem.likelihood
        trials = 256 * chains
        if self.centred:
            trial = prior[rng.permutation(max(trials, len(prior)))[:trials] % len(prior)]
            points = self.spread(trials, rng)
            columns = self.split(points)
            for name, priors in self.free.items():
                if name == "sigma":
                    trial.values[name] = constrain(columns[name], *supports(priors)).T
                else:
                    columns[name][:] = unconstrain(trial.values[name], *supports(priors))
            scores = self.score(trial, np.zeros(trials))
        else:
            for _ in range(200):
                points = self.spread(trials, rng)
                trial, log_prior = self.evaluate(points)
                if np.isfinite(scores := self.score(trial, log_prior)).any():
                    break
            else:
                raise problem.nothing_viable(200 * trials)
        best = scores.reshape(chains, -1).argmax(axis=1) + 256 * np.arange(chains)
        best = np.where(np.isfinite(scores[best]), best, scores.argmax())
        starts, chosen = self.split(points[best]), trial[best]

        if self.centred:
            sd = process_sds(chosen.values["process_sd"], problem.noisy_years[:, None])
            innovation = chosen.by_year["process_deviation"] / sd
            starts["first_innovation"], starts["last_innovation"] = innovation[0], innovation[-1]
            starts["log_b_k"] = np.log(chosen.by_year["b_k"][1:-1]).T
        elif "process_sd" in problem.priors:
            starts["innovation"] = np.zeros((chains, problem.years + 1))
        if problem.catch_sd:
            reported = problem.stock.catch[:, None]
            ratio = (chosen.by_year.get("catch", reported) + 1e-300) / (reported + 1e-300)
            starts["catch_error"] = np.log(ratio).T / problem.catch_sd + np.zeros((chains, 1))
        if likelihood is not None and likelihood.samples_q:
            starts["q_score"] = likelihood.q_scores(chosen)
        # nutpie refuses a start at which any element of the gradient is exactly zero.
        return {name: rng.normal(start, 1e-9) for name, start in starts.items()}
