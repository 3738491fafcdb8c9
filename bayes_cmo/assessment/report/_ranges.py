"""Medians and ranges, with no more digits than the range supports."""

import math
from typing import NamedTuple

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.results import Fit, figure

#: The one level of range that the words and the figures use.
LEVEL = 0.9


class Range(NamedTuple):
    """A median, and the ends of its range."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: Array) -> "Range":
        shares = [0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2]
        return cls(*np.quantile(draws, shares, method="nearest").tolist())

    def _shown(self, value: float, most: float = 1.05) -> str:
        width = (self.high if math.isfinite(self.high) else self.median) - self.low
        if not math.isfinite(value):
            return "any amount"
        if not value or not 0 < width < math.inf:
            return figure(value) if value else "0"
        # The last digit is worth a quarter of the width at most, and `most` of the value.
        place = math.floor(math.log10(min(width / 4, most * value)))
        return f"{round(value, -place):,.{max(-place, 0)}f}"

    @property
    def ends(self) -> str:
        return f"{self._shown(self.low)} to {self._shown(self.high)}"

    def __str__(self) -> str:
        return f"{self._shown(self.median, 1 / 3)} ({self.ends})"


def ranges_of(fit: Fit) -> dict[str, Range]:
    """Those of status in the last catch year, and of MSY."""
    values = fit.quantities()
    return {name: Range.of(values[name]) for name in ("b_bmsy", "f_fmsy", "MSY")}
