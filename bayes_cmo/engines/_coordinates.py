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

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology.dynamics import weights_on
from bayes_cmo.distributions import (
    Fixed,
    LogNormal,
    Prior,
    Uniform,
    drawable,
    supports,
    unconstrain,
)
from bayes_cmo.engines._arrays import Evaluated, Replayed, listed
from bayes_cmo.engines._layout import Layout
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._rejection import nothing_viable
from bayes_cmo.results import Sample
from bayes_cmo.terms import Scope

#: Where to look for a parameter whose prior is too vague to draw from, which only sigma's can be.
_LIKELY_SIGMA = LogNormal(0.2, 0.7)
_POSITION = Uniform(0, 1)


@dataclass(frozen=True)
class Coordinates:
    """A problem, and the weights of the level that stands in for K (None to use K itself)."""

    problem: Problem
    weights: Array | None
    centred: bool = False

    @classmethod
    def candidates(cls, problem: Problem, prior: Sample) -> list["Coordinates"]:
        """The usable coordinates, best first, given draws of the implied prior."""
        levels = cls._levels(problem, prior) or [cls(problem, None)]
        # Process error makes any one year a poor guide to K, so the mean level is preferred.
        return [levels[-1], cls(problem, None, centred=True)] if problem.state_space else levels

    @classmethod
    def _levels(cls, problem: Problem, prior: Sample) -> list["Coordinates"]:
        size = problem.size
        stated = [] if size.final_b_k is None else [size.final_weights]
        if size.solved:
            return [cls(problem, size.final_weights)]
        if not size.can_solve:
            return []
        mean = np.append(0, np.full(problem.years, 1 / problem.years))
        s = Replayed(problem, prior[:1000])
        each = stated or [weights_on(problem.years), mean]
        return [cls(problem, weights) for weights in each if _identifies(s, weights, size.bracket)]

    def run(self, s: Scope) -> None:
        """The stock and its prior density in these coordinates."""
        problem, size = self.problem, self.problem.size
        problem.begin(s)
        level = self._from_K(s) if self.weights is None else self._from_level(s)
        s.b_k = s.record("b_k", s.b_k, "year")
        if level is None or size.final_b_k is None:
            level = s.b_k[s.data("final_position", size.final)]
        size.weigh_final(s, s.record("final_b_k", level))
        problem.weigh(s)

    def _from_K(self, s: Scope) -> Tensor:
        problem, size = self.problem, self.problem.size
        s.K = size.variable(s)
        if self.centred:
            for term in problem.terms:
                term.centre(s)
            problem.repopulate(s)
        else:
            s.b_k = s.population.b_k(s.K)
        if size.solved:
            # K is log-uniform so far. This factor makes final B/K, given the rest, flat.
            slope = s.population.run(1 / s.K, s.data("level_weights", size.final_weights))[1]
            width = s.data("log_K_width", np.log(size.bracket[1] / size.bracket[0]))
            s.weigh("jacobian", s.xp.log(s.xp.abs(slope) / s.K * width))

    def _from_level(self, s: Scope) -> Tensor:
        """Set K and the trajectory from the level's position in the interval that K can reach."""
        xp, size, population = s.xp, self.problem.size, s.population
        weights, bracket = s.data("level_weights", self.weights), s.data("bracket", size.bracket)
        if isinstance(size.final_b_k, Fixed):
            level = s.parameter("level", size.final_b_k, shown=False)
        else:
            stated = (0, np.inf) if size.final_b_k is None else size.final_b_k.support
            span = s.data("level_range", np.array(stated, float))
            ends = size.ends(s)
            high = xp.minimum(population.level(ends[0], weights), span[1])
            low = xp.maximum(population.level(ends[1], weights), span[0])
            level = low + (high - low) * s.parameter("position", _POSITION, shown=False)
            s.weigh("reachable_width", xp.log(xp.maximum(high - low, 0)))
        if size.solved:
            K, s.b_k, _ = population.reach(level, weights, bracket)
        else:
            u, _ = population.solve(level, weights, bracket)
            s.b_k, slope = population.run(u, weights)
            K = 1 / u
            size.weigh_K(s, K)
            s.weigh("jacobian", -xp.log(-slope * u**2))  # |dK / d level|
        s.K = s.record("K", K)
        return level

    @cached_property
    def layout(self) -> Layout:
        """The parameters, noise, data and outputs that the model has in these coordinates."""
        layout = Layout(centred=self.centred)
        with np.errstate(all="ignore"):
            self.run(layout)
            self.problem.observe(layout)
        return layout

    @cached_property
    def axes(self) -> list[Prior]:
        """The prior of each free coordinate, other than noise."""
        return [one for prior in self.layout.free.values() for one in listed(prior)]

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Unconstrained points, draw by coordinate, spread as the priors are."""
        priors = (p if drawable(p) else _LIKELY_SIGMA.truncate(*p.support) for p in self.axes)
        # The outermost draws go, since they may round to a bound.
        values = [np.sort(prior.sample(count + 2, seed=rng))[1:-1] for prior in priors]
        values = [rng.permutation(each) for each in values]
        return unconstrain(np.transpose(values), *supports(self.axes))

    def split(self, points: Array) -> dict[str, Array]:
        """The columns of `points` by name, with draws last."""
        found, first = {}, 0
        for name, prior in self.layout.free.items():
            last = first + len(listed(prior))
            found[name] = points[:, first] if isinstance(prior, Prior) else points[:, first:last].T
            first = last
        return found

    def evaluate(self, points: Array, latent: dict[str, Array] | None = None) -> Evaluated:
        """The stock at each point, with its unnormalised log posterior as the `finite_total`.

        This is the sampling form's density in NumPy, less that of the noise.
        """
        s = Evaluated(len(points), self.split(points), latent or {})
        s.centred = self.centred
        with np.errstate(all="ignore"):
            self.run(s)
            self.problem.observe(s)
        return s

    def starts(self, chains: int, prior: Sample, rng: np.random.Generator) -> dict[str, Array]:
        """Unconstrained starting values, by chain: each the best of its own share of trials."""
        trials = 256 * chains
        for _ in range(200):
            points, latent = self.spread(trials, rng), dict[str, Array]()
            if self.centred:
                points, latent = self._like(prior[rng.integers(len(prior), size=trials)], points)
            self._guess(points, rng)
            s = self.evaluate(points, latent)
            scores = s.finite_total
            if np.isfinite(scores).any():
                break
        else:
            raise nothing_viable(self.problem, 200 * trials)
        best = scores.reshape(chains, -1).argmax(axis=1) + 256 * np.arange(chains)
        best = np.where(np.isfinite(scores[best]), best, scores.argmax())
        starts = self.split(points[best]) | {
            n: s.sample.latent[n][:, best] for n in self.layout.flats
        }
        # nutpie refuses a start at which any element of the gradient is exactly zero.
        return {name: rng.normal(start.T, 1e-9) for name, start in starts.items()}

    def _guess(self, points: Array, rng: np.random.Generator) -> None:
        """Move the points to near the problem's guesses."""
        for name, column in self.split(points).items():
            if name in self.problem.guesses:
                each = listed(self.layout.free[name])
                ends = np.transpose([prior.ppf([0.001, 0.999]) for prior in each])
                guess = unconstrain(np.clip(self.problem.guesses[name], *ends), *supports(each))
                column[...] = rng.normal(guess[:, None], 0.1, (len(each), len(points)))

    def _like(self, trial: Sample, points: Array) -> tuple[Array, dict[str, Array]]:
        """`points` moved to the draws in `trial`, wherever those have a value; and their noise."""
        s, latent = Replayed(self.problem, trial), dict(trial.latent)
        for name, column in self.split(points).items():
            values = (trial.values | trial.latent).get(name)
            if values is not None:
                bounds = (bound[:, None] for bound in supports(listed(self.layout.free[name])))
                column[...] = unconstrain(values, *bounds).reshape(column.shape)
        with np.errstate(invalid="ignore"):  # a draw may not survive an interim catch
            for term in self.problem.terms:
                latent |= term.plausible(s)
        return points, {name: latent[name] for name in self.layout.flats if name in latent}


def _identifies(s: Replayed, weights: Array, bracket: Array) -> bool:
    """Whether solving from the level gives back the K of all but one draw in 500."""
    u = 1 / s.K
    level = s.population.level(u, weights)
    high, low = (s.population.level(end, weights) for end in bracket)
    again, _ = s.population.solve(level, weights, bracket)
    return bool(np.mean((np.abs(again / u - 1) < 1e-6) & (low <= level) & (level <= high)) >= 0.998)
