"""Natural mortality from life history."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, number

#: Each estimator takes the traits that its arguments name.
ESTIMATORS: dict[str, Callable[..., float]] = {
    "then-age": lambda max_age: 4.899 * max_age**-0.916,
    "then-growth": lambda k, L_inf: 4.118 * k**0.73 * L_inf**-0.33,
    "hamel": lambda max_age: 4.374 / max_age,
    "charnov": lambda k: 1.82 * k,
    "jensen-growth": lambda k: 1.5 * k,
    "jensen-maturity": lambda age_at_maturity: 1.65 / age_at_maturity,
    "pauly": lambda k, L_inf, temperature: (
        10**-0.0066 * L_inf**-0.279 * k**0.6543 * temperature**0.4634
    ),
    "hoenig": lambda max_age: np.exp(1.44) * max_age**-0.984,
    "gislason": lambda k, L_inf, length_at_maturity: k * (length_at_maturity / L_inf) ** -1.5,
}
_TRAITS = {name for estimator in ESTIMATORS.values() for name in signature(estimator).parameters}


def apply(formula: Callable[..., float], traits: Mapping[str, float]) -> float | None:
    """The formula's value, or None if a trait that it names is not known."""
    needed = signature(formula).parameters
    return (
        float(formula(*(traits[name] for name in needed))) if set(needed) <= set(traits) else None
    )


def natural_mortality(
    *,
    max_age: float | None = None,
    k: float | None = None,
    L_inf: float | None = None,
    age_at_maturity: float | None = None,
    length_at_maturity: float | None = None,
    temperature: float | None = None,
) -> pd.Series:
    """M per year by every estimator that the traits allow.

    The estimators are ``then-age`` and ``then-growth`` (Then et al. 2015), ``hamel`` (2015),
    ``charnov`` (et al. 2013), ``jensen-growth`` and ``jensen-maturity`` (1996), ``pauly`` (1980),
    ``hoenig`` and ``gislason``, as Zhou 2018, Zhou 2019 and Froese 2012 give them.

    Ages are in years, lengths in cm and temperature in degrees Celsius. `k` and `L_inf` are von
    Bertalanffy's growth parameters.
    """
    traits = {name: number(name, v, above=0) for name, v in locals().items() if v is not None}
    found = {name: M for name, f in ESTIMATORS.items() if (M := apply(f, traits)) is not None}
    if not found:
        raise InputError("To estimate M, give at least one of max_age, k and age_at_maturity.")
    return pd.Series(found, name="M").rename_axis("estimator")


@dataclass(frozen=True, eq=False)
class PooledMortality:
    """Many estimates of M. `estimates` has the columns ``study, estimator, M``."""

    estimates: pd.DataFrame

    def summary(self) -> pd.Series:
        """Their ``mean``, ``sd``, ``median`` and number ``n``, and the SD of their logs."""
        M = self.estimates["M"]
        values = {"mean": M.mean(), "sd": M.std(), "median": M.median(), "n": len(M)}
        return pd.Series(values | {"log_sd": np.log(M).std()}, name="M")

    def __repr__(self) -> str:
        return f"Pooled M: {', '.join(f'{k} {v:.3g}' for k, v in self.summary().items())}"


def pool_mortality(
    studies: pd.DataFrame | Sequence[Mapping[str, Any]],
    *,
    estimators: Sequence[str] = ("then-growth", "then-age", "hamel"),
) -> PooledMortality:
    """Pool published values of M with those that published traits give, as Zhou 2019 does.

    `studies` has a row for each source, with any of `natural_mortality`'s traits and ``M``, blank
    where unknown. Every value counts once.
    """
    table = pd.DataFrame(studies)
    chosen = [choice("estimator", name, ESTIMATORS) for name in estimators]
    if unknown := set(table.select_dtypes("number")) - _TRAITS - {"M"}:
        raise InputError(f"Unknown traits {listing(unknown)}; use M, {', '.join(sorted(_TRAITS))}.")
    rows = []
    for study, row in table[[name for name in table if name in {*_TRAITS, "M"}]].iterrows():
        traits = {
            str(n): number(f"{n} of study {study}", v, above=0) for n, v in row.dropna().items()
        }
        found = {"reported": traits.get("M")} | {
            name: apply(ESTIMATORS[name], traits) for name in chosen
        }
        if all(M is None for M in found.values()):
            raise InputError(f"Study {study} has no M, nor the traits for {listing(chosen)}.")
        rows += [(study, name, M) for name, M in found.items() if M is not None]
    if not rows:
        raise InputError("There are no studies to pool.")
    return PooledMortality(pd.DataFrame(rows, columns=["study", "estimator", "M"]))
