"""The trained calibration, as plain arrays that NumPy alone can evaluate.

There is one *head* for stocks with an index and one for those without. Each passes the features
through a small network that was trained on simulated fisheries. A ridge regression on both then
gives the centre of log B/B_MSY, log F/F_MSY and log MSY, and another the log of their spread. The
shape about the centre is that of the errors on species which the regression had not seen.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import LogNormal, Prior, log_moments, resample
from bayes_cmo.learned.calibration import _features
from bayes_cmo.learned.calibration._signal import Signal
from bayes_cmo.learned.status import MIN_YEARS, StatusModel, load_model, vector

SHIPPED = Path(__file__).with_name("ram_legacy.npz")
#: The normal scores at which the shape of the errors is kept.
SCORES = np.linspace(-2.4, 2.4, 13)
#: How much of any gap in F/F_MSY = catch / (MSY B/B_MSY) each of the three gives way by.
_GIVE = np.array([0.3, 0.4, 0.3])
#: The arrays of each head.
_PARTS = ["mean", "scale", "centre", "spread", "shapes", "usual", "whitening", "farthest"]
_PARTS += [f"{kind}{layer}" for kind in ("weights", "biases") for layer in range(3)]


@dataclass(frozen=True)
class Forecast:
    """The joint distribution of last B/B_MSY and MSY, in the unit of the catch.

    `centre` and `spread` are for the logs of B/B_MSY, F/F_MSY and MSY, and `shapes` has their
    standard errors' quantiles at `SCORES`. In any one stock the three add up to the log of the
    `last_catch`, and draws are arranged so that each keeps its own distribution as far as that
    allows. With no `last_catch`, what was learned of F/F_MSY plays no part.
    """

    centre: Array
    spread: Array
    shapes: Array
    last_catch: float = 0.0
    unfamiliar: bool = False

    def _log(self, which: int, scores: Array) -> Array:
        shape = self.shapes[which]
        slopes = (shape[[2, -1]] - shape[[0, -3]]) / (SCORES[2] - SCORES[0])
        beyond = slopes[0] * np.minimum(scores - SCORES[0], 0) + slopes[1] * np.maximum(
            scores - SCORES[-1], 0
        )
        return self.centre[which] + self.spread[which] * (np.interp(scores, SCORES, shape) + beyond)

    def _joint(self, count: int, rng: np.random.Generator) -> Array:
        """Log B/B_MSY and log MSY, in order of the first."""
        b, f, m = self.spread * (self.shapes[:, -3] - self.shapes[:, 2])
        correlation = float(np.clip((f**2 - b**2 - m**2) / (2 * b * m), -0.85, 0.85))
        scores = special.ndtri((np.arange(count) + rng.random(count)) / count)
        other = rng.normal(correlation * scores, math.sqrt(1 - correlation**2))
        wanted = np.array([self._log(which, scores) for which in range(3)])
        logs = np.array([wanted[0], 0 * scores, self._log(2, other)])
        if self.last_catch:
            total = math.log(self.last_catch)
            logs[1] = total - logs[0] - logs[2]
            # In turn, give each its own quantiles, and then make them add up.
            for _ in range(12):
                np.put_along_axis(logs, logs.argsort(axis=1), wanted, axis=1)
                logs -= np.outer(_GIVE, logs.sum(axis=0) - total)
        return logs[::2, logs[0].argsort()]

    def draw(self, count: int, rng: np.random.Generator, status: Array | None = None) -> Array:
        """B/B_MSY and MSY. Given draws of another belief in `status`, the two beliefs multiply."""
        size = max(count, 1000)
        logs = self._joint(size, rng)
        if status is None:
            return np.exp(logs[:, resample(np.ones(size), count, rng)])
        grid = np.linspace(-9, 9, 721)
        values = self._log(0, grid)
        weights = np.interp(
            np.log(status), values, -(grid**2) / 2 - np.log(np.gradient(values)) - values
        )
        status = status[resample(np.exp(weights - weights.max()), count, rng)]
        near = np.searchsorted(logs[0], np.log(status)) + rng.integers(
            -size // 50, size // 50, count
        )
        near = size - 1 - np.abs(size - 1 - np.abs(near))
        return np.array([status, np.exp(logs[1, near])])


def inputs(head: Mapping[str, Array], features: Array) -> Array:
    """A constant, the standardised features, and what the network makes of them."""
    layer = scaled = np.clip((features - head["mean"]) / head["scale"], -4, 4)
    for at in range(3):
        layer = layer @ head[f"weights{at}"] + head[f"biases{at}"]
        layer = np.maximum(layer, 0) if at < 2 else layer
    return np.column_stack([np.ones(len(features)), scaled, layer])


def reconciled(centres: Array, last_catch: Array) -> Array:
    """The centres, moved to agree with the log of the last catch, unless that is next to none."""
    gap = (centres.sum(axis=1) - last_catch) * (last_catch > math.log(_features.FLOOR))
    return centres - np.outer(gap, _GIVE)


@dataclass(frozen=True)
class Calibration:
    """A trained calibration."""

    model: StatusModel

    def forecast(self, catch: Array, r: Prior, signal: Signal | None) -> Forecast:
        """From a catch history, a prior on Schaefer's r, and any indices.

        A history that is too short is taken to have begun earlier, at its first catches' mean, and
        its spread is widened.
        """
        lacking = max(MIN_YEARS - len(catch), 0)
        wider = (1 + lacking / len(catch)) ** 0.15
        catch = np.concatenate([np.full(lacking, catch[:3].mean()), catch])
        signal = signal and replace(signal, first=signal.first + lacking)
        log_r, log_r_sd = log_moments(r)
        named = _features.of_catch(catch, log_r, log_r_sd)
        if signal is not None:
            named |= _features.of_index(catch, log_r, signal)
        features = vector(named)
        head = self.model.part("calibrated-" + ("catch" if signal is None else "index"))
        x, unit = inputs(head, features[None]), _features.large_catch(catch)
        centre = reconciled(x @ head["centre"], np.log(catch[-1:] / unit + 1e-9))[0]
        distance = np.linalg.norm((features - head["usual"]) @ head["whitening"])
        spread, strange = np.exp(x @ head["spread"])[0], bool(distance > head["farthest"])
        centre[2] += math.log(unit)
        last = float(catch[-1]) * (catch[-1] > _features.FLOOR * unit)
        return Forecast(centre, wider * spread, head["shapes"], last, strange)

    def constant(self, catch: Array) -> Forecast:
        """The spread of assessed stocks in general, with MSY scaled to these catches."""
        centre = np.array([0, 0, math.log(_features.large_catch(catch))])
        return Forecast(centre, np.ones(3), self.model.part("calibrated-all")["shapes"])

    def process_error(self, r: Prior) -> tuple[Prior, tuple[float, float]]:
        """Priors on the SD and the autocorrelation of process error, for a stock of this r."""
        intercept, slope, spread, low, high = self.model.part("calibrated-all")["process"]
        centre = math.exp(intercept + slope * np.clip(log_moments(r)[0], -3.5, 0.5))
        return LogNormal(centre, spread, source="assessed stocks").truncate(upper=0.8), (low, high)


def load_calibration(path: str | PathLike[str] | None = None) -> Calibration:
    """The calibration in a file, by default the one trained on the RAM Legacy database."""
    model = load_model(path or SHIPPED)
    if not model.part("calibrated-all"):
        raise InputError(f"{path} has no calibration in it; run 'bayes-cmo train' again.")
    needed = [f"calibrated-{head}/{part}" for head in ("catch", "index") for part in _PARTS]
    for name in (*needed, "calibrated-all/shapes", "calibrated-all/process"):
        model.arrays[name]  # which says what a damaged file lacks
    return Calibration(model)


@cache
def measured() -> dict[str, Any]:
    """How each method did on held-out assessed stocks, by kind of index, method and quantity."""
    return json.loads(SHIPPED.with_name("scores.json").read_text(encoding="utf-8"))


def leader(*, index: bool, evidence: bool = False, region: bool = False) -> dict[str, Any]:
    """The ``method`` that leads with such data, and ``why``, as scored on assessed stocks."""
    kind = "evidence" if evidence else "region" if region else "index" if index else "catch"
    return measured()["leads"][kind] | {"kind": kind}
