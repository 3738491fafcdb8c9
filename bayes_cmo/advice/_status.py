"""Where a stock stands against its reference points."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, number, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import bmsy_k, reference_points, surplus
from bayes_cmo.results import Fit, inherited


def _status_year(fit: Fit, year: int | None) -> int:
    inherited(fit)
    first, last = fit.stock.year[[0, -1]]
    return whole("year", last if year is None else year, least=first, most=last)


def kobe(fit: Fit, *, year: int | None = None) -> pd.Series:
    """The probability of each Kobe quadrant in `year`, by default the last catch year.

    ``green`` is neither overfished (B under B_MSY) nor overfishing (F over F_MSY), ``yellow`` is
    overfished only, ``orange`` is overfishing only and ``red`` is both.
    """
    status = fit.quantities(year=_status_year(fit, year))
    return quadrant_shares(status["b_bmsy"], status["f_fmsy"])


def quadrant_shares(b_bmsy: Array, f_fmsy: Array) -> pd.Series:
    """The share of some points in each Kobe quadrant."""
    low, hard = b_bmsy < 1, f_fmsy > 1
    quadrants = {
        "green": ~low & ~hard,
        "yellow": low & ~hard,
        "orange": ~low & hard,
        "red": low & hard,
    }
    shares = {name: inside.mean() for name, inside in quadrants.items()}
    return pd.Series(shares, name="probability").rename_axis("quadrant")


def _harvest(status: dict[str, Array]) -> Array:
    """F as a share of biomass. With ages, F_MSY itself is a share of the selected fish."""
    return status["f_fmsy"] * status["MSY"] / status["B_MSY"]


def _levels(
    fit: Fit, p: Array | float, limit: float, target: float | None
) -> tuple[float, Array | float]:
    limit = number("limit", limit, above=0, most=1)
    peak = reference_points(1, 1, p, np, fit.details["low_biomass"])["B_MSY"]
    return limit, peak if target is None else number("target", target, above=limit, most=1)


def phase(fit: Fit, *, limit: float = 0.2, target: float | None = None) -> pd.DataFrame:
    """The numbers of Haddon's phase plot: median biomass and harvest rate by year.

    The reference points, alike in every row, are those of the stock with the geometric mean r and
    K. `limit` and `target` are values of B/K, the target by default B_MSY/K, and each harvest rate
    is the one that holds the stock there: r/2 and 0.8 r by default for Schaefer's model.
    """
    r, K = fit.geometric_summary().loc[["r", "K"], "geometric_mean"]
    p = float(np.median(fit.samples("p")))
    columns = {name: fit.trajectory(name)["q50"] for name in ("biomass", "harvest_rate")}
    table = pd.DataFrame(columns).loc[fit.stock.year].assign(catch=fit.stock.catch)
    points = fit.quantities()
    table["harvest_rate"] *= np.median(points["MSY"] / points["B_MSY"] / points["F_MSY"])
    for name, b_k in zip(("limit", "target"), _levels(fit, p, limit, target), strict=True):
        table[f"{name}_biomass"] = b_k * K
        table[f"{name}_harvest_rate"] = float(surplus(b_k, r, p, fit.details["low_biomass"]) / b_k)
    return table


def safs(
    fit: Fit,
    *,
    limit: float = 0.2,
    target: float | None = None,
    overfishing_above: str = "target",
    year: int | None = None,
) -> pd.DataFrame:
    """The stock's class in the Status of Australian Fish Stocks, as Haddon 2018 reads it.

    Above the `limit` a stock is ``sustainable``, or ``depleting`` if its harvest rate is over that
    of the ``target`` or the ``limit``, as `overfishing_above` says. Below it, it is ``recovering``
    or ``depleted`` by the same test.

    Returns
    -------
    DataFrame
        For each class, its ``probability``, and ``median_stock``: whether the phase plot's point
        falls in it, which is Haddon's verdict.
    """
    reference = choice("overfishing_above", overfishing_above, ("target", "limit"))
    year = _status_year(fit, year)
    status, p = fit.quantities(year=year), fit.samples("p")
    b_k = _levels(fit, p, limit, target)[reference == "target"]
    sustainable = surplus(b_k, status["r"], p, fit.details["low_biomass"]) / b_k
    classes = 2 * (status["b_k"] < limit) + (_harvest(status) > sustainable)
    point = phase(fit, limit=limit, target=target).loc[year]
    own = 2 * (point.biomass < point.limit_biomass) + (
        point.harvest_rate > point[f"{reference}_harvest_rate"]
    )
    return pd.DataFrame(
        {
            "probability": np.bincount(classes, minlength=4) / len(classes),
            "median_stock": np.arange(4) == own,
        },
        pd.Index(["sustainable", "depleting", "recovering", "depleted"], name="status"),
    )


def equilibrium_b_bmsy(catch_msy: float, *, p: float = 1.0) -> tuple[float, float]:
    """The two values of B/B_MSY at which a steady catch, as a share of MSY, just balances growth.

    The upper is stable and the lower is not; other evidence must say which side a stock is on.
    """
    from scipy.optimize import brentq

    if number("catch_msy", catch_msy, least=0) > 1:
        raise InputError(
            f"A catch of {catch_msy:g} times MSY has no equilibrium: the stock declines."
        )
    peak = float(bmsy_k(number("p", p, above=-1)))

    def excess(b_k: float) -> float:
        return float(surplus(b_k, 1, p) / surplus(peak, 1, p)) - catch_msy

    return brentq(excess, 0, peak, xtol=1e-14) / peak, brentq(excess, peak, 1, xtol=1e-14) / peak
