"""A model as every engine takes it: a stock and its terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology.dynamics import reference_points
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, Prior
from bayes_cmo.results import Sample
from bayes_cmo.terms import Growth, Limits, Scope, Size, Start, Term

#: The order in which priors are listed, before those of other terms.
_LEADING = ("r", "F_MSY", "K", "MSY", "p", "initial_b_k", "final_b_k")


@dataclass(frozen=True)
class Problem:
    """The four terms that every model has, and any `others`.

    B/K is held to `ceiling`.
    """

    stock: Stock
    growth: Growth
    start: Start
    size: Size
    limits: Limits
    others: tuple[Term, ...] = ()
    ceiling: float = np.inf

    #: The points in each of an integration's first batches.
    batch: ClassVar[int] = 4096

    @property
    def low_biomass(self) -> float:
        """The B/K below which production shrinks in proportion."""
        return self.growth.low_biomass

    @property
    def kept(self) -> dict[str, str]:
        """The coordinates that a fit must keep if it is to be replayed, with their dimensions."""
        return {}

    @property
    def guesses(self) -> Mapping[str, Array]:
        """Where a sampler should start any parameters whose priors are no guide."""
        return {}

    @property
    def every_term(self) -> tuple[Term, ...]:
        """The terms, including those that are switched off."""
        return self.growth, self.start, self.size, self.limits, *self.others

    @cached_property
    def terms(self) -> list[Term]:
        """The terms that are in use."""
        return [term for term in self.every_term if term.active]

    @property
    def years(self) -> int:
        """The number of catch years."""
        return len(self.stock.year)

    @property
    def observed(self) -> bool:
        """Whether there is a likelihood."""
        return any(term.observes for term in self.terms)

    @property
    def state_space(self) -> bool:
        """Whether yearly B/K is a state to estimate."""
        return any(term.has_states for term in self.terms)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The priors of single numbers, by name."""
        found = {n: p for t in self.terms for n, p in t.priors.items() if isinstance(p, Prior)}
        return {name: found[name] for name in _LEADING if name in found} | found

    @cached_property
    def by_series(self) -> dict[str, Mapping[str, Prior]]:
        """The priors that each index has one of."""
        return {n: p for t in self.terms for n, p in t.priors.items() if not isinstance(p, Prior)}

    @property
    def every_prior(self) -> dict[str, Prior]:
        """Both kinds, by the name that the quantity has in a fit's summary."""
        each = self.by_series.items()
        return self.priors | {f"{n}[{series}]": p for n, own in each for series, p in own.items()}

    @property
    def shown_priors(self) -> dict[str, Prior]:
        """Every prior, after those that they amount to for other quantities."""
        return {n: p for t in self.terms for n, p in t.implied_priors.items()} | self.every_prior

    @property
    def series(self) -> list[str]:
        """The names of the indices."""
        return list(next(iter(self.by_series.values()), ()))

    @cached_property
    def fixed(self) -> list[str]:
        """The parameters that a fit's draws leave out, since they never vary."""
        found = [name for name, prior in self.priors.items() if isinstance(prior, Fixed)]
        found += [
            name
            for name, own in self.by_series.items()
            if all(isinstance(prior, Fixed) for prior in own.values())
        ]
        return [name for name in found if name not in ("r", "K", "final_b_k", "q", "MSY", "F_MSY")]

    def with_terms(self, change: Callable[[Any], Any]) -> "Problem":
        """The problem with `change` applied to each term in use."""
        return replace(
            self,
            growth=change(self.growth),
            start=change(self.start),
            size=change(self.size),
            limits=change(self.limits),
            others=tuple(change(term) for term in self.others if term.active),
        )

    def with_priors(self, **priors: Prior) -> "Problem":
        """The problem with some priors changed."""
        return self.with_terms(lambda term: term.with_priors(priors))

    def reference_points(self, values: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """MSY, B_MSY and F_MSY, from arrays of r, K and p."""
        return reference_points(values["r"], values["K"], values["p"], np, self.low_biomass)

    def begin(self, s: Scope) -> None:
        """Make the scope's population from the priors: everything but K."""
        self.populate(s, *self.growth.variables(s), self.start.variable(s))

    def populate(self, s: Scope, r: Tensor, p: Tensor, start: Tensor) -> Any:
        """The population under the reported catches, once each term has acted on it."""
        s.catchability = ()
        s.r, s.p, s.start, s.catch = r, p, start, s.column("reported_catch", self.stock.catch)
        for term in self.terms:
            term.act(s)
        self.repopulate(s)
        return s.population

    def repopulate(self, s: Scope) -> None:
        """Make the population from the scope's inputs as they now are."""
        s.populate(self.low_biomass, self.ceiling, isinstance(self.growth.p, Fixed))

    def misfit(self, s: Scope, sample: Sample) -> Tensor:
        """How far each year of some replayed draws is from what the dynamics would make it."""
        if "process_deviation" in sample.by_year:
            s.shock = np.exp(sample.by_year["process_deviation"])
        self.repopulate(s)
        return s.population.b_k(s.K) - s.b_k

    def weigh(self, s: Scope) -> None:
        """Apply what the terms ask of a trajectory before anything is observed."""
        for term in self.terms:
            term.weigh(s)

    def observe(self, s: Scope) -> None:
        """Apply the likelihood."""
        for term in self.terms:
            term.observe(s)
