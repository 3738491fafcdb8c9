"""Draws of a population, and their layout as one layer of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo._types import Array
from bayes_cmo.data import Stock
from bayes_cmo.dynamics import reference_points

#: What every summary leads with, in order.
QUANTITIES = ("r", "K", "MSY", "B_MSY", "F_MSY", "final_b_k", "b_k", "b_bmsy", "f_fmsy")
PERCENTILES = (2.5, 25, 50, 75, 97.5)


@dataclass(frozen=True)
class Sample:
    """Draws along the last axis of every array.

    `values` has r, K, p and initial_b_k, and may have others; q and sigma are series by draw.
    `by_year` has b_k, and may have catch and process_deviation.
    """

    values: dict[str, Array]
    by_year: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values["r"])

    def __getitem__(self, chosen: Array | slice) -> "Sample":
        return Sample(
            {name: array[..., chosen] for name, array in self.values.items()},
            {name: array[..., chosen] for name, array in self.by_year.items()},
        )

    @classmethod
    def join(cls, parts: Sequence["Sample"]) -> "Sample":
        """All the draws of `parts`, in order."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            {n: np.concatenate([p.values[n] for p in parts], axis=-1) for n in parts[0].values},
            {n: np.concatenate([p.by_year[n] for p in parts], axis=-1) for n in parts[0].by_year},
        )


def layer(
    sample: Sample,
    stock: Stock,
    final: int,
    *,
    omit: Sequence[str] = (),
    series: Sequence[str] = (),
    chains: int = 1,
    last_year_only: bool = False,
) -> xr.Dataset:
    """The sample with its reference points and status, by chain and draw.

    `final` is the position of the year of `final_b_k`.
    """
    values, years = dict(sample.values), np.append(stock.year, stock.year[-1] + 1)
    values |= reference_points(values["r"], values["K"], values["p"])
    values.setdefault("final_b_k", sample.by_year["b_k"][final].copy())
    rows = slice(-2, -1) if last_year_only else slice(None)
    yearly = dict(sample.by_year)
    catch = yearly.get("catch", stock.catch[:, None])
    catch = np.vstack([catch, np.full(catch.shape[1], np.nan)])
    if "catch" in yearly:
        yearly["catch"] = catch
    yearly = {name: array[rows] for name, array in yearly.items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        yearly["biomass"] = yearly["b_k"] * values["K"]
        yearly["b_bmsy"] = yearly["biomass"] / values["B_MSY"]
        yearly["f_fmsy"] = yearly["biomass"] * values["F_MSY"]
        np.divide(catch[rows], yearly["f_fmsy"], out=yearly["f_fmsy"])
    yearly["f_fmsy"][catch[rows, 0] == 0] = 0

    arrays = {name: (array, "series") for name, array in values.items()}
    arrays |= {name: (array, "year") for name, array in yearly.items()}
    order = [name for name in dict.fromkeys([*QUANTITIES, *arrays]) if name not in omit]
    coords = {"year": years[rows]} | (
        {"series": np.array(series)} if {"q", "sigma"} & set(values) else {}
    )
    return by_chain({name: arrays[name] for name in order}, chains, coords)


def by_chain(
    arrays: Mapping[str, tuple[Array, str]], chains: int, coords: Mapping[str, object]
) -> xr.Dataset:
    """Arrays with draws last, each with the name of its other dimension, in ArviZ's layout."""
    variables = {
        name: (
            ("chain", "draw", dimension)[: array.ndim + 1],
            np.moveaxis(array.reshape(*array.shape[:-1], chains, -1), (-2, -1), (0, 1)),
        )
        for name, (array, dimension) in arrays.items()
    }
    draws = next(iter(variables.values()))[1].shape[1]
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws), **coords})


def scalars(draws: xr.Dataset, year: int) -> dict[str, Array]:
    """Each quantity as one number a draw: yearly ones in `year`, and q and sigma by series."""
    found: dict[str, Array] = {}
    for name, variable in draws.data_vars.items():
        values = variable.to_numpy().reshape(-1, *variable.shape[2:])
        if "series" in variable.dims:
            labels = (f"{name}[{series}]" for series in draws["series"].to_numpy())
            found.update(zip(labels, values.T, strict=True))
        elif "year" not in variable.dims:
            found[str(name)] = values
        elif name in (*QUANTITIES, "biomass"):
            found[str(name)] = values[:, draws.indexes["year"].get_loc(year)]
    return found


def describe(values: Array) -> dict[str, Array]:
    """The mean and percentiles along the first axis. Infinite draws stay in the count."""
    largest = np.finfo(float).max / 4
    with np.errstate(invalid="ignore"):
        quantiles = np.percentile(np.minimum(values, largest), PERCENTILES, axis=0)
    quantiles = np.where(quantiles > largest * 1e-12, np.inf, quantiles)
    return {"mean": values.mean(axis=0)} | {
        f"q{percent:g}": row for percent, row in zip(PERCENTILES, quantiles, strict=True)
    }


def table(quantities: Mapping[str, Array]) -> pd.DataFrame:
    """`describe`, with a row for each quantity."""
    columns = describe(np.column_stack(list(quantities.values())))
    return pd.DataFrame(columns, index=pd.Index(list(quantities), name="quantity"))
