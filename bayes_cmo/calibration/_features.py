"""What the calibrated method reads from a stock. None of it depends on any unit."""

import numpy as np

from bayes_cmo._types import Array
from bayes_cmo.calibration._signal import Signal
from bayes_cmo.priors import Prior, catch_features

#: Added to catch, as a share of the large catches, before taking logs.
FLOOR = 0.01
_STATUS, _YIELD = np.linspace(-2.6, 1.3, 14)[:, None, None], np.linspace(-1.5, 1.5, 13)[:, None]


def large_catch(catch: Array) -> float:
    """The mean of the largest quarter of the catches, against which MSY is measured."""
    return float(np.sort(catch)[-max(3, len(catch) // 4) :].mean())


def moments(r: Prior) -> tuple[float, float]:
    """The mean and SD of the log of a prior."""
    logs = np.log(r.ppf((np.arange(50) + 0.5) / 50))
    return float(logs.mean()), float(logs.std())


def of_catch(catch: Array, log_r: float, log_r_sd: float) -> Array:
    """Features of a catch history, and of the prior on Schaefer's r."""
    scaled, age = catch / large_catch(catch), np.arange(len(catch))[::-1]
    recent = [np.log(scaled[-years:].mean() + FLOOR) for years in (1, 2, 4, 8)]
    # What a stock of this productivity has yet to replace, now and at its worst.
    rate = np.exp(log_r) / 2
    debts = np.convolve(scaled, rate * np.exp(-rate * age[::-1]))[: len(catch)]
    debt = np.log(np.array([debts[-1], debts.max(), scaled.sum() * rate]) + FLOOR)
    return np.array([log_r, log_r_sd, *recent, *debt, np.log(scaled.max()), *catch_features(catch)])


def _slope(values: Array) -> float:
    time = np.arange(len(values)) - (len(values) - 1) / 2
    return float(time @ values / (time @ time))


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / np.sqrt((a @ a + 0.05) * (b @ b + 0.05)))


def of_index(catch: Array, log_r: float, signal: Signal) -> Array:
    """Features of the indices: their last level against their history, and against the catch."""
    whole = catch / large_catch(catch)
    x, scaled = signal.log_biomass - signal.log_biomass[-1], whole[signal.first :]
    biomass, n, logs = np.exp(x), len(x), np.log(scaled + FLOOR)
    harvest, changes, weights = logs - x, np.diff(x), (scaled + FLOOR) / (scaled + FLOOR).sum()
    levels = [x.mean(), x.max(), x.min(), x[:3].mean(), np.median(x), weights @ x]
    levels += [np.log(biomass.mean()), *np.quantile(x, [0.25, 0.75]), x[scaled.argmax()]]
    levels += [x[max(n - 1 - years, 0)] for years in (1, 3, 6, 10, 15, 25)]
    pressure = [harvest.mean(), harvest.max(), np.median(harvest), harvest[:3].mean()]
    pressure += [
        np.log(scaled.sum() / biomass.sum() + FLOOR),
        harvest[-3:].mean(),
        harvest[-8:].mean(),
    ]
    before = whole[: signal.first]
    reach = [np.log(n), n / len(whole), before.sum() / whole.sum(), before.max(initial=0)]
    reach += [np.log(signal.seen.sum()), np.log1p((signal.seen[::-1] > 0).argmax())]
    quality = [
        np.log(signal.sd),
        np.log(signal.noise.min()),
        np.log(signal.noise.max()),
        signal.misfit,
    ]
    shape = [
        x.std(),
        np.log(changes.std() + 0.02),
        np.log1p(n - 1 - x.argmax()),
        np.log1p(n - 1 - x.argmin()),
    ]
    shape += [_slope(x), _slope(x[-10:]), _slope(harvest), _slope(harvest[-10:]), (x < 0).mean()]
    shape += [
        _correlation(x, logs),
        _correlation(changes, harvest[:-1]),
        _correlation(changes, scaled[:-1]),
    ]
    # What the stock would have produced, had it been fished at about F_MSY.
    rate = np.exp(log_r) / 2
    grown = scaled[:-1] + np.diff(biomass) * (scaled.mean() + FLOOR) / biomass.mean() / rate
    yields = [grown.mean(), grown[-5:].mean(), grown[-10:].mean(), _correlation(grown, x[:-1])]
    fits = _production_fit(scaled, biomass, rate, 0.25, (before.sum() * rate < 1) * 1.0)
    return np.array(
        [
            *levels,
            *(np.array(pressure) - harvest[-1]),
            harvest[-1],
            *reach,
            *quality,
            *shape,
            *np.arcsinh(yields),
            *fits,
        ]
    )


def _production_fit(
    catch: Array, biomass: Array, rate: float, sd: float, fresh: float
) -> list[float]:
    """A rough posterior of log B/B_MSY and log MSY, from Fox's model along the index.

    If the stock was `fresh` when the index began, it is expected to have been near K.
    """
    status = _STATUS + np.log(biomass)
    ratios = 1 + rate * (1 - status[..., :-1] - catch[:-1] * np.exp(-status[..., :-1] - _YIELD))
    errors = np.diff(np.log(biomass)) - np.log(np.maximum(ratios, 0.05))
    density = -(errors**2).sum(axis=-1) / (2 * sd**2) - (_STATUS[..., 0] ** 2 + _YIELD.T**2 * 2) / 2
    density -= fresh * (status[..., :3].mean(axis=-1) - 0.8) ** 2 / (2 * 0.4**2)
    weights = np.exp(density - density.max())
    weights /= weights.sum()
    found = [float(((errors**2).mean(axis=-1) * weights).sum() ** 0.5)]
    for grid in (_STATUS[..., 0], _YIELD.T):
        mean = float((weights * grid).sum())
        found += [mean, float((weights * (grid - mean) ** 2).sum() ** 0.5)]
    return found
