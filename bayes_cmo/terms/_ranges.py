"""A user's own beliefs about B/K in some years, which multiply what a model says."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock
from bayes_cmo.distributions import (
    Fixed,
    Prior,
    PriorLike,
    Uniform,
    b_k_setting,
    log_moments,
    status_from_catch,
)
from bayes_cmo.terms._limits import Limits
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import LogLinear, Term


@dataclass(frozen=True, eq=False)
class Ranges(Term):
    """Beliefs about B/K in the first and the last catch year, and ranges by year."""

    initial_b_k: Prior | None
    final_b_k: Prior | None
    interim_b_k: Mapping[int, tuple[float, float]]
    _: KW_ONLY
    stock: Stock

    @classmethod
    def of(cls, stock: Stock, initial: PriorLike, final: PriorLike, interim: Any) -> "Ranges":
        """The term for a model's settings, or else for those that came with the stock."""

        def belief(name: str, given: PriorLike) -> Prior | None:
            if given is None and name not in stock.info:
                return None
            prior = b_k_setting(stock, name, given, lambda: None)
            if isinstance(prior, Fixed):
                return Uniform(
                    0.95 * prior.value, 1.05 * prior.value, source="within 5% of that given"
                )
            return prior

        years = Limits.of(
            stock, interim_b_k=stock.info.get("interim_b_k") if interim is None else interim
        )
        found = cls(
            belief("initial_b_k", initial),
            belief("final_b_k", final),
            years.interim_b_k,
            stock=stock,
        )
        if len(found.by_position) < len(found.priors) + len(found.interim_b_k):
            raise InputError(
                "interim_b_k has a year that initial_b_k or final_b_k is for. Keep one."
            )
        return found

    @property
    def active(self) -> bool:
        return bool(self.by_position)

    @cached_property
    def by_position(self) -> dict[int, Prior]:
        """Each belief, by the position of its year."""
        ends = {0: self.initial_b_k, len(self.stock.year) - 1: self.final_b_k}
        found = {
            year - int(self.stock.year[0]): Uniform(*span)
            for year, span in self.interim_b_k.items()
        }
        return {**found, **{at: prior for at, prior in ends.items() if prior is not None}}

    @property
    def positions(self) -> Array:
        """The positions of their years."""
        return np.array(list(self.by_position))

    def cut(self, stock: Stock) -> dict[str, Any]:
        last = stock.year[-1]
        changes: dict[str, Any] = {
            "interim_b_k": {y: s for y, s in self.interim_b_k.items() if y <= last}
        }
        if last < self.stock.year[-1] and self.final_b_k and not status_from_catch(self.final_b_k):
            changes["final_b_k"] = None  # it was a belief about a year that has been cut
        return changes

    def weigh(self, s: Scope) -> None:
        b_k = s.b_k[s.data("range_position", self.positions)]
        s.weigh(
            "in_range", s.log_density("range", list(self.by_position.values()), b_k).sum(axis=0)
        )

    def log_linear(self) -> list[LogLinear]:
        found = []
        for position, prior in self.by_position.items():
            # A range from near zero rules out nothing below, so it is wide on the log scale.
            mean, sd = log_moments(prior)
            found.append(LogLinear(b_k={position: 1.0}, value=mean - sd**2 / 2, sd=1.4 * sd))
        return found
