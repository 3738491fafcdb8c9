"""The observations of a model's indices, and the biomass that each of them saw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.terms._scope import Scope


@dataclass(frozen=True, eq=False)
class Rows:
    """`table` is like `Stock.observations`, with one series after another.

    Within a year, log biomass moves in a straight line to the next year's. In the year after the
    last catch it heads for what `interim_catch` would leave, with no process error.
    """

    stock: Stock
    table: pd.DataFrame
    interim_catch: float | None = None

    @cached_property
    def series(self) -> list[str]:
        """The names of the indices."""
        return list(dict.fromkeys(self.table["series"].tolist()))

    @cached_property
    def series_of(self) -> Array:
        """The position in `series` of each observation's index."""
        return pd.factorize(self.table["series"])[0]

    @cached_property
    def size(self) -> Array:
        """The number of observations in each series."""
        return np.bincount(self.series_of).astype(float)

    @cached_property
    def year(self) -> Array:
        """Each observation's year."""
        return self.table["year"].to_numpy(int)

    @cached_property
    def time(self) -> Array:
        """The share of that year that had passed."""
        return self.table["time"].to_numpy(float)

    @cached_property
    def log_index(self) -> Array:
        """The log of each observation."""
        return np.log(self.table["index"].to_numpy(float))

    @cached_property
    def se(self) -> Array:
        """Each observation's own SE."""
        return self.table["se"].to_numpy(float)

    @cached_property
    def position(self) -> Array:
        """The position of each observation's year."""
        return self.year - self.stock.year[0]

    @property
    def labels(self) -> dict[str, Array]:
        """Each observation's series and year."""
        return {"series": np.array(self.series)[self.series_of], "year": self.year}

    @property
    def needs_interim(self) -> bool:
        """Whether any observation comes after the start of the year that has no catch."""
        return bool(((self.year > self.stock.year[-1]) & (self.time > 0)).any())

    def which(self, s: Scope) -> Tensor:
        """`series_of`, as data."""
        return s.data("index_series", self.series_of)

    def total(self, s: Scope, values: Tensor) -> Tensor:
        """The sum over each series' observations."""
        which, size = self.which(s), s.column("series_size", self.size)
        if isinstance(values, np.ndarray):
            ends = np.cumsum(self.size).astype(int)
            return np.array([part.sum(axis=0) for part in np.split(values, ends[:-1])])
        return size.zeros_like()[which].inc(values)

    def drift(self, s: Scope) -> Tensor:
        """What other terms add to log q at each observation."""
        return sum(change(s, self) for change in s.catchability)

    def expected(self, s: Scope) -> Tensor:
        """The log of each index, less its series' log q."""
        xp, b_k, position = s.xp, s.b_k, s.data("index_position", self.position)
        logs = xp.log(s.K * b_k[position])
        if self.needs_interim:
            taken = s.data("interim_catch", float(self.interim_catch or 0)) / s.K
            b_k = xp.concatenate([b_k, b_k[-1:] + s.population.surplus(b_k[-1:]) - taken])
        if self.time.any():
            after = b_k[s.data("index_next_position", self.position + (self.time > 0))]
            logs = logs + s.column("index_time", self.time) * (xp.log(s.K * after) - logs)
        return logs + self.drift(s) if s.catchability else logs


@dataclass(frozen=True, eq=False)
class SelectedRows(Rows):
    """Observations of the biomass that the gear selects, in a model with ages."""

    def expected(self, s: Scope) -> Tensor:
        logs = s.xp.log(s.selected)
        seen = logs[s.data("index_position", self.position)]
        if self.time.any():
            after = np.minimum(self.position + 1, len(self.stock.year))
            seen = seen + s.column("index_time", self.time) * (
                logs[s.data("index_next_position", after)] - seen
            )
        return seen + self.drift(s) if s.catchability else seen
