"""Evidence that is a lognormal estimate of biomass, B/K or F in one year."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

import numpy as np

from bayes_cmo._runtime.errors import InputError, number, whole
from bayes_cmo.data import Stock
from bayes_cmo.terms._evidence import Piece
from bayes_cmo.terms._guide import Guide, Sighting
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import LogLinear, Prediction, Term


@dataclass(frozen=True)
class Estimate(Piece):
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

    def _check(self, stock: Stock) -> None:
        if self._powers[2]:
            self._check_fished(stock, [self.year])
        if not stock.year[0] <= self.year <= stock.year[-1] + 1:
            raise InputError(f"{self} is outside {stock.year[0]} to {stock.year[-1] + 1}.")

    def _until(self, last: int) -> Self | None:
        return self if self.year <= last else None

    @classmethod
    def _term(cls, stock: Stock, pieces: Sequence[Piece]) -> Term:
        return Estimates(stock=stock, pieces=[p for p in pieces if isinstance(p, Estimate)])


class Biomass(Estimate):
    """Absolute biomass at the start of `year`, in the unit of the catch. `sd` is about its CV."""

    _powers = (1, 1, 0)


class BK(Estimate):
    """B/K at the start of `year`. `sd` is about its CV."""

    _powers = (1, 0, 0)


class F(Estimate):
    """Catch over biomass in `year`; for an instantaneous rate f, give 1 - exp(-f)."""

    _powers = (-1, -1, 1)


@dataclass(frozen=True, eq=False)
class Estimates(Term):
    """The likelihood of all a model's estimates, as one vector so that they compile once."""

    _: KW_ONLY
    stock: Stock
    pieces: Sequence[Estimate]

    @property
    def observes(self) -> bool:
        return True

    def predict(self, s: Scope) -> Prediction:
        at = np.array([one.year - self.stock.year[0] for one in self.pieces])
        of_b_k, of_K, of_catch = np.array([one._powers for one in self.pieces], float).T.copy()
        # Where catch plays no part, any year with a positive catch will do.
        fished = s.data(
            "evidence_catch_position", np.where(of_catch, at, self.stock.catch.argmax())
        )
        expected = (
            s.column("power_of_b_k", of_b_k) * s.xp.log(s.b_k[s.data("evidence_position", at)])
            + s.column("power_of_K", of_K) * s.xp.log(s.K)
            + s.column("power_of_catch", of_catch) * s.xp.log(s.catch[fished])
        )
        variance = s.column("evidence_variance", np.array([one.sd**2 for one in self.pieces]))
        observed = np.log([one.value for one in self.pieces])
        return Prediction("log_evidence", "estimate", observed, expected, variance)

    def sketch(self, s: Scope, guide: Guide) -> None:
        for one in self.pieces:
            at, (of_b_k, of_K, of_catch) = one.year - self.stock.year[0], one._powers
            catch = self.stock.catch[at] if of_catch else 1.0
            seen = (np.log(one.value / catch) - of_K * np.log(s.K)) / of_b_k
            guide.sightings.append(Sighting(np.array([at]), seen[None], np.array([[one.sd**2]])))

    def log_linear(self) -> list[LogLinear]:
        found = []
        for one in self.pieces:
            at, (of_b_k, of_K, of_catch) = int(one.year - self.stock.year[0]), one._powers
            value = np.log(one.value / (self.stock.catch[at] if of_catch else 1.0))
            found.append(LogLinear(b_k={at: of_b_k}, K=of_K, value=value, sd=one.sd))
        return found
