"""A life history as arrays by age, and either kind as an age-structured model takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.records import Record
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology._life_history import LifeHistory, schedules
from bayes_cmo.data import as_floats

_SHARES = ("maturity", "selectivity")


@dataclass(frozen=True, kw_only=True, repr=False)
class AtAge(Record):
    """What `at_age` makes."""

    M: float | Sequence[float]
    steepness: float | None
    weight: Sequence[float]
    maturity: Sequence[float]
    selectivity: Sequence[float] | None
    length: Sequence[float] | None

    def __post_init__(self) -> None:
        ages = np.size(self.weight)
        if not 3 <= ages <= 301:
            raise InputError(f"weight needs a value for each of 3 to 301 ages, but has {ages}.")
        for name in ("weight", *_SHARES, "length", "M"):
            given = getattr(self, name)
            if given is None and name in ("selectivity", "length"):
                continue
            if name == "M" and not np.ndim(given):
                object.__setattr__(self, name, number(name, given, above=0))
                continue
            values = as_floats(given, name)
            if values.shape != (ages,):
                raise InputError(
                    f"{name} has {values.size} values and weight has {ages}. Each needs one for "
                    "every age from 0."
                )
            most = 1 + 1e-9 if name in _SHARES else np.inf
            least = 1e-9 * (name == "M")
            wrong = np.flatnonzero(~(np.isfinite(values) & (values >= least) & (values <= most)))
            if len(wrong):
                span = "from 0 to 1" if name in _SHARES else "positive"
                raise InputError(
                    f"{name} must be {span}, but is {values[wrong[0]]:g} at age {wrong[0]}."
                )
            if not (values * (self.weight if name in _SHARES else 1)).any():
                raise InputError(f"{name} is zero at every age that has a weight.")
            object.__setattr__(self, name, tuple(values.tolist()))
        if self.length is not None and self.length[-1] <= self.length[0]:
            raise InputError("length must grow with age. Give the mean length at each age from 0.")
        if self.steepness is not None:
            object.__setattr__(
                self, "steepness", number("steepness", self.steepness, above=0.2, most=1)
            )

    def __repr__(self) -> str:
        return f"arrays for ages 0 to {len(self.weight) - 1}"


def at_age(
    *,
    M: float | Sequence[float],
    weight: Sequence[float],
    maturity: Sequence[float],
    steepness: float | None = None,
    selectivity: Sequence[float] | None = None,
    length: Sequence[float] | None = None,
) -> AtAge:
    """A life history from arrays that begin at age 0. The last age also holds all older fish.

    Parameters
    ----------
    M
        Natural mortality: one value, or one for each age.
    weight
        In any unit. With catch in tonnes and weight in kg, recruits are in thousands.
    steepness
        Beverton and Holt's. If it is left out, a model has a prior on it.
    selectivity
        By default it is the `maturity`.
    length
        The mean length at each age, which a model needs if it is to fit lengths.
    """
    return AtAge(
        M=M,
        steepness=steepness,
        weight=weight,
        maturity=maturity,
        selectivity=selectivity,
        length=length,
    )


@dataclass(frozen=True, eq=False)
class AgeTable:
    """A life history by group, as `ages` has them. Sexes that are alike are one."""

    mortality: Array
    weight: Array
    maturity: Array
    fecundity: Array
    selectivity: Array
    length: Array | None
    shares: Array

    @classmethod
    def of(cls, life: LifeHistory | AtAge) -> "AgeTable":
        if isinstance(life, AtAge):
            weight, maturity = np.array(life.weight), np.array(life.maturity)
            return cls(
                mortality=np.broadcast_to(life.M, weight.shape),
                weight=weight,
                maturity=maturity,
                fecundity=weight * maturity,
                selectivity=np.array(life.selectivity or maturity),
                length=None if life.length is None else np.array(life.length),
                shares=np.ones(1),
            )
        own = schedules(life)
        by_sex = np.array([own.mortality, own.weight, own.maturity, own.selectivity, own.length])
        sexes = 1 if np.array_equal(by_sex[:, 0], by_sex[:, 1]) else 2
        mortality, weight, maturity, selectivity, length = by_sex[:, :sexes].reshape(5, -1)
        return cls(
            mortality=mortality,
            weight=weight,
            maturity=maturity,
            fecundity=np.outer([1, 0][:sexes], own.eggs).ravel(),
            selectivity=selectivity,
            length=length,
            shares=own.sexes if sexes == 2 else np.ones(1),
        )

    @cached_property
    def M(self) -> float:
        """The mean M of the mature ages. A prior on M scales every age's in proportion."""
        if not np.ptp(self.mortality):
            return float(self.mortality[0])
        return float(np.average(self.mortality, weights=self.maturity))

    @cached_property
    def rows(self) -> Array:
        """As the kernels take it."""
        relative = self.mortality / self.M
        return np.array([relative, self.weight, self.maturity, self.fecundity, self.selectivity])

    def key(self, middles: Array, cv: float) -> Array:
        """Each group's share in each length class. The end classes take the tails."""
        assert self.length is not None
        mean = np.maximum(self.length, 1e-9)[:, None]
        below = special.ndtr(((middles[:-1] + middles[1:]) / 2 - mean) / (cv * mean))
        return np.diff(below, prepend=0, append=1, axis=1)
