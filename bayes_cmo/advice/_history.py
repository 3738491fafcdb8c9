"""What a stock's own catches and indices show, with no model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock, index_arrays
from bayes_cmo.distributions import PriorLike, as_prior
from bayes_cmo.learned.calibration import Signal

#: A stock has collapsed if its catch or its index is under this share of its height.
COLLAPSED = 0.2
#: It shows recovery once its index is this many times its lowest since.
RECOVERED = 1.5
#: An index with no value in this many last years no longer watches the stock.
STALE = 4


def recent_catch(catch: Array) -> float:
    """The mean of the last three, with the last taken as no more than the mean of the other two."""
    *earlier, last = catch[-3:]
    return float(np.mean([*earlier, min(last, np.mean(earlier))])) if earlier else float(last)


def _last_high(values: Array) -> int:
    return int(np.flatnonzero(values >= values.max() / 2)[-1])


@dataclass(frozen=True)
class History:
    """A stock, of which the first `free` years' catches did not follow advice.

    `q_drift` is the yearly growth of each index's catchability.
    """

    stock: Stock
    free: int
    q_drift: PriorLike | Mapping[str, PriorLike] = None

    @cached_property
    def recent(self) -> float:
        """The `recent_catch` before management."""
        return recent_catch(self.stock.catch[: self.free])

    @property
    def usual(self) -> float:
        """The mean catch of the 20 years before the last that did not follow advice."""
        return float(self.stock.catch[: max(self.free - 1, 1)][-20:].mean())

    @property
    def _drifts(self) -> Array | float:
        given = self.q_drift
        if given is None:
            return 0.0
        each = [given.get(n) if isinstance(given, Mapping) else given for n in self.stock.index]
        return np.array([0 if own is None else as_prior(own, "q_drift").median() for own in each])

    @cached_property
    def _indices(self) -> tuple[Array, Array | None]:
        """The logs of the indices less their drift, and their SEs, by year and series."""
        values, se = index_arrays(self.stock)
        rows = len(values) - np.isnan(values[-1]).all()  # a survey may follow the last catch
        logs = np.log(values) - np.log1p(self._drifts) * np.arange(len(values))[:, None]
        logs[:, np.isfinite(logs).sum(axis=0) < 2] = np.nan
        return logs[:rows], None if se is None else se[:rows]

    @cached_property
    def level(self) -> Array | None:
        """All the indices as one smooth series, by year. It is flat before they begin."""
        logs, se = self._indices
        signal = Signal.of(logs, len(logs), se)
        return (
            None
            if signal is None
            else np.exp(np.pad(signal.log_biomass, (signal.first, 0), "edge"))
        )

    @property
    def watched(self) -> bool:
        """Whether any index is up to date."""
        return bool(np.isfinite(self._indices[0][-STALE:]).any())

    def change_since(self, position: int) -> float:
        """The indices' last level over that in some year, or 1 if there are none."""
        return 1.0 if self.level is None else float(self.level[-1] / self.level[position])

    @cached_property
    def collapse(self) -> tuple[str, int] | None:
        """Whether the ``catch`` or the ``index`` shows a collapse, and when it was last high."""
        if self.level is not None and self.level[-1] < COLLAPSED * self.level.max():
            return "index", _last_high(self.level)
        means = np.convolve(self.stock.catch[: self.free], np.ones(3) / 3)[: self.free]
        if self.free > 3 and self.recent < COLLAPSED * means.max():
            return "catch", _last_high(means)
        return None

    @property
    def recovery(self) -> float:
        """The indices' last level over their lowest since a collapse began."""
        if self.level is None or self.collapse is None:
            return 1.0
        return float(self.level[-1] / self.level[self.collapse[1] :].min())

    def spans(self, years: int) -> bool:
        """Whether any one index is up to date, and also has a value in the first `years`."""
        seen = np.isfinite(self._indices[0])
        return bool((seen[:years].any(axis=0) & seen[-STALE:].any(axis=0)).any())
