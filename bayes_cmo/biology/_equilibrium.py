"""What an age-structured stock yields under steady fishing (Sissenwine and Shepherd 1987)."""

import numpy as np
import pandas as pd

from bayes_cmo._types import Array
from bayes_cmo.biology._life_history import LifeHistory, schedules


def _steady(life_history: LifeHistory, F: Array) -> tuple[Array, Array]:
    """B/K and yield over K at each harvest rate, where B is the biomass that the gear selects."""
    ages = schedules(life_history)
    numbers, h = ages.per_recruit(F), life_history.steepness
    selected = ages.weight * ages.selectivity
    egg_ratio = numbers[:, 0] @ ages.eggs / ages.eggs_per_recruit
    with np.errstate(divide="ignore"):
        recruits = np.maximum((4 * h - (1 - h) / egg_ratio) / (5 * h - 1), 0)
    b_k = recruits * (numbers * selected).sum(axis=(1, 2)) / (ages.per_recruit() * selected).sum()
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
