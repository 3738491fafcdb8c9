"""What the calibrated method reads from a stock. None of it depends on any unit."""

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.learned.calibration._signal import Signal
from bayes_cmo.learned.status import Features, catch_features

#: Added to catch, as a share of the large catches, before taking logs.
FLOOR = 0.01
#: The grid of last log B/B_MSY, and of log MSY over the large catches, for `_production_fit`.
_STATUS, _YIELD = np.linspace(-2.6, 1.3, 14)[:, None, None], np.linspace(-1.5, 1.5, 13)[:, None]
#: That fit's SD of a year's change in log biomass, and the least share that may survive a year.
_PROCESS_SD, _LEAST_LEFT = 0.25, 0.05
#: The mean and SD of log B/B_MSY in a stock that has hardly been fished.
_FRESH, _FRESH_SD = 0.8, 0.4
#: Added to sums of squares, and to the SD of yearly changes, for series that never change.
_LEAST_SQUARES, _LEAST_CHANGE = 0.05, 0.02


def large_catch(catch: Array) -> float:
    """The mean of the largest quarter of the catches, against which MSY is measured."""
    return float(np.sort(catch)[-max(3, len(catch) // 4) :].mean())


def of_catch(catch: Array, log_r: float, log_r_sd: float) -> Features:
    """Features of a catch history, and of the prior on Schaefer's r."""
    scaled, rate = catch / large_catch(catch), np.exp(log_r) / 2
    # What a stock of this productivity has yet to replace, in each year.
    debts = np.convolve(scaled, rate * np.exp(-rate * np.arange(len(catch))))[: len(catch)]
    return {
        "log r": log_r,
        "SD of log r": log_r_sd,
        **{
            f"log catch of the last {y} years": np.log(scaled[-y:].mean() + FLOOR)
            for y in (1, 2, 4, 8)
        },
        "log debt now": np.log(debts[-1] + FLOOR),
        "log debt at its worst": np.log(debts.max() + FLOOR),
        "log debt had none been replaced": np.log(scaled.sum() * rate + FLOOR),
        "log largest catch": np.log(scaled.max()),
        **catch_features(catch),
    }


def _slope(values: Array) -> float:
    time = np.arange(len(values)) - (len(values) - 1) / 2
    return float(time @ values / (time @ time))


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / np.sqrt((a @ a + _LEAST_SQUARES) * (b @ b + _LEAST_SQUARES)))


def of_index(catch: Array, log_r: float, signal: Signal) -> Features:
    """Features of the indices: their last level against their history, and against the catch."""
    whole = catch / large_catch(catch)
    before, during = whole[: signal.first], whole[signal.first :]
    level = signal.log_biomass - signal.log_biomass[-1]
    rate = np.exp(log_r) / 2
    return {
        **_levels(level, during),
        **_pressure(level, during),
        **_reach(signal, before, whole),
        **_shape(level, during),
        **_production(np.exp(level), during, rate),
        **_production_fit(during, np.exp(level), rate, fresh=before.sum() * rate < 1),
    }


def _levels(level: Array, catch: Array) -> Features:
    """How high the stock has been. `level` is log biomass less that of the last year."""
    weights, last = (catch + FLOOR) / (catch + FLOOR).sum(), len(level) - 1
    return {
        "mean level": level.mean(),
        "highest level": level.max(),
        "lowest level": level.min(),
        "first level": level[:3].mean(),
        "median level": np.median(level),
        "level weighted by catch": weights @ level,
        "level of the mean biomass": np.log(np.exp(level).mean()),
        "lower quartile of level": np.quantile(level, 0.25),
        "upper quartile of level": np.quantile(level, 0.75),
        "level at the largest catch": level[catch.argmax()],
        **{f"level {y} years ago": level[max(last - y, 0)] for y in (1, 3, 6, 10, 15, 25)},
    }


def _pressure(level: Array, catch: Array) -> Features:
    """Log catch over biomass in the past, less that of the last year."""
    harvest = np.log(catch + FLOOR) - level
    past = {
        "mean": harvest.mean(),
        "highest": harvest.max(),
        "median": np.median(harvest),
        "first": harvest[:3].mean(),
        "overall": np.log(catch.sum() / np.exp(level).sum() + FLOOR),
        "three-year": harvest[-3:].mean(),
        "eight-year": harvest[-8:].mean(),
    }
    relative = {f"{name} harvest": value - harvest[-1] for name, value in past.items()}
    return relative | {"last harvest": harvest[-1]}


def _reach(signal: Signal, before: Array, catch: Array) -> Features:
    """How much of the fishery the indices saw, and how well."""
    years = len(signal.log_biomass)
    return {
        "log years of index": np.log(years),
        "share of years with an index": years / len(catch),
        "share of catch before the index": before.sum() / catch.sum(),
        "largest catch before the index": before.max(initial=0),
        "log count of values": np.log(signal.seen.sum()),
        "log years since the last value": np.log1p((signal.seen[::-1] > 0).argmax()),
        "log SD of the last level": np.log(signal.sd),
        "log noise of the best index": np.log(signal.noise.min()),
        "log noise of the worst index": np.log(signal.noise.max()),
        "autocorrelation of the errors": signal.misfit,
    }


def _shape(level: Array, catch: Array) -> Features:
    """How biomass has moved, alone and with the catch."""
    logs, changes, last = np.log(catch + FLOOR), np.diff(level), len(level) - 1
    harvest = logs - level
    return {
        "SD of level": level.std(),
        "log SD of its changes": np.log(changes.std() + _LEAST_CHANGE),
        "log years since its highest": np.log1p(last - level.argmax()),
        "log years since its lowest": np.log1p(last - level.argmin()),
        "slope of level": _slope(level),
        "ten-year slope of level": _slope(level[-10:]),
        "slope of harvest": _slope(harvest),
        "ten-year slope of harvest": _slope(harvest[-10:]),
        "share of years under the last level": (level < 0).mean(),
        "correlation of level and catch": _correlation(level, logs),
        "correlation of change and harvest": _correlation(changes, harvest[:-1]),
        "correlation of change and catch": _correlation(changes, catch[:-1]),
    }


def _production(biomass: Array, catch: Array, rate: float) -> Features:
    """What the stock would have produced, had it been fished at about F_MSY."""
    grown = catch[:-1] + np.diff(biomass) * (catch.mean() + FLOOR) / biomass.mean() / rate
    found = {
        "mean production": grown.mean(),
        "five-year production": grown[-5:].mean(),
        "ten-year production": grown[-10:].mean(),
        "correlation of production and level": _correlation(grown, np.log(biomass[:-1])),
    }
    return {name: np.arcsinh(value) for name, value in found.items()}


def _production_fit(catch: Array, biomass: Array, rate: float, *, fresh: bool) -> Features:
    """A rough posterior of log B/B_MSY and log MSY, from Fox's model along the index.

    If the stock was `fresh` when the index began, it is expected to have been near K.
    """
    status = _STATUS + np.log(biomass)
    ratios = 1 + rate * (1 - status[..., :-1] - catch[:-1] * np.exp(-status[..., :-1] - _YIELD))
    errors = np.diff(np.log(biomass)) - np.log(np.maximum(ratios, _LEAST_LEFT))
    prior = -(_STATUS[..., 0] ** 2 + _YIELD.T**2 * 2) / 2
    density = prior - (errors**2).sum(axis=-1) / (2 * _PROCESS_SD**2)
    density -= fresh * (status[..., :3].mean(axis=-1) - _FRESH) ** 2 / (2 * _FRESH_SD**2)
    weights = np.exp(density - density.max())
    weights /= weights.sum()
    found = {"misfit of Fox's model": float(((errors**2).mean(axis=-1) * weights).sum() ** 0.5)}
    for name, grid in (("status", _STATUS[..., 0]), ("MSY", _YIELD.T)):
        mean = float((weights * grid).sum())
        found[f"Fox's {name}"] = mean
        found[f"SD of Fox's {name}"] = float((weights * (grid - mean) ** 2).sum() ** 0.5)
    return found
