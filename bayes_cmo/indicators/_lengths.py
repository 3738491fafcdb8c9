"""Total mortality from the lengths in one year's catch, given growth."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import check_unit, classes
from bayes_cmo.distributions import Prior, PriorLike, checked
from bayes_cmo.indicators._ages import line
from bayes_cmo.indicators._mortality import DRAWS, Mortality, crooked, small_sample
from bayes_cmo.results import Finding
from bayes_cmo.terms import too_long


def _selected(
    lengths: pd.DataFrame | pd.Series, year: Any, L_inf: Prior, first_length: float | None
) -> tuple[pd.Series, float, list[Finding]]:
    """One year's fully selected classes, their width, and any doubts."""
    table, width = classes(lengths)
    if year is not None and year not in table:
        raise InputError(f"The lengths have no year {year!r}; they have {listing(table.columns)}.")
    check_unit(table, L_inf.median())
    counts = table[table.columns[-1] if year is None else year]
    findings = list(too_long(counts, L_inf.median()))
    first = counts.idxmax() + width / 2 if first_length is None else first_length
    counts = counts[counts.index > first]
    if counts.gt(0).sum() < 3:
        raise InputError(f"Under three length classes above {first:g} have any fish.")
    return counts, width, [*findings, *small_sample(counts.sum())]


def _by_age(counts: pd.Series, width: float, L_inf: float) -> tuple[Array, Array, Array]:
    """k times the age of each class, the log of its fish for each unit of that, and its fish."""
    usable = counts[(counts.index + width / 2 < 0.95 * L_inf) & (counts > 0).cummin()]
    gap = L_inf - usable.index.to_numpy()
    time = np.log((gap + width / 2) / (gap - width / 2))
    return -np.log(gap / L_inf), np.log(usable.to_numpy() / time), usable.to_numpy()


def mean_length_mortality(
    lengths: pd.DataFrame | pd.Series,
    *,
    L_inf: PriorLike,
    k: PriorLike,
    year: Any = None,
    first_length: float | None = None,
    seed: int = 0,
) -> Mortality:
    """Beverton and Holt's Z = k (L_inf - mean length) / (mean length - `first_length`).

    `year` is by default the last, and `first_length`, from which fish are fully selected, the top
    of the commonest class. The error takes in any priors on `L_inf` and `k`.
    """
    L_inf, k, rng = checked(L_inf, "L_inf"), checked(k, "k"), np.random.default_rng(seed)
    counts, width, findings = _selected(lengths, year, L_inf, first_length)
    mean, least = np.average(counts.index, weights=counts), counts.index[0] - width / 2
    if mean >= L_inf.median():
        raise InputError(f"The mean length, {mean:.4g}, is not below L_inf. Check their units.")
    means = rng.normal(
        mean,
        math.sqrt(np.average((counts.index - mean) ** 2, weights=counts) / counts.sum()),
        DRAWS,
    )
    draws = k.sample(DRAWS, seed=rng) * (L_inf.sample(DRAWS, seed=rng) - means) / (means - least)
    Z, findings = (
        k.median() * (L_inf.median() - mean) / (mean - least),
        [*findings, *crooked(*_by_age(counts, width, L_inf.median()))],
    )
    return Mortality(float(Z), float(draws.std()), "mean length", tuple(findings))


def length_catch_curve(
    lengths: pd.DataFrame | pd.Series,
    *,
    L_inf: PriorLike,
    k: PriorLike,
    year: Any = None,
    first_length: float | None = None,
) -> Mortality:
    """Pauly's (1983) length-converted catch curve, with the arguments of `mean_length_mortality`.

    Classes near L_inf, whose ages cannot be told, are left out.
    """
    L_inf, k = checked(L_inf, "L_inf"), checked(k, "k")
    counts, width, findings = _selected(lengths, year, L_inf, first_length)
    curves = [_by_age(counts, width, own) for own in L_inf.ppf([0.5, 0.84])]
    if len(curves[0][0]) < 3:
        raise InputError("Under three fully selected classes lie clear of L_inf. Check its unit.")
    (slope, se), (other, _) = (line(*curve[:2]) for curve in curves)
    error = math.hypot(k.median() * math.hypot(se, other - slope), slope * k.std())
    return Mortality(
        k.median() * slope, error, "length catch curve", (*findings, *crooked(*curves[0]))
    )
