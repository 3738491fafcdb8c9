"""Dividing a table of catch among sub-stocks (Zhou 2019, section 4.1.4)."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, warn
from bayes_cmo.data._stock import Stock, Stocks


def split_catch(
    table: pd.DataFrame,
    mapping: Mapping[Hashable, str],
    *,
    by: str | Sequence[str],
    year: str = "year",
    catch: str = "catch",
    unit: str = "",
) -> tuple[Stocks, pd.DataFrame]:
    """Sum a table of catch records into sub-stocks.

    Each sub-stock runs from its first catch to the table's last year, with zero in any year that
    has no record.

    Parameters
    ----------
    mapping
        From a value of the column `by`, or a tuple of values of several, to a sub-stock's name.
    year, catch
        The names of those columns.

    Returns
    -------
    stocks
        The sub-stocks by name.
    unassigned
        The catch that `mapping` misses and its share of the total, by `by`, largest first. If
        there is any, a warning says how much.
    """
    keys = [by] if isinstance(by, str) else list(by)
    if missing := [name for name in (*keys, year, catch) if name not in table]:
        raise InputError(
            f"The table has no column {listing(missing)}; it has {listing(table, 20)}."
        )
    amount = pd.to_numeric(table[catch], errors="coerce").astype(float)
    bad = ~(amount >= 0) | table[year].isna()
    if bad.any():
        raise InputError(
            f"The year or catch is missing or negative in rows {listing(table.index[bad])}."
        )
    table, amount = table.reset_index(drop=True), amount.reset_index(drop=True)
    values = table[keys[0]] if len(keys) == 1 else table[keys].itertuples(index=False, name=None)
    part = pd.Series([mapping.get(value) for value in values], table.index, object)

    lost = amount[part.isna()].groupby(
        [table[k][part.isna()] for k in keys], dropna=False, observed=True
    )
    unassigned = lost.sum().sort_values(ascending=False).to_frame("catch")
    unassigned["share"] = unassigned["catch"] / amount.sum()
    notes = []
    if len(unassigned):
        notes.append(
            f"{unassigned['share'].sum():.2%} of the table's catch is in no sub-stock, because the "
            f"mapping misses {listing(unassigned.index)}."
        )
        warn(notes[0])

    stocks = Stocks()
    for name, own in amount.groupby(part):
        totals = own.groupby(table[year].astype(int)).sum()
        years = range((totals > 0).idxmax(), int(table[year].max()) + 1)
        try:
            filled = totals.reindex(years, fill_value=0.0).to_numpy()
            stocks[str(name)] = Stock(years, filled, name=str(name), unit=unit, notes=notes)
        except InputError as error:
            stocks.failures[str(name)] = str(error)
            warn(f"A sub-stock cannot be assessed. {error}")
    return stocks, unassigned
