"""What a stock's series must be, with an error that says how to mend each fault."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo._runtime.types import Array

MIN_YEARS = 2
MAX_YEARS = 2000


def as_floats(values: Any, what: str) -> Array:
    """`values` as an array, with NaN for anything masked."""
    try:
        if isinstance(values, pd.Series | pd.Index):
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.ma.filled(np.ma.array(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers ({error}).") from None


def whole_years(values: Any) -> Array:
    """Distinct whole years."""
    years = as_floats(values, "year")
    if years.ndim != 1:
        raise InputError("year must be one list of years.")
    bad = ~(np.abs(years) < 1e6) | (years != np.round(years))
    if bad.any():
        raise InputError(f"years must be whole numbers, but there is {listing(years[bad])}.")
    unique, counts = np.unique(years.astype(np.int64), return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"the year {listing(unique[counts > 1])} is repeated. Give each year once, summing the "
            "catch over fleets."
        )
    return years.astype(np.int64)


def checked_years(values: Any) -> Array:
    """Consecutive years, in the order given."""
    years = whole_years(values)
    if years.size < MIN_YEARS:
        raise InputError(f"at least {MIN_YEARS} years of catch are needed, not {years.size}.")
    if np.ptp(years) >= MAX_YEARS:
        raise InputError(
            f"the years run from {years.min()} to {years.max()}, over the limit of {MAX_YEARS}."
        )
    if np.ptp(years) >= years.size:
        gaps = np.setdiff1d(np.arange(years.min(), years.max()), years)
        raise InputError(
            f"there is a gap in the years: {listing(gaps)} missing. Give a catch for every year, 0 "
            "if there was none."
        )
    return years


def checked_catches(table: pd.DataFrame) -> Array:
    """The one column of a table of catch."""
    if table.shape[1] != 1:
        raise InputError("catch must be one series; sum it over fleets.")
    catch, year = table.to_numpy()[:, 0].copy(), table.index
    bad = ~np.isfinite(catch)
    if bad.any():
        raise InputError(
            f"catch is missing or infinite in {listing(year[bad])}. Give a catch for every year, 0 "
            "if there was none."
        )
    bad = catch < 0
    if bad.any():
        raise InputError(
            f"catch is negative in {listing(year[bad])}. Correct it; if it is a code for "
            "'unknown', supply an estimate."
        )
    if not catch.any():
        raise InputError("catch is zero in every year, so it says nothing of the stock's size.")
    return catch


def checked_indices(table: pd.DataFrame) -> pd.DataFrame:
    """A table of positive indices, less any that are empty."""
    values = table.to_numpy()
    for name, bad in zip(table.columns, ((values <= 0) | np.isinf(values)).T, strict=True):
        if bad.any():
            raise InputError(
                f"the index {name!r} is zero, negative or infinite in {listing(table.index[bad])}. "
                "Its errors are lognormal, so it must be positive; leave a year with no "
                "observation empty (NaN)."
            )
    empty = np.isnan(values).all(axis=0)
    return table.loc[:, ~empty] if empty.any() else table
