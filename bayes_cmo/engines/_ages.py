"""Models with ages, as every engine takes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology import AgeTable, ages
from bayes_cmo.engines._arrays import Arrays, Replayed
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample
from bayes_cmo.terms import Scope, Term

#: The variance of a log q with a flat prior.
_DIFFUSE = 1e6


@dataclass(frozen=True, kw_only=True)
class DelayProblem(Problem):
    """DB-SRA. One of `others` makes the population, in place of `growth`."""

    @property
    def every_term(self) -> tuple[Term, ...]:
        return self.start, self.size, self.limits, *self.others

    def begin(self, s: Scope) -> None:
        s.catchability, s.catch = (), s.column("reported_catch", self.stock.catch)
        s.start = self.start.variable(s)
        self._act(s)

    def _act(self, s: Scope) -> None:
        for term in self.terms:
            term.act(s)

    def repopulate(self, s: Scope) -> None:
        pass

    def future(self, sample: Sample, noisy: bool, rng: np.random.Generator) -> ages.Future:
        """Some draws after their last catch, to be projected."""
        s = Replayed(self, sample)
        return s.population.future(s.K)


@dataclass(frozen=True, kw_only=True)
class AgeProblem(DelayProblem):
    """An age-structured model.

    Selectivity is estimated at the length classes' `middles` through `key`, if there are any.
    """

    table: AgeTable
    key: Array
    middles: Array
    first_guesses: Mapping[str, Array] = field(default_factory=dict)

    batch = 512  # each point costs more

    @property
    def guesses(self) -> Mapping[str, Array]:
        return self.first_guesses

    def _act(self, s: Scope) -> None:
        s.traits, s.fishing = ages.Traits(M=None, steepness=None, start=s.start), s.catch
        s.luck = s.column("even_recruitment", np.ones(self.years + 1))
        super()._act(s)
        kind = ages.AgePopulation if s.xp is np else ages.SymbolicAges
        s.population = kind(
            traits=s.traits,
            life=s.data("life", self.table.rows),
            key=s.data("selectivity_key", self.key),
            middles=s.data("selectivity_lengths", self.middles),
            shares=s.data("sexes", self.table.shares),
            luck=s.luck,
            fishing=s.fishing,
            free=s.data("fishing_is_free", float(s.fishing is not s.catch)),
        )
        points = s.population.points
        s.r, s.p, _ = (s.record(name, points[name]) for name in ("r", "p", "F_MSY"))

    def reference_points(self, values: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """F_MSY is a share of the selected biomass, and so not MSY over B_MSY."""
        return super().reference_points(values) | {"F_MSY": values["F_MSY"]}

    def future(self, sample: Sample, noisy: bool, rng: np.random.Generator) -> ages.Future:
        s = Replayed(self, sample)
        sd = s.sample.values.get("recruitment_sd", np.zeros(len(sample)))
        return s.population.future(s.K, sd * noisy, rng)


def one_step_residuals(problem: AgeProblem, sample: Sample) -> pd.DataFrame:
    """Those of the indices, with the parameters at their medians.

    The log indices are taken to be linear in recruitment about its fitted values. They are then
    jointly normal, and a Cholesky factor in order of time gives each one's miss.
    """
    fitted = sample.by_year.get("recruitment_deviation", np.zeros((problem.years + 1, 1)))
    centre, step = np.median(fitted, axis=1), 1e-5
    s = Arrays(len(centre) + 1)
    for name, values in sample.values.items():
        s.sample.values[name] = np.median(values, axis=-1, keepdims=True) * np.ones(s.count)
    s.sample.by_year["b_k"] = np.ones((len(centre), s.count))
    s.sample.by_year["recruitment_deviation"] = centre[:, None] + step * np.eye(s.count)[1:]
    s = Replayed(problem, s.sample)
    seen = next(own for t in problem.terms if (own := t.predict(s)) and own.name == "log_index")
    slopes = (seen.expected[:, 1:] - seen.expected[:, :1]) / step
    sd = s.sample.values.get("recruitment_sd", [0.0])[0]
    table = pd.DataFrame(seen.coords).assign(
        residual=seen.observed - seen.expected[:, 0] + slopes @ centre
    )
    series, order = table["series"].to_numpy(), np.argsort(table["year"].to_numpy(), kind="stable")
    covariance = sd**2 * slopes @ slopes.T + np.diag(seen.variance[:, 0])
    covariance += _DIFFUSE * (series[:, None] == series)
    factor = np.linalg.cholesky(covariance[np.ix_(order, order)])
    table.loc[order, "residual"] = np.linalg.solve(factor, table["residual"].to_numpy()[order])
    return table[table.duplicated("series")].reset_index(drop=True)
