"""Where each of a stock's unknowns goes, and its data as the kernels take them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines.fishery._system import (
    B_ERROR,
    MSY_ERROR,
    TRUE_RATE,
    USUAL,
    WIDTH,
    YIELD,
    Data,
)
from bayes_cmo.terms import Knots


class Line(NamedTuple):
    """A normal observation of a sum of unknowns, whose `weights` are by place."""

    weights: Mapping[int, float]
    value: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class Places:
    """A stock with `years` of catch, and the values of its indices, series after series.

    Each value has its `series`, its year's `position` and its `time` in that year. `drifting` are
    the series whose drift is unknown.
    """

    years: int
    series: Array
    position: Array
    time: Array
    drifting: Sequence[int] = field(default=())

    @cached_property
    def knots(self) -> Knots:
        """The years at which each index's q is a parameter."""
        return Knots.of(self.series, self.position)

    @cached_property
    def _order(self) -> Array:
        when = np.concatenate([np.arange(self.years + 1), self.knots.position + 1.5])
        return when.argsort(kind="stable").argsort()

    @property
    def state(self) -> Array:
        """The place of each year's log biomass."""
        return self._order[: self.years + 1]

    @property
    def log_q(self) -> Array:
        """The place of each knot."""
        return self._order[self.years + 1 :]

    @property
    def drift(self) -> dict[int, int]:
        """The place of each unknown drift, by series."""
        return {one: len(self._order) + at for at, one in enumerate(self.drifting)}

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self._order) + len(self.drifting) - USUAL

    def means(self, values: Array) -> Array:
        """Each series' mean."""
        return np.bincount(self.series, values) / np.bincount(self.series)

    def log_b_bmsy(self, position: int) -> dict[int, float]:
        """The weights that give a year's true log B/B_MSY."""
        return {int(self.state[position]): 1.0, B_ERROR: -1.0}

    def log_biomass(self, position: int) -> dict[int, float]:
        """The weights that give a year's log biomass, which is B/B_MSY times MSY over F_MSY."""
        return self.log_b_bmsy(position) | {YIELD: 1.0, MSY_ERROR: 1.0, TRUE_RATE: -1.0}

    def contrasts(self, now: int) -> Array:
        """The weights of four logs: B/B_MSY, and F/F_MSY over catch, at `now`; MSY; and the change
        in biomass from then to the last catch year."""
        found = np.zeros((4, self.size))
        found[0, [self.state[now], B_ERROR]], found[2, [YIELD, MSY_ERROR]] = (1, -1), 1
        found[1] = -found[0] - found[2]
        np.add.at(found[3], self.state[[now, self.years - 1]], (-1, 1))
        return found

    def data(
        self,
        catch: Array,
        counted: Array,
        log_index: Array,
        se: Array,
        *,
        doubt: Array | None = None,
        lines: Sequence[Line] = (),
        scales: Array | None = None,
    ) -> Data:
        """The stock as `Data`, which says what these are."""
        knots, count = self.knots, len(np.unique(self.series))
        drift = np.array([self.drift.get(one, -1) for one in range(count)], int)[self.series]
        biomass = self.state[self.position], self.state[self.position + (self.time > 0)]
        places = *biomass, self.log_q[knots.before], self.log_q[knots.after], drift, self.series
        since = self.position - knots.position[knots.is_first][self.series]
        # Each series is about its own mean, so that the first guess at its log q will do.
        log_index = log_index - self.means(log_index)[self.series]
        earlier = np.where(knots.is_first, -1, np.roll(self.log_q, 1))
        other_places, other_values = (
            np.zeros((len(lines), WIDTH), int),
            np.zeros((len(lines), WIDTH + 2)),
        )
        for k, line in enumerate(lines):
            other_places[k, : len(line.weights)] = list(line.weights)
            other_values[k, : len(line.weights)] = list(line.weights.values())
            other_values[k, WIDTH:] = line.value, line.sd**2
        return Data(
            catch=floats(catch),
            counted=np.flatnonzero(counted),
            doubt=floats(np.zeros(self.years) if doubt is None else doubt),
            state=self.state,
            index_places=np.ascontiguousarray(np.column_stack(places), np.int64),
            index_values=floats(np.column_stack([log_index, se**2, self.time, knots.share, since])),
            knots=np.ascontiguousarray(np.column_stack([self.log_q, earlier]), np.int64),
            knot_years=floats(knots.years),
            other_places=other_places,
            other_values=other_values,
            scales=floats(np.full((count, 2), np.nan) if scales is None else scales),
            size=self.size,
        )
