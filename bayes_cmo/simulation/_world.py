"""One replicate of a fishery, year by year."""

import json
import zlib

import numpy as np

from bayes_cmo._runtime.records import encode
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import Cohorts, lognormal_series, msy_point, schedules
from bayes_cmo.data import Stock
from bayes_cmo.simulation._fishery import Fishery

#: No fleet can take more than this share of the biomass in a year.
MOST_HARVEST = 0.9
#: The years over which catch comes to go unreported.
_CREEPING = 10
#: The years of past catch on record, for the histories that do not have them all.
_RECORDED = {"late": 15, "developing": 20}


def _effort(history: str, years: int, rising: float) -> Array:
    """The shape of past effort, which took `rising` years to reach its height."""
    time = np.arange(1, years + 1)
    if history == "developing":
        return np.maximum((time - years) / _RECORDED[history] + 1, 0) ** 1.5
    if history == "collapse":
        return np.minimum(2 * time / rising, 1) * np.interp(years - time, [6, 10], [0.3, 1])
    return np.minimum(time / rising, 1)


class World:
    """One replicate of a fishery. Its luck depends on neither its management nor its data.

    `rows` has the true biomass and catch of each year so far, and `first` is the first managed one.
    """

    def __init__(self, fishery: Fishery, years: int, replicate: int, seed: int) -> None:
        self.fishery, self.past = fishery, len(fishery.catch or range(40))
        self.first = max(fishery.catch) + 1 if fishery.catch else 2025
        key = json.dumps(encode([fishery.life_history, fishery.b_bmsy]))
        rng = np.random.default_rng([seed, replicate, zlib.crc32(key.encode())])
        shape = (self.past + years + 1,)
        self.luck = lognormal_series(
            fishery.recruitment_sd, fishery.recruitment_autocorrelation, shape, rng
        )
        self._reported, self._seen, self._taken = (
            lognormal_series(sd, 0, shape, rng)
            for sd in (fishery.catch_sd, fishery.index_sd, fishery.implementation_sd)
        )
        ages = schedules(fishery.life_history)
        adults = ages.per_recruit() * ages.maturity
        self.M = float(
            (adults * ages.mortality).sum() / adults.sum() * rng.lognormal(0, fishery.M_sd)
        )
        self.M *= fishery.M_bias
        self.point, self.seed = msy_point(fishery.life_history), int(rng.integers(2**32))
        rise = _effort(fishery.history, self.past, rng.uniform(10, 40))
        self._effort = rise * lognormal_series(0.2, 0.7, (self.past,), rng)
        creeping = [self.past - _CREEPING, self.past]
        self._known = np.interp(np.arange(*shape), creeping, [1, 1 - fishery.unreported])
        self._size = self._condition(float(rng.choice(np.ravel(fishery.b_bmsy))))
        self.restart()

    def _history(self, sizes: Array) -> tuple[Cohorts, Array, Array]:
        """The stock, its K and its past, for each value of the effort or else of 1/K."""
        catch, rows = self.fishery.catch, []
        K = np.full(len(sizes), 100_000.0) if catch is None else max(catch.values()) / sizes
        stock = Cohorts(self.fishery.life_history, K, len(sizes))
        for t, wanted in enumerate(self._effort if catch is None else catch.values()):
            biomass = stock.biomass
            harvest = np.minimum(
                wanted * sizes if catch is None else wanted / biomass, MOST_HARVEST
            )
            rows.append((biomass, harvest * biomass))
            stock.advance(harvest, self.luck[t])
        return stock, K, np.array(rows)

    def _condition(self, b_bmsy: float) -> float:
        """The heaviest fishing that leaves the stock at or above `b_bmsy`, or else the lightest."""
        low, high = (
            0.05
            * self.point["F_MSY"]
            * (1 if self.fishery.catch is None else self.point["bmsy_k"]),
            1.0,
        )
        for _ in range(3):
            sizes = np.geomspace(low, high, 17)
            stock, K, _ = self._history(sizes)
            above = np.append(stock.biomass / K / self.point["bmsy_k"] >= b_bmsy, False)
            at = int(np.clip(above.argmin() - 1, 0, 15))
            low, high = sizes[at], sizes[at + 1]
        return low

    def restart(self) -> None:
        """Go back to the first managed year."""
        self.stock, (self.K,), past = self._history(np.array([self._size]))
        self.rows = [tuple(row) for row in past[..., 0]]

    @property
    def scale(self) -> float:
        """The present regime's productivity."""
        shift = self.fishery.shift
        return shift[1] if shift and len(self.rows) - self.past >= shift[0] else 1.0

    @property
    def points(self) -> dict[str, float]:
        """The present regime's true reference points."""
        K, point = self.K * self.scale, self.point
        return {
            "K": K,
            "MSY": K * point["msy_k"],
            "B_MSY": K * point["bmsy_k"],
            "F_MSY": point["F_MSY"],
        }

    def data(self, lag: int) -> Stock:
        """What assessors have, which ends `lag` years before the last that was fished."""
        fishery, count = self.fishery, len(self.rows) - lag
        (biomass, catch), time = np.array(self.rows[:count]).T, np.arange(count)
        index = (biomass / self.K) ** fishery.hyperstability * (1 + fishery.q_drift) ** time
        since = time - self.past + fishery.index_years
        surveyed = (since >= 0) & (since % fishery.index_interval == 0)
        index = np.where(surveyed, index * self._seen[:count], np.nan)
        catch = catch * (self._reported * self._known)[:count]
        kept = time >= self.past - _RECORDED.get(fishery.history, self.past)
        taxon = "teleost" if fishery.life_history.fecundity is None else "chondrichthyan"
        return Stock(
            (self.first - self.past + time)[kept],
            catch[kept],
            {"cpue": index[kept]} if fishery.index_years else None,
            info={"M": self.M, "taxon": taxon, "simulated": True},
        )

    def fish(self, advice: float) -> tuple[float, float, bool]:
        """Fish for a year: the biomass at its start, the catch, and whether that was capped."""
        biomass, t = float(self.stock.biomass[0]), len(self.rows)
        wanted = advice * self._taken[t] * (1 + self.fishery.overage) / self._known[t]
        catch = min(wanted, MOST_HARVEST * biomass)
        self.stock.advance(np.array([catch / biomass]), self.luck[t], self.scale)
        self.rows.append((biomass, catch))
        return biomass, catch, catch < wanted
