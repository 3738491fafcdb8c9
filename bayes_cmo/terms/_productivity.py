"""Productivity that changes: a shift in a given year, a slow random walk, or both."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.errors import InputError, whole
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.distributions import LogNormal, Prior, PriorLike, checked
from bayes_cmo.terms._guide import Driver, Guide, Role
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term

_ANY_CHANGE = LogNormal(1, 0.7, source="a halving or a doubling is one SD")


@dataclass(frozen=True, eq=False)
class Productivity(Term):
    """Each year's r is the present r times that year's `productivity`, and K stays as it is.

    So r, MSY and F_MSY are those of the last catch year. From the year `productivity_shift` on,
    r is `productivity_change` times what it was. Its log also walks by `productivity_sd` a year.
    """

    productivity_shift: int | None
    productivity_change: Prior | None
    productivity_sd: Prior | None
    _: KW_ONLY
    stock: Stock

    @classmethod
    def of(
        cls, stock: Stock, *, shift: int | None, change: PriorLike, sd: PriorLike
    ) -> "Productivity":
        """The term for a model's settings."""
        if shift is not None:
            shift = whole("productivity_shift", shift, least=stock.year[1], most=stock.year[-1])
            change = checked(_ANY_CHANGE if change is None else change, "productivity_change")
        elif change is not None:
            raise InputError(
                "productivity_change needs productivity_shift, the year of the change."
            )
        return cls(
            shift, change, None if sd is None else checked(sd, "productivity_sd"), stock=stock
        )

    @property
    def active(self) -> bool:
        return self.productivity_shift is not None or self.productivity_sd is not None

    def cut(self, stock: Stock) -> dict[str, Any]:
        lost = self.productivity_shift is not None and self.productivity_shift > stock.year[-1]
        return {"productivity_shift": None, "productivity_change": None} if lost else {}

    @cached_property
    def _ago(self) -> Array:
        """How long before the last catch year each year is."""
        return floats(np.append(self.stock.year[-1] - self.stock.year, 0))

    @cached_property
    def _steps(self) -> Array:
        """The SD of each year given the one before, for a walk of unit steps that ends at zero."""
        return np.sqrt(np.append(self._ago[0], self._ago[1:] / (self._ago[1:] + 1)))

    def act(self, s: Scope) -> None:
        logs: Tensor = 0.0
        if self.productivity_change is not None:
            before = self.stock.year[-1] - self._ago < self.productivity_shift
            change = s.parameter("productivity_change", self.productivity_change)
            logs = -s.column("before_shift", floats(before)) * s.xp.log(change)
        if self.productivity_sd is not None:
            weight = s.column("walk_weight", self._steps / np.maximum(self._ago, 1))
            walk = s.xp.cumsum(weight * s.noise("productivity_step", like=weight), axis=0)
            sd = s.parameter("productivity_sd", self.productivity_sd)
            logs = logs + sd * s.column("years_ago", self._ago) * walk
        s.gain = s.record("productivity", s.xp.exp(logs), "year")[:-1]

    def sketch(self, s: Scope, guide: Guide) -> None:
        if self.productivity_sd is not None:
            sd = self._steps[:, None] * s.parameter("productivity_sd", self.productivity_sd)
            keep = (self._ago / (self._ago + 1))[:, None]
            guide.drivers.append(Driver("productivity_step", Role.PRODUCTIVITY, sd, keep))
