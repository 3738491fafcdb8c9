"""What an age-structured stock yields under steady fishing (Sissenwine and Shepherd 1987)."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import number
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology._life_history import LifeHistory, schedules
from bayes_cmo.biology.ages import steady_recruits


def _per_recruit(life_history: LifeHistory, F: Array) -> tuple[Array, Array]:
    """SPR, and the selected biomass of each recruit, at each harvest rate."""
    ages = schedules(life_history)
    numbers = ages.per_recruit(F)
    biomass = (numbers * (ages.weight * ages.selectivity)).sum(axis=(1, 2))
    return numbers[:, 0] @ ages.eggs / ages.eggs_per_recruit, biomass


def _steady(life_history: LifeHistory, F: Array) -> tuple[Array, Array]:
    """B/K and yield over K at each harvest rate, where B is the biomass that the gear selects."""
    (egg_ratio, biomass), h = _per_recruit(life_history, F), life_history.steepness
    with np.errstate(divide="ignore"):
        recruits = np.maximum(steady_recruits(egg_ratio, h), 0)
    b_k = recruits * biomass / _per_recruit(life_history, np.zeros(1))[1]
    return b_k, F * b_k


def equilibrium(life_history: LifeHistory) -> pd.DataFrame:
    """``b_k`` and ``yield_k`` (yield over K) against F, up to where the stock is gone.

    F is the share of selected biomass taken at the start of each year, so it is also the stock's
    growth rate at that B/K.
    """
    F = np.linspace(0, 1, 1001)
    b_k, yield_k = _steady(life_history, F)
    return pd.DataFrame({"b_k": b_k, "yield_k": yield_k}, pd.Index(F, name="F"))[b_k > 0]


def msy_point(life_history: LifeHistory) -> dict[str, float]:
    """``F_MSY``, ``bmsy_k`` and ``msy_k`` (MSY over K) at equilibrium."""
    low, high = 0.0, 1.0
    for _ in range(5):
        F = np.linspace(low, high, 41)
        b_k, yield_k = _steady(life_history, F)
        best = int(yield_k.argmax())
        low, high = F[max(best - 1, 0)], F[min(best + 1, 40)]
    return {"F_MSY": float(F[best]), "bmsy_k": float(b_k[best]), "msy_k": float(yield_k[best])}


def per_recruit(life_history: LifeHistory) -> pd.DataFrame:
    """``SPR`` and ``yield`` (kg a recruit) against F, which is a share as in `equilibrium`.

    ``instantaneous`` is the rate that takes that share, -log(1 - F). Steepness plays no part.
    """
    F = np.linspace(0, 0.999, 1000)
    spr, biomass = _per_recruit(life_history, F)
    columns = {"instantaneous": -np.log1p(-F), "SPR": spr, "yield": F * biomass}
    return pd.DataFrame(columns, pd.Index(F, name="F"))


def per_recruit_points(life_history: LifeHistory, *, spr: float = 0.4) -> pd.DataFrame:
    """The rows of `per_recruit` at ``F_SPR``, ``F0.1`` and ``Fmax``, with ``F`` as a column.

    ``F_SPR`` leaves this `spr`. At ``F0.1``, yield rises with the instantaneous rate a tenth as
    fast as it does at first. A point that no fishing reaches, as Fmax often is not, is NaN.
    """
    table = per_recruit(life_history).reset_index()
    slope = np.gradient(table["yield"], table["instantaneous"], edge_order=2)
    rows = {}
    for name, falling in {
        "F_SPR": table["SPR"].to_numpy() - number("spr", spr, above=0, most=0.999),
        "F0.1": slope - 0.1 * slope[0],
        "Fmax": slope,
    }.items():
        after = int((falling < 0).argmax())
        share = falling[after - 1] / (falling[after - 1] - falling[after]) if after else np.nan
        rows[name] = table.iloc[after - 1] * (1 - share) + table.iloc[after] * share
    return pd.DataFrame(rows).T.rename_axis("point")
