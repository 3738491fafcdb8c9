"""Observations besides an index (Zhou 2018, "Caveats")."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from bayes_cmo._errors import InputError, number, whole
from bayes_cmo._records import Record


@dataclass(frozen=True)
class Estimate(Record):
    """A lognormal estimate in one year; `sd` is the SD of its log, which is about its CV."""

    year: int
    value: float
    sd: float

    #: The quantity is the product of B/K, K and the catch to these powers.
    _powers: ClassVar[tuple[int, int, int]]

    def __post_init__(self) -> None:
        name = type(self).__name__
        object.__setattr__(self, "year", whole(f"{name}'s year", self.year, least=-1e6))
        object.__setattr__(self, "value", number(f"{name}'s value", self.value, above=0))
        object.__setattr__(self, "sd", number(f"{name}'s sd", self.sd, above=0))


class Biomass(Estimate):
    """Absolute biomass at the start of `year`, in the unit of the catch. `sd` is about its CV."""

    _powers = (1, 1, 0)


class BK(Estimate):
    """B/K at the start of `year`. `sd` is about its CV."""

    _powers = (1, 0, 0)


class F(Estimate):
    """Catch over biomass in `year`; for an instantaneous rate f, give 1 - exp(-f)."""

    _powers = (-1, -1, 1)


@dataclass(frozen=True)
class Effort(Record):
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


type Evidence = Estimate | Effort
