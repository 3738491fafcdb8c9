"""A user's files, each read once, with every column's role settled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from bayes_cmo._runtime.errors import InputError, listing, option
from bayes_cmo.data.reading import (
    _breakdown,
    _by_fleet,
    _by_species,
    _columns,
    _ices,
    _layouts,
    _neighbours,
)
from bayes_cmo.data.reading._cells import Source, Table, read_table, text_of
from bayes_cmo.data.reading._columns import EFFORT, NAMES, Columns, Roles, key
from bayes_cmo.data.reading._numbers import is_missing, is_number
from bayes_cmo.data.reading._periods import PERIODS
from bayes_cmo.data.reading._rows import Records, records
from bayes_cmo.data.reading._times import period_of

type Part = Literal["catch", "index", "se", "effort"]
_LABELS = ("year", "stock", "month", "quarter", "unit")
#: Names of the year that are ordinary words too, so they only mark a header that names its values.
_ORDINARY = {"an", "date", "fecha", "time", "period", "temporada", "saison", "campagne", "safra"}


class Options(TypedDict, total=False):
    """The keywords of `read_stock` and `read_stocks`."""

    index: Source | None
    se: Source | None
    effort: Source | None
    settings: Source | None
    columns: Columns | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    gaps: str
    duplicates: str
    bad_index: str


@dataclass(frozen=True)
class File:
    """A table, its columns' roles, and its entries by stock."""

    table: Table
    roles: Roles
    stocks: dict[str | None, Records]

    def of(self, name: str | None) -> Records:
        """One stock's rows. A file that names no stock serves any."""
        own = self.stocks.get(name) or self.stocks.get(None)
        if own is None and name is None and len(self.stocks) == 1:
            (own,) = self.stocks.values()
        if own is not None and own.error:
            raise InputError(own.error)
        return own or Records(self.table.label)


def read_files(
    source: Source, options: Options, wanted: str | None
) -> tuple[dict[Part, File], dict[str, Any]]:
    """The file of catch and any of indices, SEs and effort, and the facts in their layouts."""
    sources: dict[Part, Source | None] = {
        "catch": source,
        "index": options.get("index"),
        "se": options.get("se"),
        "effort": options.get("effort"),
    }
    tables, facts = dict[Part, Table](), dict[str, Any]()
    naming = _columns.named(options.get("columns"), "stock")
    for part, given in sources.items():
        if given is not None:
            settled = {*(options.get("columns") or ()), *["catch"] * (part != "catch")}
            settled |= {"stock"} if options.get("duplicates", "error") != "error" else set()
            table, more = _layouts.plain(_table(given, part, options), settled)
            table = _breakdown.with_one_stock_column(table, naming) if len(naming) > 1 else table
            unsettled = "duplicates" not in options and not {"index", "stock"} & set(
                _named(part, options)
            )
            if part != "effort" and (unsettled or (part != "catch" and "index" not in settled)):
                table = _by_fleet.apart(table, only_indices=part != "catch")
            tables[part] = table
            facts |= more
    if len(naming) > 1:
        if (
            len(set(tables["catch"].keys) & set(map(key, naming))) != 1
            or key(naming[0]) not in tables["catch"].keys
        ):
            raise InputError(f"{tables['catch'].label} lacks one of the columns {listing(naming)}.")
        options = options | {"columns": {**(options.get("columns") or {}), "stock": naming[0]}}
    roles = {part: _assign(table, part, options) for part, table in tables.items()}
    for part, table in _by_stock(tables, roles, options, wanted).items():
        tables[part], roles[part] = table, _assign(table, part, options)
    return {part: _file(tables[part], roles[part], part, options) for part in tables}, facts


