"""Indices as real ones are: each follows a power of biomass, and its catchability wanders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_cmo._runtime.types import Tensor
from bayes_cmo.distributions import Fixed, Prior
from bayes_cmo.terms._index_rows import Rows
from bayes_cmo.terms._knots import Knots
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class CurveRows(Rows):
    """An index is q times a `power` of B/B_MSY on the curve, so q is its value at B_MSY.

    A survey during the year after the last catch is taken to be from that year's start.
    """

    power: float = 1.0

    @cached_property
    def time(self) -> np.ndarray:
        return self.table["time"].to_numpy(float) * (self.year <= self.stock.year[-1])

    def expected(self, s: Scope) -> Tensor:
        b = s.log_b_bmsy[s.data("index_position", self.position)]
        after = s.log_b_bmsy[s.data("index_next_position", self.position + (self.time > 0))]
        seen = b + s.column("index_time", self.time) * (after - b)
        return s.data("index_exponent", self.power) * seen + self.drift(s)


@dataclass(frozen=True, eq=False, kw_only=True)
class QWalk(Term):
    """Each index's log q is a random walk of the yearly SD `sd`, straight between knots."""

    rows: CurveRows
    sd: float

    @property
    def active(self) -> bool:
        return bool(self.rows.series)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return {"index_power": Fixed(self.rows.power), "q_walk": Fixed(self.sd)}

    @cached_property
    def knots(self) -> Knots:
        """Where the walks bend."""
        return Knots.of(self.rows.series_of, self.rows.position)

    def act(self, s: Scope) -> None:
        knots = self.knots
        sd = s.column("knot_sd", self.sd * np.sqrt(knots.years))
        total = (sd * s.noise("q_steps", like=sd)).cumsum(axis=0)
        first = np.flatnonzero(knots.is_first)

        def change(s: Scope, rows: Rows) -> Tensor:
            start = total[s.data("first_knot", first[rows.series_of])]
            if rows is not self.rows:  # a forecast, from where each walk ended
                return total[np.append(first[1:], len(knots.years)) - 1] - start
            before, after = (
                total[s.data("knot_before", knots.before)],
                total[s.data("knot_after", knots.after)],
            )
            return before + s.column("knot_share", knots.share) * (after - before) - start

        s.catchability += (change,)
