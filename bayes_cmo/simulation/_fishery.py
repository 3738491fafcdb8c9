"""A stock with a past, whose future is set by whoever manages it."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import choice, number, whole
from bayes_cmo._runtime.records import Record, encode
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import (
    Cohorts,
    LifeHistory,
    lognormal_series,
    msy_point,
    schedules,
    typical_life_history,
)
from bayes_cmo.data import Stock
from bayes_cmo.results import Fit, inherited

#: No fleet can take more than this share of the biomass in a year.
MOST_HARVEST = 0.9

#: Each preset's life history, and the SD and autocorrelation of its recruitment.
PRESETS = {
    "small pelagic": (typical_life_history(0.7, 0.7, selection=0.85), 0.7, 0.4),
    "tuna": (typical_life_history(0.4, 0.8, maturity=0.6, selection=0.75), 0.4, 0.3),
    "groundfish": (typical_life_history(0.2, 0.75, maturity=0.55, selection=0.9), 0.55, 0.45),
    "rockfish": (typical_life_history(0.08, 0.6, M_k=0.8, maturity=0.7, selection=0.95), 0.55, 0.3),
    "shark": (LifeHistory.blue_shark(0.5), 0.2, 0.3),
}


@dataclass(frozen=True)
class Fishery(Record):
    """An age-structured operating model for a closed loop, and how it is observed.

    Parameters
    ----------
    labels
        They become columns of the results.
    b_bmsy
        B/B_MSY when management begins, or several values for each replicate to draw one from.
    catch
        The past catches by year, to which the stock's size is fitted. By default there are 40
        years in which effort rose and then levelled off, as far as was needed to reach `b_bmsy`.
    recruitment_sd, recruitment_autocorrelation
        Of the log of recruitment about Beverton and Holt's curve.
    shift
        A year of management, counted from 0, and a factor by which recruitment changes from then.
    index_years, index_sd
        How many of the past years have an index, or 0 for none ever; and the SD of its log.
    q_drift, hyperstability
        The yearly growth of its catchability, and the power of biomass that it follows. Below 1,
        it falls more slowly than the stock.
    catch_sd, implementation_sd, M_sd
        The log SDs of reported about true catch, of true about advised catch, and of the M that
        assessors believe about the true one.
    """

    labels: Mapping[str, Any]
    life_history: LifeHistory
    b_bmsy: float | Sequence[float]
    _: KW_ONLY
    catch: Mapping[int, float] | None = None
    recruitment_sd: float = 0.5
    recruitment_autocorrelation: float = 0.4
    shift: tuple[int, float] | None = None
    index_years: int = 20
    index_sd: float = 0.2
    q_drift: float = 0.0
    hyperstability: float = 1.0
    catch_sd: float = 0.05
    implementation_sd: float = 0.1
    M_sd: float = 0.2

    def __post_init__(self) -> None:
        each = [number("b_bmsy", value, above=0) for value in np.ravel(self.b_bmsy)]
        object.__setattr__(self, "b_bmsy", tuple(each) if np.ndim(self.b_bmsy) else each[0])
        for name in ("recruitment_sd", "index_sd", "catch_sd", "implementation_sd", "M_sd"):
            number(name, getattr(self, name), least=0)
        number("recruitment_autocorrelation", self.recruitment_autocorrelation, least=0, most=0.99)
        number("q_drift", self.q_drift, above=-1)
        number("hyperstability", self.hyperstability, above=0)
        whole("index_years", self.index_years, least=0)
        if self.shift is not None:
            whole("The shift's year", self.shift[0], least=0)
            number("The shift's factor", self.shift[1], above=0)
        if self.catch is not None:
            past = Stock(list(self.catch.keys()), [self.catch[y] for y in self.catch.keys()])  # noqa: SIM118
            object.__setattr__(
                self, "catch", dict(zip(past.year.tolist(), past.catch.tolist(), strict=True))
            )

    @classmethod
    def preset(cls, name: str, b_bmsy: float | Sequence[float] = 1.0, **settings: Any) -> "Fishery":
        """A ``small pelagic``, ``tuna``, ``groundfish``, ``rockfish`` or ``shark``.

        `settings` are any other arguments.
        """
        name = choice("The preset", name, PRESETS)
        life, sd, keep = PRESETS[name]
        usual: dict[str, Any] = {
            "labels": {"life_history": name},
            "recruitment_sd": sd,
            "recruitment_autocorrelation": keep,
        }
        return cls(life_history=life, b_bmsy=b_bmsy, **usual | settings)

    @classmethod
    def around(
        cls, fit: Fit, life_history: LifeHistory | None = None, **settings: Any
    ) -> "Fishery":
        """A fishery with a fit's catches, its doubt about status, and an index like its own.

        With no `life_history`, it has a typical one with about the fit's F_MSY.
        """
        inherited(fit)
        stock, values = fit.stock, fit.quantities()
        if life_history is None:
            M = float(np.clip(np.median(values["F_MSY"]) / 0.86, 0.03, 1.5))
            life_history = typical_life_history(M, 0.7, selection=0.8)
        usual = {
            "labels": {"stock": stock.name},
            "b_bmsy": np.clip(
                np.quantile(values["b_bmsy"], np.arange(0.01, 1, 0.02)), 0.05, 3
            ).tolist(),
            "catch": dict(zip(stock.year.tolist(), stock.catch.tolist(), strict=True)),
            "index_years": int(max(stock.index.count(), default=0)),
        }
        if "observed_data" in fit.idata.children and stock.has_index:
            longest = stock.index[stock.index.count().idxmax()].dropna()
            usual["index_sd"] = float(
                np.clip(np.log(longest).diff().diff().std() / 6**0.5, 0.1, 0.8)
            )
        return cls(life_history=life_history, **usual | settings)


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
        self.point, self.seed = msy_point(fishery.life_history), int(rng.integers(2**32))
        rise = np.minimum(np.arange(1, self.past + 1) / rng.uniform(10, 40), 1)
        self._effort = rise * lognormal_series(0.2, 0.7, (self.past,), rng)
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
        index = np.where(
            time >= self.past - fishery.index_years, index * self._seen[:count], np.nan
        )
        taxon = "teleost" if fishery.life_history.fecundity is None else "chondrichthyan"
        return Stock(
            self.first - self.past + time,
            catch * self._reported[:count],
            pd.DataFrame({"cpue": index}) if fishery.index_years else None,
            info={"M": self.M, "taxon": taxon, "simulated": True},
        )

    def fish(self, advice: float) -> tuple[float, float, bool]:
        """Fish for a year: the biomass at its start, the catch, and whether that was capped."""
        biomass, t = float(self.stock.biomass[0]), len(self.rows)
        wanted = advice * self._taken[t]
        catch = min(wanted, MOST_HARVEST * biomass)
        self.stock.advance(np.array([catch / biomass]), self.luck[t], self.scale)
        self.rows.append((biomass, catch))
        return biomass, catch, catch < wanted