def _by_stock(
    tables: dict[Part, Table], roles: dict[Part, Roles], options: Options, wanted: str | None
) -> dict[Part, Table]:
    """Those tables that have a column for each stock, with a row for each instead."""
    if len(tables) == 1 and roles["catch"].of["stock"]:
        return {}
    spare = {p: _by_species.principal(t, _values(t, roles[p])) for p, t in tables.items()}
    names = {part: [tables[part].header[at] for at in spare[part]] for part in tables}
    beside = names.get("index", names.get("effort", []))
    main, own, found = tables["catch"], roles["catch"], dict[Part, Table]()
    free = [at for at in spare["catch"] if at not in own.used and not _is_words(main, at)]
    stocks = [main.header[at] for at in free]
    at = own.one("stock")
    if at is not None:
        stocks = list(dict.fromkeys(text_of(cells[at]) for _, cells in main.padded()))
    elif "catch" not in _named("catch", options) and (
        key(wanted or "") in set(map(key, stocks)) - {""}
        or (not own.of["catch"] and _by_species.are_species(stocks, beside))
    ):
        found["catch"] = _by_species.stacked(main, free, "catch", stocks, spare["catch"])
        found["catch"].notes.append(
            f"{main.label}: each column was read as a stock. If they are the fleets of one, name "
            f"them with {option('columns', {'catch': 'NAME'})}."
        )
    else:
        stocks = [wanted] if wanted and len(beside) > 1 else []
    for part in tables.keys() - {"catch"}:
        chosen = roles[part].of["stock"] or "index" in (options.get("columns") or {})
        if not chosen and set(map(key, names[part])) & set(map(key, stocks)):
            role = "effort" if part == "effort" else "cpue"
            found[part] = _by_species.stacked(tables[part], spare[part], role, stocks, spare[part])
    return found


def _table(source: Source, part: Part, options: Options) -> Table:
    years = {*map(key, _columns.named(options.get("columns"), "year")), *NAMES["year"]}

    def is_header(cells: Sequence[Any]) -> bool:
        names = [key(cell) for cell in cells if cell != ""]
        dated = any(name in years or name.startswith("timei") for name in names)
        dated = dated or any(name in PERIODS for name in names)
        long = len(names) > 1 and dated and not any(map(is_number, cells))
        if long and not (years - _ORDINARY) & set(names):
            long = any(
                name.rstrip("0123456789") in NAMES["catch"] or _columns.is_index(name)
                for name in names
            ) or bool(options.get("columns"))
        return long or _layouts.is_header(cells)

    wanted = (
        "a year column (year, yr, season) and another. Add one, or name it with "
        f"{option('columns', {'year': 'NAME'})}"
    )
    sheet = options.get("sheet") if part == "catch" else None
    return read_table(source, is_header, wanted, sheet=sheet, encoding=options.get("encoding"))


def _named(part: Part, options: Options) -> dict[str, Any]:
    """The user's names for the columns of one file."""
    columns = dict(options.get("columns") or {})
    if part != "catch":
        return {
            role: columns[role] for role in ("index", "effort") if role in columns and part == role
        }
    elsewhere = {role for role in ("index", "effort") if options.get(role) is not None}
    return {role: names for role, names in columns.items() if role not in elsewhere}


def _assign(table: Table, part: Part, options: Options) -> Roles:
    columns, keys = _named(part, options), table.keys
    if table.indices:
        columns["index"] = table.indices
    stock = _columns.named(options.get("columns"), "stock")
    if part != "catch" and stock and key(stock[0]) in keys:
        columns["stock"] = stock
    years = _columns.named(options.get("columns"), "year")
    if years and set(map(key, years)) <= set(keys):
        columns["year"] = years
    elif not set(keys) & set(NAMES["year"]):
        columns["year"] = (
            years
            or [table.header[at] for at, own in enumerate(keys) if own.startswith("timei")][:1]
        )
    roles = _columns.assign(table.header, columns, table.label)
    if len(roles.of["year"]) != 1:
        raise InputError(f"{table.label} needs exactly one year column.")
    if "season" in keys and not roles.of["quarter"] and "quarter" not in columns:
        # ICES's seasons are quarters. Others name the year, or the weather.
        seasons = {str(cells[keys.index("season")]) for _, cells in table.padded()}
        quarters = sum(period_of(season, 4) is not None for season in seasons)
        if quarters > len(seasons) / 2 and keys.index("season") not in roles.used:
            roles.of["quarter"] = [keys.index("season")]
    return roles


