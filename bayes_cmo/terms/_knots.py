"""The years at which an index's catchability may bend."""

from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.types import Array

#: The most years between two knots.
SPACING = 6


@dataclass(frozen=True)
class Knots:
    """Evenly spaced from each series' first year to its last, series after series.

    Attributes
    ----------
    position, is_first, years
        Each knot's position in years, whether it starts a series, and the years since the last.
    before, after, share
        For each value of an index, the knots on either side and how far it is between them.
    """

    position: Array
    is_first: Array
    years: Array
    before: Array
    after: Array
    share: Array

    @classmethod
    def of(cls, series: Array, position: Array) -> "Knots":
        """The knots for values of these series at these positions."""
        knots, starts, place = list[float](), list[int](), np.zeros(len(series))
        for one in np.unique(series):
            own = position[series == one]
            spans = -(-np.ptp(own) // SPACING)
            place[series == one] = len(knots) + (own - own.min()) * spans / max(np.ptp(own), 1)
            starts.append(len(knots))
            knots += np.linspace(own.min(), own.max(), spans + 1).tolist()
        is_first = np.isin(np.arange(len(knots)), starts)
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        years = np.where(is_first, 0.0, np.diff(knots, prepend=0.0))
        return cls(np.array(knots), is_first, years, before, after, place - before)
