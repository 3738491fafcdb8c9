"""Catch curves: total mortality from the ages in one year's catch."""

import math
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, choice
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import as_floats
from bayes_cmo.indicators._mortality import Mortality, crooked, small_sample


def line(x: Array, y: Array) -> tuple[float, float]:
    """The fall of y with x by least squares, and its standard error."""
    slope, intercept = np.polyfit(x, y, 1)
    variance = ((y - intercept - slope * x) ** 2).sum() / (len(x) - 2)
    return float(-slope), math.sqrt(variance / ((x - x.mean()) ** 2).sum())


def catch_curve(
    ages: Any, numbers: Any, method: str = "chapman-robson", *, first_age: int | None = None
) -> Mortality:
    """Z from the numbers caught at each whole age, if recruitment and mortality have been steady.

    Parameters
    ----------
    method
        ``chapman-robson`` is usually best; it is corrected for bias and for overdispersion (Smith
        et al. 2012), which is measured on the ages used. ``regression`` fits a line to log
        numbers, up to the first empty age. ``heincke`` needs only the youngest to be aged well.
    first_age
        The youngest fully selected age. By default it is the commonest.
    """
    method = choice("method", method, ("chapman-robson", "regression", "heincke"))
    ages, numbers = as_floats(ages, "ages"), as_floats(numbers, "numbers")
    if ages.ndim != 1 or ages.shape != numbers.shape or len(np.unique(ages)) < len(ages):
        raise InputError("Give each age once, with the number caught at it.")
    if (
        not (len(ages) and np.isfinite([ages, numbers]).all() and (numbers >= 0).all())
        or (ages % 1).any()
    ):
        raise InputError("Ages must be whole numbers, and the numbers caught zero or more.")
    first = ages[numbers.argmax()] if first_age is None else first_age
    counts = np.bincount((ages[ages >= first] - first).astype(int), numbers[ages >= first])
    counts = np.trim_zeros(counts, "b")
    x, n, unbroken = np.arange(len(counts)), counts.sum(), int(np.append(counts, 0).argmin())
    if unbroken < 3:
        raise InputError(f"A catch curve needs fish at three ages in a row from age {first:g}.")
    if method == "regression":
        Z, se = line(x[:unbroken], np.log(counts[:unbroken]))
    elif method == "heincke":
        Z, se = -math.log(1 - counts[0] / n), math.sqrt(counts[0] / (n - counts[0]) / n)
    else:
        total = x @ counts
        survival = total / (n + total - 1)
        Z = -math.log(survival) - (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1))
        expected = counts[0] * survival**x
        # One old fish where next to none is expected would otherwise decide the error.
        usual = expected >= min(1, expected[2])
        dispersion = ((counts - expected) ** 2 / expected)[usual].sum() / (usual.sum() - 1)
        se = -math.expm1(-Z) * math.sqrt(max(dispersion, 1) / (n * math.exp(-Z)))
    own = slice(unbroken)
    findings = *small_sample(n), *crooked(x[own], np.log(counts[own]), counts[own])
    return Mortality(float(Z), se, method, findings)
