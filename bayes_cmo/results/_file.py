"""The saved form of a fit: one netCDF file.

The root's attributes hold `bayes_cmo_format` and, as JSON, `bayes_cmo_fit`. The groups are those
of `Fit.idata`, and `bayes_cmo`, which has the stock's data and the fit's extra tables.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.files import replacing
from bayes_cmo._runtime.records import Record, decode, encode
from bayes_cmo.data import Stock, index_tables
from bayes_cmo.results._derived import Groups, without_status
from bayes_cmo.results._migrate import from_format_1
from bayes_cmo.results._netcdf import write_groups

#: Raise this with any change to the layout, and add a migration from the old one to `_fields`.
FORMAT = 3

_PLAIN = ("method", "priors", "final_year", "options", "findings", "details", "version", "_recipe")
#: The attributes of a fit that are saved beside its draws.
FIELDS = ("stock", "extras", *_PLAIN)


@dataclass(frozen=True)
class Recipe(Record):
    """A model's class, its resolved settings, and which of them were defaults.

    It is `extended` if the draws came from a PyMC model that the user had added to. `checksum`
    is that of the file of what the model had learned, if it has one.
    """

    model: str
    settings: Mapping[str, Any]
    defaulted: tuple[str, ...]
    extended: bool = False
    checksum: str = ""


def write(
    path: str | PathLike[str],
    fit: Mapping[str, Any],
    draws: Mapping[str, xr.Dataset],
    compact: bool,
) -> None:
    """Write a fit's `FIELDS` and its groups of `draws`, whole or not at all."""
    stock = fit["stock"]
    series: dict[str, tuple] = {"catch": ("year", stock.catch)}
    for name, table in index_tables(stock).items():
        series[name] = ("index_year", "series"), table.to_numpy()
    record = {name: fit[name] for name in _PLAIN} | {
        "stock": {"name": stock.name, "unit": stock.unit, "info": stock.info, "notes": stock.notes},
        "series": list(stock.index.columns),
        "extras": list(fit["extras"]),
        "groups": list(draws),
    }
    groups = {n: without_status(group, stock) if compact else group for n, group in draws.items()}
    groups["bayes_cmo/stock"] = xr.Dataset(series, {"year": stock.year})
    groups |= {
        f"bayes_cmo/{name}": xr.Dataset({column: ("row", table[column]) for column in table})
        for name, table in fit["extras"].items()
    }
    attributes = {"bayes_cmo_format": FORMAT, "bayes_cmo_fit": json.dumps(encode(record))}
    with replacing(path) as partial:
        write_groups(partial, groups, attributes, compact)


def read(path: str | PathLike[str]) -> dict[str, Any]:
    """The `FIELDS` and the `idata` of a saved fit of any format."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        # Given a path, xarray would reuse any open handle, even to a file since replaced.
        with (
            Path(path).open("rb") as file,
            xr.open_datatree(file, engine="h5netcdf", phony_dims="access") as opened,
        ):
            if "bayes_cmo_format" not in opened.attrs:
                raise InputError(f"{path} is a netCDF file, but not a fit saved by bayes_cmo.")
            found = int(opened.attrs["bayes_cmo_format"])
            if found > FORMAT:
                raise InputError(
                    f"{path} has format version {found}, and this bayes_cmo reads up to {FORMAT}. "
                    "Upgrade bayes_cmo to open it."
                )
            return _fields(opened.load())
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved fit ({type(error).__name__}: {error}). Restore "
            "it from a copy, or fit again."
        ) from error


def _fields(tree: xr.DataTree) -> dict[str, Any]:
    record = decode(json.loads(tree.attrs["bayes_cmo_fit"]))
    if tree.attrs["bayes_cmo_format"] == 1:
        old, record["findings"] = record["_recipe"], from_format_1(record["warnings"])
        record["_recipe"] = Recipe(old["class"], old["settings"], old["defaulted"]) if old else None
    data = tree["bayes_cmo/stock"].to_dataset()
    years = pd.Index(int(data["year"][0]) + np.arange(len(data["index"])), name="year")
    indices = {
        name: pd.DataFrame(data[name].to_numpy(), years, record["series"])
        for name in ("index", "index_se", "index_time")
        if name in data
    }
    stock = Stock(data["year"].to_numpy(), data["catch"].to_numpy(), **indices, **record["stock"])
    groups = {name: tree[name].to_dataset().drop_encoding() for name in record["groups"]}
    extras = {
        name: pd.DataFrame({c: v.to_numpy() for c, v in tree[f"bayes_cmo/{name}"].items()})
        for name in record["extras"]
    }
    plain = {name: record[name] for name in _PLAIN}
    return plain | {"idata": Groups(groups), "stock": stock, "extras": extras}
