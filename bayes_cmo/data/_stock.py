"""One stock's catch history and abundance indices."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, warn, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.data._checks import (
    as_floats,
    checked_catches,
    checked_indices,
    checked_years,
    whole_years,
)

MAX_INDICES = 200
#: The fact in `Stock.info` that has each index's values from before the first catch, by year.
EARLIER = "earlier_index"
#: The fact that has the years whose catch was missing, and was interpolated.
FILLED = "interpolated_catch"
#: The fact, and the column of a file, that says how an index was standardised.
MADE = "index_method"


class Stock:
    """A catch history with any number of abundance indices. It cannot be changed once made.

    Arguments line up by position, whatever their pandas labels. Only a Series or DataFrame
    whose index is named ``year`` is aligned by year.

    Parameters
    ----------
    year
        Consecutive years, in any order.
    catch
        Removals in each year. Zero is valid.
    index
        One series, or several as a DataFrame, a mapping or a year-by-series array. NaN marks a
        year with no observation. A Series or DataFrame by year may also have a survey from the
        year after the last catch, which `observations` and `to_frame` show and models use.
    index_se
        SD of the log index, which is about its CV: a number, or the same layout as `index`.
    index_time
        When in its year each index was observed, from 0 (the start, and the default) to 1: a
        number, a mapping of numbers by series, or the same layout as `index`.
    name, unit
        Labels for tables and figures. `unit` is the unit of catch, if known.
    info
        Facts that came with the data, such as ``resilience``, ``M`` or ``credit``.
    notes
        What was done to the data on the way in. Reports repeat them.
    """

    def __init__(
        self,
        year: Any,
        catch: Any,
        index: Any = None,
        index_se: Any = None,
        name: str = "stock",
        *,
        index_time: Any = None,
        unit: str = "",
        info: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._name, self._unit = str(name), str(unit)
        self._info = dict(info or {})
        self._notes = list(notes)
        try:
            years = checked_years(year)
            self._year = np.sort(years)
            self._catch = checked_catches(self._table(catch, years, "catch").iloc[:-1])
            self._index = checked_indices(self._table(index, years, "index"))
            self._keep_earlier(index)
            self._se = None if index_se is None else self._errors(index_se, years)
            self._time = self._times(index_time, years)
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        self._year.flags.writeable = self._catch.flags.writeable = False

    @property
    def year(self) -> Array:
        """The catch years, in order."""
        return self._year

    @property
    def catch(self) -> Array:
        """Catch in each year."""
        return self._catch

    @property
    def index(self) -> pd.DataFrame:
        """Year by series, NaN where unobserved. It has no columns if there is no index."""
        return self._index.iloc[:-1].copy()

    @property
    def index_se(self) -> pd.DataFrame | None:
        """SD of the log index, laid out like `index`, or None."""
        return None if self._se is None else self._se.iloc[:-1].copy()

    @property
    def index_time(self) -> pd.DataFrame:
        """The share of its year that had passed at each observation, laid out like `index`."""
        return self._time.iloc[:-1].copy()

    @property
    def observations(self) -> pd.DataFrame:
        """A row for each value of an index: its ``series, year, index, se`` and ``time``."""
        return self._observations.copy()

    @cached_property
    def _observations(self) -> pd.DataFrame:
        values = self._index.to_numpy().T
        seen = np.nonzero(~np.isnan(values))
        columns = {"series": self._index.columns[seen[0]], "year": self._index.index[seen[1]]}
        se = np.nan if self._se is None else self._se.to_numpy().T[seen]
        time = self._time.to_numpy().T[seen]
        return pd.DataFrame(columns | {"index": values[seen], "se": se, "time": time})

    @property
    def has_index(self) -> bool:
        """Whether there is at least one index."""
        return self._index.shape[1] > 0

    @property
    def name(self) -> str:
        """The stock's name."""
        return self._name

    @property
    def unit(self) -> str:
        """The unit of catch and biomass, or an empty string."""
        return self._unit

    @property
    def info(self) -> Mapping[str, Any]:
        """Facts that came with the data."""
        return MappingProxyType(self._info)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data on the way in."""
        return tuple(self._notes)

    def replace(self, **changes: Any) -> "Stock":
        """A copy with some arguments changed. A new `index` needs its own `index_se`.

        A series keeps its time of year if it keeps its name.
        """
        arguments = {
            "year": self.year,
            "catch": self.catch,
            "index": self._index,
            "index_se": None if "index" in changes else self._se,
            "name": self.name,
            "unit": self.unit,
            "info": {
                n: fact for n, fact in self.info.items() if n != EARLIER or "index" not in changes
            },
            "notes": self.notes,
        }
        stock = Stock(**(arguments | changes))
        if "index_time" not in changes and self._time.any(axis=None):
            kept = self._time.reindex_like(stock._index).fillna(self._time.median()).fillna(0.0)
            stock._time = kept.where(stock._index.notna())
        return stock

    def select(
        self,
        *,
        first_year: int | None = None,
        last_year: int | None = None,
        indices: Sequence[str] | None = None,
    ) -> "Stock":
        """The stock over a span of years, with some of its indices.

        An index with no value in the span is left out.
        """
        names = list(self._index.columns) if indices is None else list(indices)
        if unknown := [name for name in names if name not in self._index]:
            raise InputError(
                f"{self.name} has no index {listing(unknown)}; it has "
                f"{listing(self._index.columns) or 'none'}."
            )
        index = self._index.loc[first_year:last_year, names].dropna(axis=1, how="all")
        keep = np.isin(self.year, index.index)
        se = None if self._se is None or index.empty else self._se.loc[index.index, index.columns]
        # What was believed of the old first and last years does not hold for the new ones.
        stale = {"initial_b_k": not keep[0], "final_b_k": not keep[-1]}
        info = {name: fact for name, fact in self.info.items() if not stale.get(name)}
        earlier = {
            name: {y: value for y, value in own.items() if first_year is None or y >= first_year}
            for name, own in info.pop(EARLIER, {}).items()
            if name in index
        }
        if any(earlier.values()):
            info[EARLIER] = earlier
        if "interim_b_k" in info:
            info["interim_b_k"] = {
                y: b_k for y, b_k in info["interim_b_k"].items() if y in index.index
            }
        year, catch = self.year[keep], self.catch[keep]
        return self.replace(year=year, catch=catch, index=index, index_se=se, info=info)

    def to_frame(self) -> pd.DataFrame:
        """Catch and indices by year, with any SEs (``se_NAME``) and times (``time_NAME``)."""
        parts = [pd.Series([*self.catch, np.nan], self._index.index, name="catch"), self._index]
        if self._se is not None:
            parts.append(self._se.add_prefix("se_"))
        parts.append(self._time.loc[:, self._time.any()].add_prefix("time_"))
        return pd.concat(parts, axis=1).dropna(how="all")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Stock)
            and (self.name, self.unit) == (other.name, other.unit)
            and self.to_frame().equals(other.to_frame())
        )

    def __hash__(self) -> int:
        return hash((self.name, self.year.tobytes()))

    def __repr__(self) -> str:
        counts = [f"{name} ({count} years)" for name, count in self._index.count().items()]
        return (
            f"Stock {self.name!r}: catch {self.year[0]}-{self.year[-1]}, "
            f"largest {self.catch.max():,.6g} {self.unit}".rstrip()
            + (f"; index {listing(counts)}" if counts else "; no index")
        )

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in (repr(self), *self.notes))
        return lines + self.to_frame().to_html(max_rows=8, na_rep="")

    def _note(self, text: str) -> None:
        self._notes.append(text)
        warn(f"{self.name}: {text}")

    def _keep_earlier(self, index: Any) -> None:
        """Keep what a survey saw before the first catch, for the rules that need only an index."""
        given, names = [index] if isinstance(index, pd.Series) else [], self._index.columns.tolist()
        if isinstance(index, Mapping | pd.DataFrame):
            given = [column for name, column in index.items() if str(name) in names]
        for name, column in zip(names, given, strict=False):
            if isinstance(column, pd.Series) and str(column.index.name).lower() == "year":
                if column.index.dtype.kind == "i" and (column.index >= self._year[0]).all():
                    continue
                pairs = zip(whole_years(column.index), as_floats(column, "index"), strict=True)
                early = {int(y): float(v) for y, v in pairs if y < self._year[0] and 0 < v < np.inf}
                if early:
                    self._info[EARLIER] = {**self._info.get(EARLIER, {}), name: early}

    def _table(self, values: Any, years: Array, what: str) -> pd.DataFrame:
        """`values` as a year-by-series table of floats, which runs a year past the last catch."""
        rows = pd.Index(np.append(self._year, self._year[-1] + 1), name="year")
        if values is None:
            return pd.DataFrame(index=rows, columns=pd.Index([], dtype=str), dtype=float)
        if isinstance(values, pd.DataFrame) and values.columns.has_duplicates:
            raise InputError(f"two {what} columns have the same name; rename one.")
        if isinstance(values, Mapping | pd.DataFrame):
            series = {str(name): column for name, column in values.items()}
        elif (array := as_floats(values, what)).ndim == 2:
            series = {f"index_{i + 1}": column for i, column in enumerate(array.T)}
        else:
            label = getattr(values, "name", None)
            series = {label if isinstance(label, str) else "cpue": values}
        if len(series) > MAX_INDICES:
            raise InputError(f"{len(series)} {what} series are over the limit of {MAX_INDICES}.")
        columns = [self._column(column, years, what) for column in series.values()]
        table = np.reshape(columns, (len(series), len(rows))).T
        return pd.DataFrame(table, rows, pd.Index(list(series), dtype=str), dtype=float)

    def _column(self, values: Any, years: Array, what: str) -> Array:
        array = as_floats(values, what)
        if isinstance(values, pd.Series) and str(values.index.name).lower() == "year":
            own = whole_years(values.index)
            rows = np.append(self._year, self._year[-1] + 1)
            last = rows[-1] if what == "index" else rows[-2]
            outside = own[((own < rows[0]) | (own > last)) & ~np.isnan(array)]
            if outside.size and what in ("catch", "index"):
                but = ", except by the rules that need only an index" * bool(
                    what == "index" and outside.min() < rows[0]
                )
                self._note(
                    f"The {what} in {listing(outside)} is outside the catch years: unused{but}."
                )
            column, inside = np.full(rows.size, np.nan), (rows[0] <= own) & (own <= rows[-1])
            column[own[inside] - rows[0]] = array[inside]
            return column
        if array.ndim == 0 and what.startswith("index_"):
            return np.full(years.size + 1, array)
        if array.shape != years.shape:
            raise InputError(
                f"{what} has {array.size} values for {years.size} years. Give one for each year "
                "(NaN where an index is missing), or a Series whose index is named 'year'."
            )
        return np.append(array[np.argsort(years)], np.nan)

    def _beside(self, values: Any, years: Array, what: str) -> pd.DataFrame:
        """Something that each observation has, laid out like the index."""
        if not self.has_index:
            raise InputError(f"{what} was given, but there is no index.")
        if np.isscalar(values):
            return self._index * 0 + as_floats(values, what)
        table, names = self._table(values, years, what), self._index.columns
        named = isinstance(values, Mapping | pd.DataFrame)
        if named and set(table.columns) <= set(names):
            table = table.reindex(columns=names)
        elif table.shape[1] == len(names) and not (named and set(table.columns) & set(names)):
            table.columns = names
        else:
            raise InputError(
                f"{what} has the columns {listing(table.columns)} but the indices are "
                f"{listing(names)}. Give each the name of its index."
            )
        return table

    def _errors(self, index_se: Any, years: Array) -> pd.DataFrame:
        se = self._beside(index_se, years, "index_se").to_numpy()
        bad = ((se < 0) | np.isinf(se)).any(axis=1)
        if bad.any():
            raise InputError(
                f"index_se is negative or infinite in {listing(self._index.index[bad])}."
            )
        return self._where_observed(se)

    def _times(self, index_time: Any, years: Array) -> pd.DataFrame:
        if index_time is None:
            return self._where_observed(0.0)
        seen = ~np.isnan(self._index.to_numpy())
        time = self._beside(index_time, years, "index_time").to_numpy()
        time = np.where((np.isnan(time) | ~seen).all(axis=0), 0.0, time)
        bad = (seen & ~((time >= 0) & (time <= 1))).any(axis=1)
        if bad.any():
            raise InputError(
                f"index_time is missing or outside 0 to 1 in {listing(self._index.index[bad])}. It "
                "is the share of the year that has passed, such as 0.75 for the start of October."
            )
        return self._where_observed(time)

    def _where_observed(self, values: Array | float) -> pd.DataFrame:
        index = self._index
        values = np.where(np.isnan(index.to_numpy()), np.nan, values)
        return pd.DataFrame(values, index.index, index.columns)


class Stocks(dict[str, Stock]):
    """Stocks by name. `failures` has the reason for each one that could not be read."""

    def __init__(self, stocks: Mapping[str, Stock] = {}, failures: Mapping[str, str] = {}) -> None:
        super().__init__(stocks)
        self.failures = dict(failures)

    def __missing__(self, name: str) -> Stock:
        raise KeyError(self.failures.get(name, name))


def year_setting(
    stock: Stock, name: str, given: int | None, default: int, *, least: int = 1
) -> int:
    """A year from `least` after the stock's first to the one after its last catch."""
    first, last = int(stock.year[0]), int(stock.year[-1])
    return whole(name, default if given is None else given, least=first + least, most=last + 1)


def index_tables(stock: Stock) -> dict[str, pd.DataFrame]:
    """The arguments that give a stock its indices, each running a year past the last catch."""
    timed = stock._time if stock._time.any(axis=None) else None
    tables = {"index": stock._index, "index_se": stock._se, "index_time": timed}
    return {name: table.copy() for name, table in tables.items() if table is not None}


def index_arrays(stock: Stock) -> tuple[Array, Array | None]:
    """The indices and any SEs, by year and series, up to the year after the last catch."""
    return stock._index.to_numpy(), None if stock._se is None else stock._se.to_numpy()
