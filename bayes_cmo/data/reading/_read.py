"""Reading stocks from users' files."""

from typing import Unpack

from bayes_cmo._runtime.errors import InputError, listing, on_command_line, option, warn
from bayes_cmo.data._stock import Stock, Stocks
from bayes_cmo.data.reading._assemble import Reader
from bayes_cmo.data.reading._cells import Source
from bayes_cmo.data.reading._columns import key
from bayes_cmo.data.reading._files import Options


def read_stock(source: Source, *, stock: str | None = None, **options: Unpack[Options]) -> Stock:
    """Read one stock from a text file, a workbook or a DataFrame.

    A plain file has the columns ``year, catch`` and optionally ``cpue``, ``se`` and ``stock``.
    Whatever was trimmed, filled or not used raises a warning and is kept in `Stock.notes`.

    Parameters
    ----------
    stock
        Which stock to read from a file of several, which may be a column's name; or
        the name to give to a file's only one.
    index, se
        Separate files of indices and their SEs, with a year column, as JABBA keeps them.
    effort
        A separate file of fishing effort. Catch over effort becomes an index.
    settings
        A table with a row a stock, such as CMSY's ID file or OCOM's M file. Its years are applied
        and its priors go to `Stock.info`, where models find their defaults.
    columns
        Headers by role, such as ``{"catch": ["trawl", "line"], "index": "survey"}``. The roles are
        year, catch (summed), index, se, effort, stock, month, quarter, unit, resilience and M.
        Several columns may together name the stock.
    sheet, encoding, decimal
        The worksheet, text encoding and decimal mark, where the file does not make them plain.
    gaps
        For catch missing inside the series: ``error``, ``zero`` or ``interpolate``.
    duplicates
        For a year given twice: ``error``, ``sum``, ``mean``, ``first`` or ``last``.
    bad_index
        For an index at or below zero: ``error``, or ``drop`` to treat it as missing.
    """
    reader = Reader(source, options, stock)
    names = list(reader.main.stocks)
    if stock is None and len(names) > 1:
        others = "" if on_command_line.get() else ", or read them all with read_stocks"
        raise InputError(
            f"{reader.main.table.label} has {len(names)} stocks: {listing(names)}. Choose one "
            "with "
            f"{option('stock')}{others}."
        )
    matches = [name for name in names if stock is None or name in (stock, None)]
    matches = matches or [name for name in names if str(name).casefold() == str(stock).casefold()]
    matches = matches or [name for name in names if key(name) == key(stock)]
    if len(matches) != 1:
        raise InputError(
            f"{reader.main.table.label} has no stock {stock!r}; it has {listing(names)}."
        )
    found = reader.stock(matches[0])
    for note in found.notes:
        warn(f"{found.name}: {note}")
    return found


def read_stocks(source: Source, **options: Unpack[Options]) -> Stocks:
    """Read every stock in a file, with the options of `read_stock`.

    A stock that cannot be read does not stop the others: it is left out with a warning, and the
    result's `failures` maps its name to the reason.
    """
    reader, stocks = Reader(source, options, None), Stocks()
    for name in reader.listed():
        try:
            stock = reader.stock(name)
            stocks[stock.name] = stock
        except InputError as error:
            stocks.failures[name or reader.name] = str(error)
    if not stocks:
        raise InputError(" ".join(list(stocks.failures.values())[:3]))
    for note in reader.notes:
        warn(note)
    if noted := [name for name, stock in stocks.items() if len(stock.notes) > len(reader.notes)]:
        first = stocks[noted[0]].notes[-1]
        warn(f"See the notes of {listing(noted)}. For example, {noted[0]}: {first}")
    if stocks.failures:
        reasons = " ".join(f"[{name}] {why}" for name, why in list(stocks.failures.items())[:5])
        where = "'bayes-cmo check' lists them" if on_command_line.get() else "see .failures"
        warn(f"{len(stocks.failures)} stocks could not be read; {where}. {reasons}")
    return stocks
