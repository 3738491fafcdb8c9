"""The production function that a fit implies."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import choice, whole
from bayes_cmo.biology.dynamics import surplus
from bayes_cmo.results import Fit, describe


def production_curve(
    fit: Fit, quantity: str = "production", *, layer: str | None = None
) -> pd.DataFrame:
    """The mean and percentiles of ``production`` or of ``growth_rate`` against B/K.

    Production is the equilibrium yield, and the growth rate is the F that takes it.
    """
    quantity = choice("quantity", quantity, ("production", "growth_rate"))
    b_k = np.linspace(0.01, 1, 100)
    r, p = (fit.samples(name, layer)[:4000, None] for name in ("r", "p"))
    share = surplus(b_k, r, p, fit.details["low_biomass"])
    values = (
        share / b_k if quantity == "growth_rate" else share * fit.samples("K", layer)[:4000, None]
    )
    return pd.DataFrame(describe(values), pd.Index(b_k, name="b_k"))


def yield_curve(fit: Fit) -> pd.DataFrame:
    """The mean and percentiles of equilibrium yield against a steady harvest rate F."""
    F = np.linspace(0, min(1.0, 3 * float(np.median(fit.samples("F_MSY")))), 100)
    r, K, p = (fit.samples(name)[:4000, None] for name in ("r", "K", "p"))
    p = np.where(p == 0, 1e-9, p)
    with np.errstate(divide="ignore"):
        b_k = np.maximum(1 - p * F / r, 0) ** (1 / p)
    # Where production is reduced, no steady state is stable.
    return pd.DataFrame(
        describe(F * K * b_k * (b_k >= fit.details["low_biomass"])), pd.Index(F, name="F")
    )


def msy_trend(fit: Fit, *, slices: int = 12) -> pd.DataFrame:
    """Haddon's (2018) trend: the mean ``K``, ``r`` and ``MSY`` in `slices` of K with equal draws.

    Where MSY rises through the slices, the upper bound of K is helping to set it.
    """
    draws = pd.DataFrame({name: fit.samples(name) for name in ("K", "r", "MSY")}).sort_values("K")
    which = np.arange(len(draws)) * whole("slices", slices, least=2, most=len(draws)) // len(draws)
    return draws.groupby(which + 1).mean().rename_axis("slice")
