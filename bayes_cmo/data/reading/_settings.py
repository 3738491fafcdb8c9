"""A table of each stock's settings: CMSY's ID file, OCOM's M file, or one of the user's own."""

import math
from collections.abc import Sequence
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo.data.reading._cells import Source, read_table, text_of
from bayes_cmo.data.reading._columns import NAMES, key
from bayes_cmo.data.reading._numbers import is_missing, number_of
from bayes_cmo.data.reading._rows import column_marks
from bayes_cmo.data.reading._workbook import column_name

#: Each setting's headers. The last of several is CMSY's.
_TEXTS = {"resilience": NAMES["resilience"], "taxon": ("taxon",), "btype": ("btype",)}
_TEXTS |= {"species": ("species",), "region": ("region",)}
_NUMBERS = {
    "M": ("m",),
    "q_drift": ("qdrift",),
    "managed_since": ("managedsince",),
    "last_advice": ("lastadvice",),
    "L_inf": ("linf",),
    "M_k": ("mk",),
    "L50": ("l50",),
    "percent_drift": ("ecreep",),
    "first_year": ("firstyear", "startyear"),
    "last_year": ("lastyear", "endyear"),
    "interim_year": ("interimyear", "intyr"),
    "r_low": ("rlow",),
    "r_high": ("rhigh", "rhi"),
    "initial_b_k_low": ("initialbklow", "stblow"),
    "initial_b_k_high": ("initialbkhigh", "stbhi"),
    "interim_b_k_low": ("interimbklow", "intblow"),
    "interim_b_k_high": ("interimbkhigh", "intbhi"),
    "final_b_k_low": ("finalbklow", "endblow"),
    "final_b_k_high": ("finalbkhigh", "endbhi"),
}


def read_settings(
    source: Source, notes: list[str], *, encoding: str | None, decimal: str | None
) -> dict[str, dict[str, Any] | InputError]:
    """Each stock's settings, or the error in them."""

    def is_header(cells: Sequence[Any]) -> bool:
        return len(cells) > 1 and any(key(cell) in NAMES["stock"] for cell in cells)

    table = read_table(source, is_header, "a 'stock' column", encoding=encoding)
    keys = table.keys
    where = {
        setting: at
        for setting, names in ({"stock": NAMES["stock"]} | _TEXTS | _NUMBERS).items()
        if (at := table.first(names)) is not None
    }
    if where.get("species") == where["stock"]:
        del where["species"]  # it only names the stock
    if is_cmsy := "endblow" in keys:
        where.pop("M", None)  # CMSY only prints these
        where.pop("region", None)
    rows = table.padded()
    marks = column_marks(table, rows, [where[name] for name in _NUMBERS if name in where], decimal)
    found: dict[str, dict[str, Any] | InputError] = {}
    for row, cells in rows:
        name = text_of(cells[where["stock"]])
        try:
            if any(cell != "" for cell in cells[len(keys) :]):
                raise ValueError("it has more values than the header")
            if stray := [
                column_name(at) for at, own in enumerate(keys) if at and not own and cells[at] != ""
            ]:
                notes.append(
                    f"{table.label}, row {row}: column {listing(stray)} has no header, and was "
                    "not used."
                )
            values: dict[str, Any] = {
                setting: number_of(cells[at], marks[at]) if at in marks else str(cells[at])
                for setting, at in where.items()
                if setting != "stock" and not is_missing(cells[at])
            }
            if values.get("btype", "").casefold() == "biomass" and values.pop("percent_drift", 0):
                notes.append(
                    f"{table.label}, row {row}: e.creep is not applied, since the index is biomass."
                )
            settings = _gathered(values)
            if is_cmsy:
                settings |= {
                    "scheme": "cmsy",
                    "use_index": "btype" in values or "btype" not in where,
                }
            if found.setdefault(name, settings) != settings:
                raise ValueError(f"{name} already has other settings")
        except ValueError as error:
            found[name] = InputError(f"{table.label}, row {row}: {error}.")
    notes += table.notes
    if unused := [
        name for at, name in enumerate(table.header) if name and at not in where.values()
    ]:
        notes.append(f"{table.label}: columns not used: {listing(unused, 200)}.")
    return found


def _gathered(values: dict[str, Any]) -> dict[str, Any]:
    """Pairs of bounds as ranges, and years as integers."""
    plain = ("resilience", "taxon", "M", "species", "region", "q_drift", "last_advice")
    settings: dict[str, Any] = {
        name: values[name] for name in (*plain, "L_inf", "M_k", "L50") if name in values
    }
    if values.get("percent_drift"):
        settings["q_drift"] = values["percent_drift"] / 100
    for name in ("first_year", "last_year", "interim_year", "managed_since"):
        if name in values:
            if not math.isfinite(values[name]) or values[name] % 1:
                raise ValueError(f"{name} is not a whole year")
            settings[name] = int(values[name])
    for name in ("r", "initial_b_k", "interim_b_k", "final_b_k"):
        ends = [values[end] for end in (f"{name}_low", f"{name}_high") if end in values]
        if len(ends) == 1:
            raise ValueError(f"{name} has only one end of its range")
        if ends:
            settings[name] = tuple(ends)
    year = settings.pop("interim_year", None)
    if "interim_b_k" in settings:
        if year is None:
            raise ValueError("the interim range of B/K has no year")
        settings["interim_b_k"] = {year: settings["interim_b_k"]}
    return settings
