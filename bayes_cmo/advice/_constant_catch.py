"""What constant catches would do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import choice, number, warn
from bayes_cmo.advice._projection import Projection, project
from bayes_cmo.results import Fit, figure

_SHARES = (0, 0.25, 0.5, 0.75, 1, 1.25)


def round_catches(fit: Fit, shares: Sequence[float]) -> list[float]:
    """The last catch and some shares of the median MSY, in order, to three figures."""
    catches = (*np.median(fit.samples("MSY")) * np.array(shares), fit.stock.catch[-1])
    return sorted({float(f"{catch:.3g}") for catch in catches})


def kobe_chances(future: Projection, probability: str = "green") -> pd.Series:
    """One row of `kobe_matrix`."""
    draws = future.draws.isel(year=slice(-1))
    met = {"biomass": draws["b_bmsy"] >= 1, "fishing": draws["f_fmsy"] <= 1}
    return met.get(probability, met["biomass"] & met["fishing"]).mean("draw").to_series()


def kobe_matrix(
    fit: Fit,
    catches: Sequence[float] | None = None,
    *,
    years: int = 10,
    probability: str = "green",
    seed: int = 0,
) -> pd.DataFrame:
    """The Kobe II strategy matrix: a probability for each constant catch (rows) and year.

    `probability` is of ``biomass`` at or over B_MSY, of ``fishing`` at or under F_MSY, or of both
    (``green``). The default catches are the last one, and 0 to 125% of the median MSY.
    """
    probability = choice("probability", probability, ("green", "biomass", "fishing"))
    rows = {
        catch: kobe_chances(project(fit, catch=catch, years=years, seed=seed), probability)
        for catch in (round_catches(fit, _SHARES) if catches is None else catches)
    }
    matrix = pd.DataFrame(rows).T.rename_axis("catch")
    matrix.attrs["probability"] = probability
    return matrix


def largest_catch(
    fit: Fit,
    *,
    risk: float = 0.1,
    limit: float = 0.2,
    years: int = 10,
    seed: int = 0,
    every_year: bool = False,
    within_fmsy: bool = False,
) -> float:
    """The largest constant catch whose chance of B/K under `limit` after `years` is at most `risk`.

    That can be far more than the stock can keep up, so it is no advice: it warns if it is above
    the median MSY. If even no catch meets the risk, it warns and returns 0.

    Parameters
    ----------
    every_year
        Hold the risk in the worst year, and not only in the last.
    within_fmsy
        Also keep the median F at or below F_MSY in every year.
    """
    number("risk", risk, above=0, most=0.999)
    number("limit", limit, above=0, most=1)

    def chance(catch: float) -> float:
        draws = project(fit, catch=catch, years=years, seed=seed).draws
        if within_fmsy and catch and ((draws["f_fmsy"][:, :-1] > 1).mean("draw") > 0.5).any():
            return 1.0
        shares = (draws["b_k"].to_numpy()[:, 1:] < limit).mean(axis=0)
        return float(shares.max() if every_year else shares[-1])

    least = chance(0)
    if least > risk:
        warn(
            f"{fit.stock.name}: even with no catch, B/K is under {limit:g} "
            f"{'within' if every_year else 'after'} {years} years with probability {least:.0%}, "
            f"more than the {risk:.0%} allowed. No catch meets this risk."
        )
        return 0.0
    low, high = 0.0, float(fit.stock.catch.max())
    while chance(high) <= risk:
        low, high = high, 2 * high
    for _ in range(18):
        middle = (low + high) / 2
        low, high = (middle, high) if chance(middle) <= risk else (low, middle)
    MSY = fit.samples("MSY")
    if low > np.median(MSY):
        warn(
            f"{fit.stock.name}: {figure(low)} is above MSY with probability "
            f"{np.mean(low > MSY):.0%}, so it runs the stock down and cannot be kept up. Use "
            "within_fmsy=True, or ices_advice."
        )
    return low
