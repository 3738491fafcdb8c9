"""Fisheries that are real stocks: each has its own past, and its own departures from its curve."""

from dataclasses import dataclass

import numpy as np

from bayes_cmo.biology import typical_life_history
from bayes_cmo.simulation import Fishery
from bayes_cmo.simulation._world import World
from reports.closed_loop.scenarios import DATA
from reports.real_stocks.cases import cases

#: Growth per head is no faster than at this B/B_MSY, as Fox's curve would otherwise make it.
_FASTEST = 0.3


def _grown(biomass, catch, MSY, B_MSY):
    growth = MSY / B_MSY * (1 - np.log(np.maximum(biomass / B_MSY, _FASTEST)))
    return np.maximum(biomass * (1 + growth) - catch, 0.05 * biomass)


@dataclass
class _Surplus:
    biomass: np.ndarray
    MSY: float
    B_MSY: float

    def advance(self, harvest, luck, scale):
        self.biomass = luck * _grown(self.biomass, harvest * self.biomass, self.MSY, self.B_MSY)


class _RealWorld(World):
    """The future replays the stock's departures in order, from a random year, about a mean of 0."""

    def __init__(self, fishery, years, replicate, seed):
        super().__init__(fishery, years, replicate, seed)
        biomass, catch = np.array(fishery.biomass), np.array([*fishery.catch.values()])
        logs = np.log(biomass[1:] / _grown(biomass[:-1], catch, fishery.MSY, fishery.B_MSY))
        self.luck = np.exp(
            np.resize(np.roll(logs - logs.mean(), self.seed % len(logs)), len(self.luck))
        )

    def _condition(self, b_bmsy):
        return 0.0

    def restart(self):
        own = self.fishery
        self.stock = _Surplus(np.array(own.biomass[-1:]), own.MSY, own.B_MSY)
        self.K, self.rows = (
            np.e * own.B_MSY,
            list(zip(own.biomass, own.catch.values(), strict=False)),
        )

    @property
    def points(self):
        own = self.fishery
        return {"K": self.K, "MSY": own.MSY, "B_MSY": own.B_MSY, "F_MSY": own.MSY / own.B_MSY}


@dataclass(frozen=True, kw_only=True)
class RealFishery(Fishery):
    """`biomass` has one more year than the catch."""

    biomass: list
    MSY: float
    B_MSY: float

    _world = _RealWorld


def fisheries(data):
    """RAM Legacy stocks with 25 years of catch and biomass, an M, and an MSY in the same unit."""
    found = []
    for case in cases("none"):
        rows = case.rows[(case.rows.biomass > 0)[::-1].cummin()[::-1]]
        if len(rows) < 26 or not (case.facts.m > 0 and np.isfinite(case.truth["MSY"])):
            continue
        B_MSY, past = float((rows.biomass / rows.b_bmsy).median()), rows[:-1]
        if not (0.02 < case.facts.msy / B_MSY < 0.6 and (past.catch / past.biomass).max() < 0.8):
            continue
        status = rows.biomass.iloc[-1] / B_MSY
        start = "under 0.5" if status < 0.5 else "0.5 to 1" if status < 1 else "over 1"
        found.append(
            RealFishery(
                {"data": data, "stock": case.stock.name, "start": start},
                typical_life_history(case.facts.m, 0.7),
                float(status),
                catch=dict(zip(past.year, past.catch, strict=True)),
                biomass=rows.biomass.tolist(),
                MSY=float(case.facts.msy),
                B_MSY=B_MSY,
                **DATA[data],
            )
        )
    return found