def _values(table: Table, roles: Roles) -> list[int]:
    """The named columns that are neither labels, nor times, nor flags."""
    labels = {at for role in _LABELS for at in roles.of[role]}
    keys = table.keys

    def is_time(own: str) -> bool:
        rest = _columns.TIME_WORDS.sub("", own, 1)
        return rest != own and (
            not rest.strip("0123456789") or rest in keys or f"obs{rest}" in keys or own == "timing"
        )

    return [
        at
        for at, own in enumerate(keys)
        if table.header[at]
        and at not in labels
        and not is_time(own)
        and not (at and re.fullmatch(r"s|.*(flag|symbol)s?", own))
    ]


def _is_words(table: Table, at: int) -> bool:
    """Whether a column holds remarks, with no number or broken cell among them."""
    filled = [cells[at] for _, cells in table.rows if at < len(cells) and not is_missing(cells[at])]
    return bool(filled) and all(type(c) is str and not re.search(r"[\d#]", c) for c in filled)


def _effort(table: Table, roles: Roles, values: list[int]) -> list[int]:
    """The one column of effort in a file of it."""
    found = (
        roles.of["effort"] or [at for at in values if EFFORT.fullmatch(table.keys[at])] or values
    )
    if len(found) != 1:
        raise InputError(
            f"{table.label} must have one column of effort, and has "
            f"{listing(table.header[at] for at in found) or 'none'}. Name it with "
            f"{option('columns', {'effort': 'NAME'})}, or if each is a stock's, choose one with "
            f"{option('stock')}."
        )
    return found


def _without_effort(table: Table, values: list[int]) -> list[int]:
    """The columns of a file of indices that are not effort. A file of effort alone is refused."""
    indices = [at for at in values if not EFFORT.fullmatch(table.keys[at])]
    if values and not indices:
        raise InputError(
            f"{table.label} has effort, in {table.header[values[0]]!r}. As an index, more fishing "
            f"would read as more fish. Give the file with {option('effort')} instead."
        )
    return indices


def _file(table: Table, roles: Roles, part: Part, options: Options) -> File:
    named, others = _named(part, options), _values(table, roles)
    if part != "catch":
        others = [at for at in others if at in roles.of["index"] or not _is_words(table, at)]
        labels = {role: roles.of[role] for role in _LABELS if role != "unit"}
        if part == "effort":
            roles = Roles(labels | {"index": [], "effort": _effort(table, roles, others)})
        elif part == "index" and (
            "index" in named or table.indices or roles.se or roles.of["catch"]
        ):
            roles = Roles(labels | {"index": roles.of["index"]}, roles.se)
            if not roles.of["index"]:
                _without_effort(table, [at for at in others if EFFORT.fullmatch(table.keys[at])])
        elif part == "index":
            indices = _by_species.principal(table, _without_effort(table, others))
            errors = {at: table.first(_columns.error_names(table.keys[at])) for at in indices}
            roles = Roles(
                labels | {"index": indices},
                {at: own for at, own in errors.items() if own is not None},
            )
        else:
            roles = Roles(labels | {"index": others})
    elif not roles.of["catch"]:
        if options.get("index") is None and options.get("effort") is None:
            raise InputError(
                f"{table.label} has no catch column (catch, ct, landings) among "
                f"{listing(table.header, 20)}. Name it, or several to sum, with "
                f"{option('columns', {'catch': 'NAME'})}; or if each column is a stock, choose one "
                f"with {option('stock')}."
            )
        roles.of["catch"] = [at for at in others if at not in roles.used]
        if not roles.of["catch"]:
            raise InputError(f"{table.label} has no catch column.")
    fleets = roles.of.get("catch", [])
    if len(fleets) > 1:
        names = listing((table.header[at] for at in fleets), 30)
        table.notes.append(f"Catch is the sum of {names}, where a blank counts as zero.")
    _neighbours.attach(table, roles, catch_named="catch" in named)
    if _ices.is_ices(table):
        _ices.settle_catch(table, roles)
    return File(table, roles, records(table, roles, options.get("decimal")))
