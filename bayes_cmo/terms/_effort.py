"""Evidence from fishing effort."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from bayes_cmo._runtime.errors import InputError, number, whole
from bayes_cmo.data import Stock
from bayes_cmo.terms._evidence import Piece


@dataclass(frozen=True)
class Effort(Piece):
    """Fishing effort in two or more years, to which F is proportional with lognormal error.

    That is the same as using catch over effort as an index, and it is fitted as one, under `name`.
    """

    by_year: Mapping[int, float]
    name: str = "effort"

    def __post_init__(self) -> None:
        by_year = {
            whole("Effort's year", year, least=-1e6): number(f"Effort in {year}", value, above=0)
            for year, value in dict(self.by_year).items()
        }
        if len(by_year) < 2:
            raise InputError("Effort is needed in at least two years, since its scale is unknown.")
        object.__setattr__(self, "by_year", by_year)

    def _check(self, stock: Stock) -> None:
        self._check_fished(stock, list(self.by_year))

    def _until(self, last: int) -> Self | None:
        years = {year: value for year, value in self.by_year.items() if year <= last}
        return replace(self, by_year=years) if len(years) > 1 else None

    def _series(self, stock: Stock) -> dict[str, pd.Series]:
        return {self.name: (pd.Series(stock.catch, stock.year) / pd.Series(self.by_year)).dropna()}
