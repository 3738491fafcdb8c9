"""Each assessed stock as the fishery model would meet it, under several kinds of data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.engines.fishery import Data, Line, Places
from bayes_cmo.learned.calibration import LIMITS, Known, large_catch

#: How much each kind of example counts. Raw surveys are few, and are what users have.
WEIGHTS = {
    "catch": 0.5,
    "noisy": 1.0,
    "real": 2.0,
    "survey": 1.0,
    "catch ahead": 0.7,
    "noisy ahead": 1.0,
}
#: The log SDs of an imagined index and of an imagined survey, and the years of a forecast.
_INDEX_SD, _SURVEY_SD, AHEAD = 0.2, 0.3, 5


@dataclass(frozen=True)
class Example:
    """`truth` has the four logs that are these `contrasts` of the unknowns, or NaN."""

    known: Known
    kind: str
    data: Data
    truth: Array
    contrasts: Array


def examples(known: Known, rng: np.random.Generator) -> Iterator[Example]:
    """Catch alone; a noisy copy of its biomass; its own indices; a survey; and two forecasts."""
    years, unit = len(known.catch), large_catch(known.catch)
    if not known.b_bmsy[-1] > 0:
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        status, pressure = np.log(known.b_bmsy), np.log(known.f_fmsy[-1] * (known.catch[-1] > 0))
    MSY = math.log(known.MSY / unit)
    truth = np.array([status[-1], pressure, MSY if LIMITS[0, 2] < MSY < LIMITS[1, 2] else np.nan])
    truth = np.append(np.where(np.isfinite(truth), np.clip(truth, *LIMITS), np.nan), np.nan)
    truth[1] -= math.log(known.catch[-1] / unit + 1e-9)
    seen = np.arange(years) >= years - rng.integers(12, 41)
    noisy = np.where(seen, rng.normal(0, _INDEX_SD, years) + status, np.nan)[:, None]
    indices = {"catch": np.empty((years, 0)), "noisy": noisy}

    def example(kind: str, logs: Array, truth: Array, now: int = years - 1) -> Example:
        used = np.isfinite(logs) & (np.arange(years) <= now)[:, None]
        enough = used.sum(axis=0) >= 2
        series, position = np.nonzero(used[:, enough].T)
        places = Places(years=years, series=series, position=position, time=np.zeros(len(series)))
        errors = (
            known.errors if kind == "real" and known.errors is not None else np.zeros(logs.shape)
        )
        values, se = (own[:, enough][position, series] for own in (logs, np.nan_to_num(errors)))
        lines = []
        if kind == "survey" and known.biomass is not None:
            value = rng.normal(math.log(known.biomass[-1] / unit), _SURVEY_SD)
            lines = [Line(places.log_biomass(now), value, _SURVEY_SD)]
        counted = (known.catch > 0) & (np.arange(years) <= now)
        return Example(
            known,
            kind,
            places.data(known.catch / unit, counted, values, se, lines=lines),
            truth,
            places.contrasts(now),
        )

    for kind, logs in indices.items():
        yield example(kind, logs, truth)
        if years >= 20 and np.isfinite(status[-1 - AHEAD]):
            change = np.array([np.nan] * 3 + [status[-1] - status[-1 - AHEAD]])
            yield example(f"{kind} ahead", logs, change, years - 1 - AHEAD)
    if known.indices is not None:
        yield example("real", np.log(known.indices), truth)
    if known.biomass is not None and known.biomass[-1] > 0:
        yield example("survey", noisy, truth)
