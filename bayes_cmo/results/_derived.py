"""Biomass, B/B_MSY and F/F_MSY by year, which follow from B/K and the catch.

They would make a fit four times as large, and most callers want one year of them. So a fit holds
its groups without them until its `idata` is first read. They are then ordinary arrays.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock

#: What every summary leads with, in order.
QUANTITIES = ("r", "K", "MSY", "B_MSY", "F_MSY", "final_b_k", "b_k", "b_bmsy", "f_fmsy")
DERIVED = ("biomass", "b_bmsy", "f_fmsy")


class Groups(dict[str, xr.Dataset]):
    """A fit's groups by name, which may lack the derived arrays."""


def lacks_status(draws: xr.Dataset) -> bool:
    """Whether a group is a layer whose derived arrays are yet to be worked out."""
    return "biomass" not in draws and {"b_k", "K", "B_MSY", "F_MSY"} <= set(draws.data_vars)


def status(draws: xr.Dataset, stock: Stock, years: slice = slice(None)) -> dict[str, Array]:
    """The derived arrays, by chain, draw and year."""
    arrays = draws.variables
    K, B_MSY, F_MSY = (arrays[name].to_numpy()[..., None] for name in ("K", "B_MSY", "F_MSY"))
    reported = np.append(stock.catch, np.nan)[arrays["year"].to_numpy() - stock.year[0]]
    catch = (arrays["catch"].to_numpy() if "catch" in arrays else reported)[..., years]
    b_k = arrays["b_k"].to_numpy()[..., years]
    with np.errstate(divide="ignore", invalid="ignore"):
        f_fmsy = np.where(catch == 0, 0.0, catch / (b_k * (K * F_MSY)))
        if "harvest_rate" in arrays:  # of the selected biomass, as F_MSY then is
            f_fmsy = arrays["harvest_rate"].to_numpy()[..., years] / F_MSY
        return {"biomass": b_k * K, "b_bmsy": b_k * (K / B_MSY), "f_fmsy": f_fmsy}


def in_order[T](values: Mapping[Any, T]) -> dict[Any, T]:
    """With `QUANTITIES` first."""
    return {name: values[name] for name in (*QUANTITIES, *values) if name in values}


def with_status(draws: xr.Dataset, stock: Stock) -> xr.Dataset:
    """The group, with the derived arrays if it lacks them."""
    if not lacks_status(draws):
        return draws
    more = {name: (draws["b_k"].dims, array) for name, array in status(draws, stock).items()}
    return xr.Dataset(in_order({**draws.data_vars.variables, **more}), draws.coords, draws.attrs)


def without_status(draws: xr.Dataset, stock: Stock) -> xr.Dataset:
    """The group, less the derived arrays if `with_status` would give them back exactly."""
    bare = draws.drop_vars(DERIVED, errors="ignore")
    if not (set(DERIVED) <= set(draws.data_vars) and lacks_status(bare)):
        return draws
    same = (np.array_equal(draws[n], own, equal_nan=True) for n, own in status(bare, stock).items())
    return bare if all(same) else draws


class Tree:
    """The `idata` of a fit: given as `Groups` or as a tree, and always read as a whole tree."""

    def __set__(self, fit: Any, given: Groups | xr.DataTree) -> None:
        vars(fit)["idata"] = given

    def __get__(self, fit: Any, owner: type) -> Any:
        if fit is None:
            return self
        held = vars(fit)["idata"]
        if isinstance(held, Groups):
            whole = {name: with_status(group, fit.stock) for name, group in held.items()}
            held = vars(fit)["idata"] = xr.DataTree.from_dict(whole)
        return held
