"""From an indicator's own terms to a production model's, allowing for its measured error.

Ages and lengths give an instantaneous F on fully selected fish, averaged over their lives. A
production model has each year's catch over biomass. `errors.json` has, for each method, the line
that its *signal* followed against the truth in simulated stocks, and the scatter about that line.
For lengths only the slope is simulated. The line's height and the scatter are those of real stocks.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.results import Finding
from bayes_cmo.terms import PRESSURE_FLOOR, LengthPressure, Pressure

ERRORS = Path(__file__).with_name("errors.json")
FROM_LENGTHS = ("LB-SPR", "LIME", "mean length", "length catch curve")


@cache
def _lines() -> dict[str, list[float]]:
    return json.loads(ERRORS.read_text(encoding="utf-8"))


def corrected(method: str, signal: Array) -> tuple[float, float]:
    """The log of the true quantity that draws of a signal point to, and its SD."""
    intercept, slope, scatter = _lines()[method]
    low, middle, high = np.quantile(signal, [0.16, 0.5, 0.84])
    return float(middle - intercept) / slope, math.hypot(scatter, (high - low) / 2) / slope


def signal_of(spr: Array) -> Array:
    """The signal of a method that gives SPR."""
    return np.log(0.3 - np.log(np.clip(spr, 1e-4, 1)))


def span_for(M: float) -> int:
    """The years of fishing that a sample remembers."""
    return int(np.clip(round(1 / M), 2, 12))


def pressure(
    method: str, signal: Array, year: int, M: float, findings: tuple[Finding, ...]
) -> Pressure:
    """The evidence that draws of a method's signal amount to."""
    centre, sd = corrected(method, signal)
    warnings = tuple(finding.message for finding in findings)
    kind = LengthPressure if method in FROM_LENGTHS else Pressure
    return kind(year, math.exp(centre) - PRESSURE_FLOOR, sd, span_for(M), method, warnings)
