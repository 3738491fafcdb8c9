"""A species' growth, maturity, fecundity and mortality, by age and sex."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.errors import InputError, listing, number, whole
from bayes_cmo._runtime.records import Record
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.ages import per_recruit_each

#: One value for both sexes, or (female, male).
type BySex = float | tuple[float, float]

SEXES = ("female", "male")


@dataclass(frozen=True, kw_only=True)
class LifeHistory(Record):
    """Everything that a Leslie matrix or an age-structured model needs.

    Lengths are in cm and weights in kg. A trait marked "by sex" is one value or (female, male).

    Parameters
    ----------
    max_age
        The last age, counted from 0. It also holds all older fish.
    M
        Natural mortality: one value, or one for each age.
    M_male
        The same for males, if it differs.
    L_inf, k, t0
        Von Bertalanffy growth, by sex.
    a, b
        Weight is a times length to the power b, by sex.
    maturity_length, maturity_slope
        The length at which half are mature, and the logistic curve's slope per cm.
    maturity_age
        No fish younger than this breeds.
    fecundity
        A litter, of both sexes. If None, egg production is proportional to weight.
    breeding_cycle
        Years between a female's litters.
    female_share
        The share of females at birth.
    steepness
        Beverton and Holt's: recruitment at a fifth of unfished egg production, over unfished.
    selectivity_length, selectivity_slope
        The logistic selectivity of the fishery, by sex. By default it is the maturity curve.
    """

    max_age: int
    M: float | Sequence[float]
    M_male: float | Sequence[float] | None = None
    L_inf: BySex
    k: BySex
    t0: BySex = 0.0
    a: BySex = 1e-5
    b: BySex = 3.0
    maturity_length: float
    maturity_slope: float = 0.2
    maturity_age: int = 1
    fecundity: float | None = None
    breeding_cycle: float = 1.0
    female_share: float = 0.5
    steepness: float
    selectivity_length: BySex | None = None
    selectivity_slope: BySex | None = None

    def __post_init__(self) -> None:
        ages = whole("max_age", self.max_age, least=2, most=300) + 1
        whole("maturity_age", self.maturity_age, most=self.max_age)
        number("steepness", self.steepness, above=0.2, most=0.999)
        number("female_share", self.female_share, above=0, most=0.999)
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            by_sex = name in (
                "L_inf",
                "k",
                "t0",
                "a",
                "b",
                "selectivity_length",
                "selectivity_slope",
            )
            length = ages if name in ("M", "M_male") else 2 if by_sex else None
            if value is None or name in ("max_age", "maturity_age"):
                continue
            if np.ndim(value) and np.shape(value) != (length,):
                raise InputError(
                    f"{name} must be one number" + (f", or {length} of them." if length else ".")
                )
            each = tuple(
                number(name, v, above=-np.inf if name == "t0" else 0) for v in np.ravel(value)
            )
            object.__setattr__(self, name, each if np.ndim(value) else each[0])
        object.__setattr__(self, "max_age", ages - 1)
        object.__setattr__(self, "maturity_age", int(self.maturity_age))
        if schedules(self).maturity[0].max() < 0.05:
            raise InputError(
                "Almost no female reaches maturity_length by max_age; check the growth curve."
            )

    @classmethod
    def blue_shark(cls, steepness: float = 0.79) -> "LifeHistory":
        """Indian Ocean blue shark, from Geng 2020 Table 1.

        The paper's mortality at age is in a supplement. These values are quoted in an analysis of
        the same assessment (IOTC-2017-WPEB13-33); which is which sex is our assumption.
        """
        female = (
            "300 220 180 156 140 128 120 114 109 105 101 99 96 95 93 92 90 89 89 88 87 87 86 86 85 "
            "85 85 85 84 84"
        )
        male = (
            "309 233 194 171 155 144 135 129 124 120 117 114 112 110 109 107 106 105 105 104 103 "
            "103 103 102 102 102 101 101 101 101"
        )
        # Growth is given as 49.8 cm at age 0.5 and 283.2 cm at age 26.
        k = np.array([0.129, 0.131])
        L_inf = 49.8 + (283.2 - 49.8) / -np.expm1(-k * 25.5)
        return cls(
            max_age=29,
            M=[int(m) / 1000 for m in female.split()],
            M_male=[int(m) / 1000 for m in male.split()],
            L_inf=tuple(L_inf),
            k=tuple(k),
            t0=tuple(0.5 + np.log(1 - 49.8 / L_inf) / k),
            a=(5.39e-6, 3.29e-6),
            b=(3.10, 3.23),
            maturity_length=145,
            maturity_slope=0.138,
            maturity_age=5,
            fecundity=38,
            steepness=steepness,
        )

    def replace(self, **changes: Any) -> "LifeHistory":
        """A copy with some traits changed."""
        if unknown := set(changes) - {field.name for field in fields(self)}:
            raise InputError(f"A life history has no trait {listing(unknown)}.")
        return replace(self, **changes)

    def at_age(self) -> pd.DataFrame:
        """Length, weight, maturity, selectivity, M and eggs, by sex and age."""
        names = ("length", "weight", "maturity", "selectivity", "mortality")
        columns = {name: getattr(schedules(self), name).ravel() for name in names}
        columns["eggs"] = np.outer([1, 0], schedules(self).eggs).ravel()
        index = pd.MultiIndex.from_product([SEXES, range(self.max_age + 1)], names=["sex", "age"])
        return pd.DataFrame(columns, index)

    @property
    def pup_survival(self) -> float:
        """Recruits for each egg in a stock near zero, from steepness (Geng's equation 8)."""
        return 4 * self.steepness / (1 - self.steepness) / schedules(self).eggs_per_recruit

    @cached_property
    def _schedules(self) -> "Schedules":
        return Schedules(self)


def schedules(life_history: LifeHistory) -> "Schedules":
    """A life history's arrays by sex and age."""
    return life_history._schedules


@dataclass(frozen=True)
class Schedules:
    """What a life history implies, as arrays by sex and age."""

    life: LifeHistory

    def _by_sex(self, name: str) -> Array:
        return np.broadcast_to(getattr(self.life, name), 2)[:, None]

    @cached_property
    def length(self) -> Array:
        grown = -np.expm1(
            -self._by_sex("k") * (np.arange(self.life.max_age + 1) - self._by_sex("t0"))
        )
        return self._by_sex("L_inf") * np.maximum(grown, 0)

    @cached_property
    def weight(self) -> Array:
        return self._by_sex("a") * self.length ** self._by_sex("b")

    @cached_property
    def maturity(self) -> Array:
        old_enough = np.arange(self.life.max_age + 1) >= self.life.maturity_age
        return old_enough * special.expit(
            self.life.maturity_slope * (self.length - self.life.maturity_length)
        )

    @cached_property
    def selectivity(self) -> Array:
        if self.life.selectivity_length is None and self.life.selectivity_slope is None:
            return self.maturity
        middle = self._by_sex(
            "maturity_length" if self.life.selectivity_length is None else "selectivity_length"
        )
        slope = self._by_sex(
            "maturity_slope" if self.life.selectivity_slope is None else "selectivity_slope"
        )
        return special.expit(slope * (self.length - middle))

    @cached_property
    def mortality(self) -> Array:
        rates = (self.life.M, self.life.M if self.life.M_male is None else self.life.M_male)
        return np.array([np.broadcast_to(rate, self.life.max_age + 1) for rate in rates], float)

    @cached_property
    def eggs(self) -> Array:
        """A female's eggs in a year, by age."""
        each = self.weight[0] if self.life.fecundity is None else self.life.fecundity
        return self.maturity[0] * each / self.life.breeding_cycle

    @cached_property
    def sexes(self) -> Array:
        """Each sex's share of the recruits."""
        return np.array([self.life.female_share, 1 - self.life.female_share])

    @property
    def fates(self) -> Array:
        """Survival and selectivity, as the one schedule of a kernel in `ages`."""
        return np.array([[np.exp(-self.mortality).ravel(), self.selectivity.ravel()]])

    def per_recruit(self, harvest: Array | float = 0.0) -> Array:
        """Numbers by sex and age for each recruit, under each harvest rate on leading axes."""
        fish = per_recruit_each(self.fates, self.sexes, floats(np.ravel(harvest)), False)
        return fish.reshape(*np.shape(harvest), 2, -1)

    @cached_property
    def eggs_per_recruit(self) -> float:
        return float(self.per_recruit()[0] @ self.eggs)
