"""What a trajectory must keep to if it is to count as possible."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, number, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Uniform, checked
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term

type Ranges = Mapping[int, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Limits(Term):
    """In each year, lower < B/K <= upper, and biomass is at least `least`."""

    interim_b_k: Ranges
    _: KW_ONLY
    lower: Array
    upper: Array
    least: Array

    @classmethod
    def of(
        cls,
        stock: Stock,
        *,
        alive_until: int | None = None,
        most_b_k: float = np.inf,
        interim_b_k: Ranges | None = None,
        max_harvest: float | None = None,
    ) -> "Limits":
        """Biomass is positive up to the position `alive_until`, by default after the last catch.

        `max_harvest` caps catch over the next year's biomass.
        """
        years, first, ranges = len(stock.year), int(stock.year[0]), {}
        alive = np.arange(years + 1) <= (years if alive_until is None else alive_until)
        lower, upper = np.where(alive, 0.0, -1.0), np.full(years + 1, float(most_b_k))
        for year, span in (interim_b_k or {}).items():
            year = whole("interim_b_k's year", year, least=first, most=first + years)
            prior = checked(span, f"interim_b_k in {year}", most=1)
            if not isinstance(prior, Uniform):
                raise InputError(f"interim_b_k in {year} must be a (low, high) range.")
            # The lower limit is exclusive, and a range includes its ends.
            lower[year - first], upper[year - first] = prior.lower * (1 - 1e-12), prior.upper
            ranges[year] = prior.support
        least = np.zeros(years + 1)
        if max_harvest is not None and max_harvest != np.inf:
            least[1:] = stock.catch / number("max_harvest", max_harvest, above=0)
        return cls(ranges, lower=lower, upper=upper, least=least)

    def cut(self, stock: Stock) -> dict[str, Any]:
        last = stock.year[-1]
        return {"interim_b_k": {y: span for y, span in self.interim_b_k.items() if y <= last}}

    def weigh(self, s: Scope) -> None:
        s.require("viable", self.lower, self.upper, self.least)
