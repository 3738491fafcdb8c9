"""Froese's (2012) checks of a species' life history against empirical relations."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo.biology._mortality import ESTIMATORS, apply

RESILIENCES = ("very low", "low", "medium", "high")


def resilience(
    *,
    k: float | None = None,
    age_at_maturity: float | None = None,
    max_age: float | None = None,
    fecundity: float | None = None,
) -> str:
    """The lowest class of resilience that any trait indicates (Froese 2012, Table 1).

    `k` is von Bertalanffy's growth rate, and `fecundity` is young a year. A value in a gap between
    two of the table's classes takes the lower one.
    """
    traits = {name: number(name, v, above=0) for name, v in locals().items() if v is not None}
    rank: dict[str, Callable[[float], int]] = {
        "k": lambda v: (v >= 0.05) + (v >= 0.16) + (v > 0.3),
        "age_at_maturity": lambda v: (v <= 10) + (v <= 4) + (v < 1),
        "max_age": lambda v: (v <= 30) + (v <= 10) + (v <= 3),
        "fecundity": lambda v: (v >= 10) + (v > 100) + (v > 10_000),
    }
    if not traits:
        raise InputError("Give at least one of k, age_at_maturity, max_age and fecundity.")
    return RESILIENCES[min(rank[name](value) for name, value in traits.items())]


def _L_inf_from_max(max_length: float) -> float:
    return 10**0.044 * max_length**0.9841


def _L_opt(L_inf: float, M: float, k: float) -> float:
    return L_inf * 3 / (3 + M / k)


#: Appendix II, as (trait, relation, formula of the traits that its arguments name).
_RELATIONS: list[tuple[str, str, Callable[..., float]]] = [
    ("M", "Pauly 1980", ESTIMATORS["pauly"]),
    ("M", "Hoenig, from maximum age", ESTIMATORS["hoenig"]),
    ("M", "Jensen 1996, from k", ESTIMATORS["jensen-growth"]),
    ("M", "Gislason", ESTIMATORS["gislason"]),
    (
        "F",
        "mean length and age at capture",
        lambda k, L_inf, t0, M, age_at_capture, mean_length: (
            k * (1 / (1 + np.exp(k * (age_at_capture - t0)) * (mean_length / L_inf - 1)) - 1) - M
        ),
    ),
    (
        "F",
        "mean length and length at capture",
        lambda k, L_inf, M, length_at_capture, mean_length: (
            k * (L_inf - mean_length) / (mean_length - length_at_capture) - M
        ),
    ),
    ("max_age", "Taylor 1958, at 95% of L_inf", lambda k, t0: 2.99 / k + t0),
    (
        "max_age",
        "Froese and Binohlan 2000",
        lambda age_at_maturity: 10**0.5496 * age_at_maturity**0.957,
    ),
    ("L_inf", "Froese and Binohlan 2000", _L_inf_from_max),
    (
        "max_length",
        "Binohlan and Froese 2009",
        lambda length_at_maturity: 10**0.3454 * length_at_maturity**0.9194,
    ),
    ("max_length", "maximum weight", lambda max_weight, a, b: (max_weight / a) ** (1 / b)),
    ("k", "Taylor 1958, from maximum age", lambda max_age: 2.99 / max_age),
    (
        "k",
        "phi prime and maximum length",
        lambda k, L_inf, max_length: k * (L_inf / _L_inf_from_max(max_length)) ** 2,
    ),
    ("length_at_maturity", "Froese and Binohlan 2000", lambda L_inf: 10**-0.1162 * L_inf**0.9469),
    (
        "mean_length",
        "Beverton and Holt 1957, age at capture",
        lambda L_inf, F, M, k, t0, age_at_capture: (
            L_inf * (1 - (F + M) / (F + M + k) * np.exp(-k * (age_at_capture - t0)))
        ),
    ),
    (
        "mean_length",
        "Beverton and Holt 1957, length at capture",
        lambda L_inf, F, M, k, length_at_capture: (
            L_inf - (F + M) / (F + M + k) * (L_inf - length_at_capture)
        ),
    ),
    ("mean_length", "mean weight", lambda mean_weight, a, b: (mean_weight / a) ** (1 / b)),
    (
        "mean_length_if_F_is_M",
        "Froese 2012",
        lambda L_inf, length_at_capture: (3 * length_at_capture + L_inf) / 4,
    ),
    ("optimal_length", "Holt 1958", _L_opt),
    ("optimal_length", "Froese and Binohlan 2000", lambda L_inf: 10**-0.2742 * L_inf**1.0421),
    ("optimal_length", "Froese et al. 2008", lambda L_inf: 2 / 3 * L_inf),
    (
        "generation_time",
        "age at Holt's optimal length",
        lambda L_inf, M, k, t0: t0 - np.log(1 - _L_opt(L_inf, M, k) / L_inf) / k,
    ),
    ("generation_time", "isometric growth", lambda k, t0: 1.099 / k + t0),
    (
        "generation_time",
        "age at maturity plus 1/M",
        lambda age_at_maturity, M: age_at_maturity + 1 / M,
    ),
    ("phi_prime", "Pauly", lambda k, L_inf: np.log10(k * L_inf**2)),
]


def cross_check(
    *,
    M: float | None = None,
    F: float | None = None,
    k: float | None = None,
    L_inf: float | None = None,
    t0: float = 0.0,
    max_age: float | None = None,
    age_at_maturity: float | None = None,
    age_at_capture: float | None = None,
    max_length: float | None = None,
    length_at_maturity: float | None = None,
    length_at_capture: float | None = None,
    mean_length: float | None = None,
    max_weight: float | None = None,
    mean_weight: float | None = None,
    a: float | None = None,
    b: float | None = None,
    temperature: float | None = None,
) -> pd.DataFrame:
    """What is known of a species, beside what empirical relations predict from the rest of it.

    Lengths are in cm, weights in g (weight = `a` length^`b`) and ages in years. "At capture" means
    fully selected by the gear, and `mean_length` must count only fish of that size or more.

    Returns
    -------
    DataFrame
        ``trait, relation, given, predicted, ratio, unlikely, note``. A row is `unlikely` if a
        length differs by a factor over 1.15, another trait by over 1.5, or F from mean length is
        outside 0 to 3. The paper judges by eye; these limits are ours.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    traits = {
        name: np.float64(number(name, v, above=-math.inf if name in ("t0", "F") else 0))
        for name, v in given.items()
    }
    rows = []
    for trait, relation, formula in _RELATIONS:
        with np.errstate(divide="ignore", invalid="ignore"):
            predicted = apply(formula, traits)
            if predicted is None:
                continue
            ratio = traits.get(trait, np.nan) / np.float64(predicted)
        limit, note = 1.15 if "length" in trait or trait == "L_inf" else 1.5, ""
        if trait == "F" and not 0 <= predicted <= 3:
            note = "implausible: mean length may count fish smaller than the length at capture"
        elif ratio > limit or ratio < 1 / limit:
            note = f"given value is {'high' if ratio > 1 else 'low'}"
        rows.append(
            (trait, relation, traits.get(trait, np.nan), predicted, ratio, bool(note), note)
        )
    if not rows:
        raise InputError(
            "No relation can be worked out from these traits; give k, L_inf or an age."
        )
    columns = ["trait", "relation", "given", "predicted", "ratio", "unlikely", "note"]
    return pd.DataFrame(rows, columns=columns)
