"""Evidence of fishing pressure over some years, as ages and lengths give it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

import numpy as np

from bayes_cmo._runtime.errors import InputError, number, whole
from bayes_cmo.biology.dynamics import reference_points
from bayes_cmo.data import Stock
from bayes_cmo.results import Finding, caution
from bayes_cmo.terms._evidence import Piece
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import LogLinear, Prediction, Term

#: Added before taking logs, since no sample can tell light fishing from none.
PRESSURE_FLOOR = 0.3
#: Beyond this many scales, a larger miss of heavy-tailed evidence pulls less.
_CONFLICT = 2.0


@dataclass(frozen=True)
class Pressure(Piece):
    """Mean F/F_MSY over the `span` years before `year`, which the fish of that year lived through.

    `sd` is the SD of log(`value` + 0.3). The `evidence` method of each result in
    `bayes_cmo.indicators` makes one, with its method's measured error and its `warnings`.
    """

    year: int
    value: float
    sd: float
    span: int = 5
    source: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "year", whole("Pressure's year", self.year, least=-1e6))
        object.__setattr__(
            self, "value", number("Pressure's value", self.value, above=-PRESSURE_FLOOR)
        )
        object.__setattr__(self, "sd", number("Pressure's sd", self.sd, above=0))
        object.__setattr__(self, "span", whole("Pressure's span", self.span))
        object.__setattr__(self, "warnings", tuple(map(str, self.warnings)))

    def __repr__(self) -> str:
        source = f", from {self.source}" if self.source else ""
        return (
            f"Pressure({self.year}, {self.value:.3g}, sd={self.sd:.2g}, span={self.span}{source})"
        )

    def _check(self, stock: Stock) -> None:
        if not stock.year[0] < self.year <= stock.year[-1] + 1:
            raise InputError(f"{self} is outside {stock.year[1]} to {stock.year[-1] + 1}.")

    def _until(self, last: int) -> Self | None:
        return self if self.year <= last else None

    @classmethod
    def _term(cls, stock: Stock, pieces: Sequence[Piece]) -> Term:
        own, notes = [p for p in pieces if isinstance(p, Pressure) and type(p) is cls], []
        for piece in own:
            notes += [caution("evidence", text) for text in piece.warnings]
            catch = stock.catch[stock.year < piece.year][-2 * max(piece.span, 2) :]
            early, late = (
                (part.mean() for part in np.array_split(catch, 2)) if len(catch) > 1 else (1, 1)
            )
            if max(early, late) > 2 * min(early, late):
                text = (
                    f"The catch more than {'doubled' if late > early else 'halved'} in the years "
                    f"before {piece.year}, so that year's ages and lengths had not caught up with "
                    "the fishing. Set the answer beside one without this evidence."
                )
                notes.append(caution("evidence", text))
        kind = LengthPressures if cls is LengthPressure else Pressures
        return kind(stock=stock, pieces=own, notes=tuple(notes))


class LengthPressure(Pressure):
    """The same from lengths, which can be wildly wrong. Its error is Student's t, of scale `sd`."""


@dataclass(frozen=True, eq=False)
class Pressures(Term):
    """The likelihood of all a model's estimates of pressure."""

    _: KW_ONLY
    stock: Stock
    pieces: Sequence[Pressure]

    _name: ClassVar[str] = "pressure"
    _degrees: ClassVar[float | None] = None

    @property
    def observes(self) -> bool:
        return True

    def predict(self, s: Scope) -> Prediction:
        ago = np.array([one.year - self.stock.year for one in self.pieces])
        lived = (ago > 0) & (ago <= np.array([[one.span] for one in self.pieces]))
        weights = s.data(f"{self._name}_weights", lived / lived.sum(axis=1, keepdims=True))
        if s.pressure is None:
            harvest = s.catch / s.K / s.xp.maximum(s.b_k[:-1], 1e-9)
            pressure = weights @ harvest / reference_points(s.r, s.K, s.p, s.xp)["F_MSY"]
        else:
            pressure = weights @ s.pressure
        variance = s.column(f"{self._name}_variance", np.array([one.sd**2 for one in self.pieces]))
        observed = np.log([one.value + PRESSURE_FLOOR for one in self.pieces])
        expected = s.xp.log(pressure + PRESSURE_FLOOR)
        return Prediction(
            f"log_{self._name}", self._name, observed, expected, variance, self._degrees
        )

    def log_linear(self) -> list[LogLinear]:
        found = []
        for one in self.pieces:
            lived = np.flatnonzero(
                (self.stock.year < one.year) & (self.stock.year >= one.year - one.span)
            )
            catch = self.stock.catch[lived].mean()
            # Light fishing cannot be told from none, so then there is nothing to aim at.
            if one.value > PRESSURE_FLOOR and catch > 0:
                years = set(lived[[0, len(lived) // 2, -1]].tolist())
                b_k, sd = (
                    dict.fromkeys(years, -1 / len(years)),
                    one.sd * (1 + PRESSURE_FLOOR / one.value),
                )
                value = np.log(one.value / catch)
                found.append(
                    LogLinear(b_k=b_k, K=-1, F_MSY=-1, value=value, sd=np.hypot(1.5 * sd, 0.05))
                )
        return found


@dataclass(frozen=True, eq=False)
class LengthPressures(Pressures):
    """Those from lengths. Their tails let the rest of the data overrule one."""

    _name = "length_pressure"
    _degrees = 4.0

    def log_linear(self) -> list[LogLinear]:
        return []

    def conflicts(self, replayed: Callable[[], Scope]) -> list[Finding]:
        seen, found = self.predict(replayed()), []
        for one, expected in zip(self.pieces, np.median(seen.expected, axis=1), strict=True):
            miss = (np.log(one.value + PRESSURE_FLOOR) - expected) / one.sd
            if abs(miss) > _CONFLICT:
                text = (
                    f"The lengths of {one.year} point to far "
                    f"{'heavier' if miss > 0 else 'lighter'} fishing than all else does, and so "
                    "count for little. Check L_inf, whether the sexes differ in size, and whether "
                    "the gear misses large fish."
                )
                found.append(caution("evidence", text))
        return found
