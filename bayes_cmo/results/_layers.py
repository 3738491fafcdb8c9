"""Draws of a population, and their layout as one layer of a fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock
from bayes_cmo.results._derived import QUANTITIES, in_order, lacks_status, status, with_status

PERCENTILES = (2.5, 25, 50, 75, 97.5)


@dataclass(frozen=True)
class Sample:
    """Draws along the last axis of every array.

    `values` has r, K, p and initial_b_k, and may have others; q and sigma are series by draw.
    `by_year` has b_k, and may have others. `latent` has coordinates that a fit does not show.
    """

    values: dict[str, Array]
    by_year: dict[str, Array] = field(default_factory=dict)
    latent: dict[str, Array] = field(default_factory=dict)

    @property
    def parts(self) -> tuple[dict[str, Array], ...]:
        """The three mappings."""
        return self.values, self.by_year, self.latent

    def __len__(self) -> int:
        return len(self.values["r"])

    def __getitem__(self, chosen: Array | slice) -> "Sample":
        return Sample(*({n: array[..., chosen] for n, array in own.items()} for own in self.parts))

    @classmethod
    def join(cls, parts: Sequence["Sample"]) -> "Sample":
        """All the draws of `parts`, in order."""
        if len(parts) == 1:
            return parts[0]
        alike = zip(*(part.parts for part in parts), strict=True)
        return cls(
            *(
                {n: np.concatenate([one[n] for one in own], axis=-1) for n in own[0]}
                for own in alike
            )
        )


def layer(
    sample: Sample,
    stock: Stock,
    final: int,
    *,
    omit: Sequence[str] = (),
    series: Sequence[str] = (),
    points: Callable[[Mapping[str, Array]], dict[str, Array]],
    chains: int = 1,
    last_year_only: bool = False,
    kept: Mapping[str, str] = {},
) -> xr.Dataset:
    """The sample with its reference points, by chain and draw. `with_status` completes it.

    `final` is the position of the year of `final_b_k`. `kept` has the dimension of each latent
    coordinate to include.
    """
    values, years = dict(sample.values), np.append(stock.year, stock.year[-1] + 1)
    values |= points(values)
    values.setdefault("final_b_k", sample.by_year["b_k"][final].copy())
    rows = slice(-2, -1) if last_year_only else slice(None)
    yearly = dict(sample.by_year)
    if "catch" in yearly:
        yearly["catch"] = np.vstack([yearly["catch"], np.full(len(sample), np.nan)])
    arrays = {name: (array, "series") for name, array in values.items()}
    arrays |= {name: (array[rows], "year") for name, array in yearly.items()}
    arrays |= {
        name: (sample.latent[name], own) for name, own in kept.items() if name in sample.latent
    }
    coords = {"year": years[rows]} | (
        {"series": np.array(series)} if any(own.ndim > 1 for own in values.values()) else {}
    )
    draws = by_chain(in_order(arrays), chains, coords)
    draws = with_status(draws, stock) if last_year_only else draws
    return draws.drop_vars(omit, errors="ignore") if omit else draws


def by_chain(
    arrays: Mapping[str, tuple[Array, Any]], chains: int, coords: Mapping[str, object]
) -> xr.Dataset:
    """Arrays with draws last, each with the names of its other dimensions, in ArviZ's layout."""
    return _dataset(_variables(arrays, chains), coords)


def _variables(arrays: Mapping[str, tuple[Array, str]], chains: int) -> dict[str, tuple]:
    return {
        name: (
            ("chain", "draw", *((dimension,) if isinstance(dimension, str) else dimension))[
                : array.ndim + 1
            ],
            np.moveaxis(array.reshape(*array.shape[:-1], chains, -1), (-2, -1), (0, 1)),
        )
        for name, (array, dimension) in arrays.items()
    }


def _dataset(variables: Mapping[str, tuple], coords: Mapping[str, object]) -> xr.Dataset:
    if not variables:
        return xr.Dataset()
    chains, draws = next(iter(variables.values()))[1].shape[:2]
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws), **coords})


def scalars(draws: xr.Dataset, stock: Stock, year: int) -> dict[str, Array]:
    """Each quantity as one number a draw: yearly ones in `year`, and q and sigma by series."""
    found: dict[str, Array] = {}
    for name in map(str, draws.data_vars):
        variable = draws.variables[name]
        if "series" in variable.dims:
            labels = (f"{name}[{series}]" for series in draws["series"].to_numpy())
            values = variable.to_numpy().reshape(-1, variable.shape[2])
            found.update(zip(labels, values.T, strict=True))
        elif variable.ndim == 2:
            found[name] = variable.to_numpy().ravel()
        elif name in (*QUANTITIES, "biomass"):
            found[name] = variable[..., draws.indexes["year"].get_loc(year)].to_numpy().ravel()
    if lacks_status(draws):
        at = draws.indexes["year"].get_loc(year)
        found |= {n: own.ravel() for n, own in status(draws, stock, slice(at, at + 1)).items()}
    return in_order(found)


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
