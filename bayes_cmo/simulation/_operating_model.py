"""An age- and sex-structured stock whose truth is known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, number, whole
from bayes_cmo._runtime.records import Record
from bayes_cmo._runtime.types import Array, Seed
from bayes_cmo.biology import (
    Cohorts,
    LifeHistory,
    equilibrium,
    lognormal_series,
    msy_point,
    schedules,
)
from bayes_cmo.data import Stock
from bayes_cmo.engines import MaximumLikelihood
from bayes_cmo.models import ProductionModel


class CatchNotTakenError(InputError):
    """A year's catch is more than the biomass that the gear can reach."""


def lognormal_errors(
    cv: Array | float, size: int | tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Factors with a mean of 1 and this CV."""
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * rng.standard_normal(size) - variance / 2)


@dataclass(frozen=True)
class OperatingModel(Record):
    """A stock with Beverton-Holt recruitment that starts unfished.

    Biomass is what the gear selects. Each year the eggs are counted and the catch is taken, then
    natural mortality acts, and the eggs' survivors enter as age 0 the next year.

    Parameters
    ----------
    catch
        The true catch by year, in tonnes.
    K
        Unfished biomass, in tonnes.
    recruitment_sd
        The log SD of variation in recruitment, whose mean is unchanged.
    q_drift
        The yearly rate at which the index's catchability grows, such as 0.02.
    shift
        A year and a factor: from then on the stock-recruitment curve, and with it K and MSY, is
        scaled by that factor.
    """

    life_history: LifeHistory
    catch: Mapping[int, float]
    K: float
    recruitment_sd: float = 0.0
    q_drift: float = 0.0
    shift: tuple[int, float] | None = None

    def __post_init__(self) -> None:
        given = dict(self.catch.items())
        years = sorted(whole("A catch year", year, least=-1e6) for year in given)
        if not years or years != list(range(years[0], years[-1] + 1)):
            raise InputError("An operating model needs a catch for each of some consecutive years.")
        object.__setattr__(
            self, "catch", {y: number(f"Catch in {y}", given[y], least=0) for y in years}
        )
        object.__setattr__(self, "K", number("K", self.K, above=0))
        number("recruitment_sd", self.recruitment_sd, least=0)
        number("q_drift", self.q_drift, above=-1)
        if self.shift is not None:
            year = whole("The shift's year", self.shift[0], least=years[0], most=years[-1])
            object.__setattr__(
                self, "shift", (year, number("The shift's factor", self.shift[1], above=0))
            )

    @classmethod
    def blue_shark(cls, catch: Mapping[int, float], steepness: float = 0.79) -> "OperatingModel":
        """Geng's (2020) blue shark, whose unfished recruitment is exp(7.6721) thousand."""
        life = LifeHistory.blue_shark(steepness)
        ages = schedules(life)
        per_recruit = (ages.per_recruit() * ages.weight * ages.selectivity).sum()
        return cls(life, catch, math.exp(7.6721) * per_recruit)

    @classmethod
    def ending_at(
        cls, life_history: LifeHistory, catch: Mapping[int, float], b_k: float
    ) -> "OperatingModel":
        """The model whose K leaves this B/K at the start of the last catch year."""
        number("b_k", b_k, above=0, most=0.999)
        model = cls(life_history, catch, 1.0)
        low = number("The largest catch", max(model.catch.values()), above=0)
        high = 1e6 * low
        for _ in range(40):
            middle = math.sqrt(low * high)
            try:
                above = replace(model, K=middle).trajectory()["b_k"].iloc[-2] > b_k
            except CatchNotTakenError:
                above = False
            low, high = (low, middle) if above else (middle, high)
        model = replace(model, K=high)
        reached = model.trajectory()["b_k"].iloc[-2]
        if abs(reached - b_k) > 0.005:
            raise InputError(
                f"No stock that yields these catches ends at B/K = {b_k:.2f}; the nearest is "
                f"{reached:.2f}."
            )
        return model

    @cached_property
    def reference_points(self) -> dict[str, float]:
        """The true ``K``, ``MSY``, ``B_MSY`` and ``F_MSY``, after any shift."""
        point, K = msy_point(self.life_history), self.K * (self.shift[1] if self.shift else 1)
        return {
            "K": K,
            "MSY": point["msy_k"] * K,
            "B_MSY": point["bmsy_k"] * K,
            "F_MSY": point["F_MSY"],
        }

    def production_curve(self) -> pd.DataFrame:
        """The true equilibrium ``production`` and ``growth_rate`` against B/K."""
        table = equilibrium(self.life_history)
        columns = {
            "production": table["yield_k"].to_numpy() * self.reference_points["K"],
            "growth_rate": table.index,
        }
        return pd.DataFrame(columns, pd.Index(table["b_k"], name="b_k")).sort_index()

    def trajectory(self, *, seed: Seed = None) -> pd.DataFrame:
        """True ``biomass``, ``b_k``, ``b_bmsy``, ``f_fmsy`` and ``recruits`` by year.

        Recruits are in thousands. A catch that cannot be taken is an error.
        """
        catch, years = np.array(list(self.catch.values())), [*self.catch, max(self.catch) + 1]
        shifted = np.array(years) >= (self.shift[0] if self.shift else np.inf)
        scale = np.where(shifted, self.shift[1] if self.shift else 1, 1.0)
        luck = lognormal_series(self.recruitment_sd, 0, (len(years),), np.random.default_rng(seed))
        stock, rows = Cohorts(self.life_history, self.K), []
        for t, year in enumerate(years):
            biomass = float(stock.biomass[0])
            rows.append((biomass, stock.numbers[0, :, 0].sum()))
            if t == len(catch):
                break
            if catch[t] >= biomass:
                raise CatchNotTakenError(
                    f"The catch of {catch[t]:,.6g} in {year} cannot be taken from a biomass of "
                    f"{biomass:,.6g}. Raise K, or lower the catches."
                )
            stock.advance(catch[t : t + 1] / biomass, luck[t + 1], scale[t + 1])
        biomass_, recruits_ = np.array(rows).T
        points, b_k = self.reference_points, biomass_ / (self.K * scale)
        columns = {"biomass": biomass_, "b_k": b_k, "b_bmsy": b_k * points["K"] / points["B_MSY"]}
        columns |= {
            "f_fmsy": np.append(catch, np.nan) / biomass_ / points["F_MSY"],
            "recruits": recruits_,
        }
        return pd.DataFrame(columns, pd.Index(years, name="year"))

    def simulate(
        self, *, cv_catch: float = 0.0, cv_cpue: float = 0.0, seed: Seed = None
    ) -> tuple[Stock, dict[str, float]]:
        """Data with mean-1 lognormal errors; the true ``msy`` and last ``b_k`` and ``b_bmsy``."""
        rng = np.random.default_rng(seed)
        truth = self.trajectory(seed=rng).iloc[:-1]
        catch = list(self.catch.values()) * lognormal_errors(
            number("cv_catch", cv_catch, least=0), len(truth), rng
        )
        index = truth["biomass"].to_numpy() / self.K * (1 + self.q_drift) ** np.arange(len(truth))
        index *= lognormal_errors(number("cv_cpue", cv_cpue, least=0), len(truth), rng)
        stock = Stock(
            truth.index, catch, index, name="simulated stock", unit="t", info={"simulated": True}
        )
        last = {name: float(truth[name].iloc[-1]) for name in ("b_k", "b_bmsy")}
        return stock, {"msy": self.reference_points["MSY"]} | last

    def fits_without_noise(self) -> dict[str, MaximumLikelihood]:
        """Each shape's best fit to exact data, whose error is due to the model's form alone."""
        stock = replace(self, recruitment_sd=0.0).simulate()[0]
        return {
            shape: ProductionModel(
                stock, shape=shape, r=(0.001, 1.5), initial_b_k=1
            ).maximum_likelihood()
            for shape in ("schaefer", "pella-tomlinson")
        }
