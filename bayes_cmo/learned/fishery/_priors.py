"""The learned numbers, their table, and what they come to for one stock."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice
from bayes_cmo._runtime.files import checksum
from bayes_cmo._runtime.types import Array
from bayes_cmo.learned.status import load_model
from bayes_cmo.terms import MEANINGS, NUMBERS

SHIPPED = Path(__file__).with_name("priors.csv")
#: The means are for a stock of this nominal F_MSY, which an M of 0.22 gives.
USUAL_F_MSY = 0.17
#: The means that move with log F_MSY, each by its own slope.
SLOPED = ("speed", "process", "usual", "b_error", "msy_error")
#: The means that a region shifts.
REGIONAL = ("usual_mean", "b_error_mean", "msy_error_mean", "process_mean")
_SLOPES = {f"{name}_slope": f"how {name}_mean rises with log F_MSY" for name in SLOPED}
#: What each learned number is. F_mean and F_sd are only for a stock with no biology.
LEARNED = MEANINGS | _SLOPES


@dataclass(frozen=True)
class FisheryPriors:
    """The `LEARNED` numbers, and what each region adds to those that are `REGIONAL`."""

    numbers: Mapping[str, float]
    regions: Mapping[str, Mapping[str, float]]
    checksum: str = ""

    def region(self, name: str | None) -> str | None:
        """A region's name as the table spells it."""
        if name is not None and not self.regions:
            raise InputError("This calibration was trained with no regions, so it takes none.")
        return None if name is None else choice("region", name, self.regions)

    def of(self, F_MSY: tuple[float, float] | None, region: str | None) -> Any:
        """One stock's `NUMBERS`, given the mean and SD of its log nominal F_MSY if it has one."""
        added = self.regions.get(self.region(region) or "", {})
        values = {name: np.array(v + added.get(name, 0)) for name, v in self.numbers.items()}
        return resolved(values, *np.array(F_MSY or (np.nan, np.nan)))[()]

    def to_csv(self) -> str:
        """The table, as text."""
        rows = [("", name, value, LEARNED[name]) for name, value in self.numbers.items()]
        for region, own in self.regions.items():
            rows += [(region, name, value, "added in this region") for name, value in own.items()]
        table = pd.DataFrame(rows, columns=["region", "name", "value", "meaning"])
        return table.to_csv(index=False, lineterminator="\n", float_format="%.3f")

    @classmethod
    def from_csv(cls, text: str, label: object) -> "FisheryPriors":
        """The inverse of `to_csv`."""
        table = pd.read_csv(io.StringIO(text), keep_default_na=False, dtype={"region": str})
        found = {
            str(region): dict(zip(own["name"], own["value"], strict=True))
            for region, own in table.groupby("region", sort=False)
        }
        numbers = found.pop("", {})
        if missing := LEARNED.keys() - numbers.keys():
            raise InputError(f"{label} lacks the fishery model's {min(missing)}. Train it again.")
        return cls(numbers, found, checksum(text.encode()))


def resolved(values: Mapping[str, Array], F_mean: Array, F_sd: Array) -> Array:
    """`NUMBERS` for any shape of stocks and of learned values. NaN is a stock with no biology."""
    known = np.isfinite(F_mean)
    own = {"F_mean": np.where(known, F_mean, values["F_mean"])}
    own["F_sd"] = np.where(known, F_sd, values["F_sd"])
    faster = np.clip(own["F_mean"] - math.log(USUAL_F_MSY), -2.5, 1.8)
    own |= {f"{n}_mean": values[f"{n}_mean"] + values[f"{n}_slope"] * faster for n in SLOPED}
    found = np.empty(np.shape(faster), NUMBERS)
    for name in MEANINGS:
        found[name] = own.get(name, values[name])
    return found


@cache
def _shipped() -> FisheryPriors:
    return FisheryPriors.from_csv(SHIPPED.read_text(encoding="utf-8"), SHIPPED)


def load_priors(calibration: str | PathLike[str] | None = None) -> FisheryPriors:
    """Those in a file from ``bayes-cmo train``; or the shipped ones, if it has none."""
    text = None if calibration is None else load_model(calibration).about.get("fishery")
    return _shipped() if text is None else FisheryPriors.from_csv(text, calibration)
