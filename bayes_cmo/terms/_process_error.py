"""Lognormal error in each year's biomass."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.data import Stock, year_setting
from bayes_cmo.distributions import Fixed, GammaPrecision, Prior, PriorLike, checked, drawable
from bayes_cmo.terms._guide import Driver, Guide, Role
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term, normal_density

#: The SD before `process_from`, as in JABBA.
QUIET_SD = 0.01


@dataclass(frozen=True, eq=False)
class ProcessError(Term):
    """Each year's B/K is multiplied by exp(deviation), which is normal with the SD `process_sd`.

    Successive deviations have the correlation `process_autocorrelation`, which leaves their SD
    as it is. The error is `estimated` in a state-space model, and only widens the prior in
    Haddon's Catch-MSY.
    """

    process_sd: Prior | None
    process_from: int | None
    process_autocorrelation: Prior | None = None
    _: KW_ONLY
    stock: Stock
    estimated: bool = True

    @classmethod
    def of(
        cls,
        stock: Stock,
        wanted: bool,
        *,
        process_sd: PriorLike,
        process_from: int | None,
        process_autocorrelation: PriorLike = None,
    ) -> "ProcessError":
        """The term for a production model's settings."""
        if not wanted:
            given = {"process_sd": process_sd, "process_from": process_from}
            given["process_autocorrelation"] = process_autocorrelation
            if names := [name for name, value in given.items() if value]:
                raise InputError(f"{' and '.join(names)} can only be used with process_error=True.")
            return cls(None, None, stock=stock)
        sd = checked(GammaPrecision(4, 0.01) if process_sd is None else process_sd, "process_sd")
        if not drawable(sd):
            raise InputError(
                f"The prior on process_sd, {sd!r}, is too vague to draw from. Bound it as JABBA "
                "does: priors.soft_bound(prior, upper=0.2)."
            )
        year = year_setting(stock, "process_from", process_from, int(stock.year[0]), least=0)
        keep = process_autocorrelation
        if keep is not None:
            keep = checked(keep, "process_autocorrelation", above=-1, most=1)
            if keep == Fixed(1):
                raise InputError("process_autocorrelation must be below 1.")
        return cls(sd, year, keep, stock=stock)

    @classmethod
    def assumed(cls, stock: Stock, sd: float) -> "ProcessError":
        """Catch-MSY's: a known SD, or none."""
        prior = Fixed(sd) if number("process_sd", sd, least=0) else None
        return cls(prior, int(stock.year[0]), stock=stock, estimated=False)

    @property
    def active(self) -> bool:
        return self.process_sd is not None

    @property
    def has_states(self) -> bool:
        return self.estimated

    def cut(self, stock: Stock) -> dict[str, Any]:
        if self.process_from is None:
            return {}
        return {"process_from": min(self.process_from, int(stock.year[-1]) + 1)}

    @cached_property
    def _noisy(self) -> Array:
        """1 in the years that have full process error, and 0 before."""
        return floats(self.stock.year[0] + np.arange(len(self.stock.year) + 1) >= self.process_from)

    def _sd(self, s: Scope) -> tuple[Tensor, Tensor]:
        """The SD in each year, and the column that it was made from."""
        assert self.process_sd is not None
        noisy = s.column("noisy_years", self._noisy)
        return noisy * s.parameter("process_sd", self.process_sd) + (1 - noisy) * QUIET_SD, noisy

    def _steps(self, s: Scope) -> tuple[Tensor, Tensor, Tensor]:
        """The share of each deviation that lasts, the SD of what each year adds, and a column."""
        sd, years = self._sd(s)
        if self.process_autocorrelation is None:
            return None, sd, years
        keep = s.parameter("process_autocorrelation", self.process_autocorrelation)
        later = s.column("later_years", floats(np.arange(len(self._noisy)) > 0))
        return keep, sd * s.xp.sqrt(1 - later * keep**2), years

    def act(self, s: Scope) -> None:
        keep, sd, years = self._steps(s)
        if not s.centred:
            deviation = sd * s.noise("innovation", like=years)
            deviation = deviation if keep is None else s.autoregress(deviation, keep)
            s.shock = s.xp.exp(s.record("process_deviation", deviation, "year"))

    def centre(self, s: Scope) -> None:
        """Log B/K as the coordinates, which suits strong data and needs no loop over years.

        The first and last years have little data of their own, so they keep their innovations.
        """
        xp, (keep, sd, years) = s.xp, self._steps(s)
        first = sd[:1] * s.noise("first_innovation", like=years[:1])
        last = sd[-1:] * s.noise("last_innovation", like=years[:1])
        log_b_k = s.flat("log_b_k", start=xp.zeros_like(sd[1:-1]))
        b_k = xp.exp(xp.concatenate([xp.log(s.start) + first, log_b_k]))
        expected = b_k + s.surplus(b_k) - s.catch / s.K
        added = inner = log_b_k - xp.log(expected[:-1])
        if keep is not None:
            added = inner - keep * xp.concatenate([first, inner[:-1]])
            last = last + keep * inner[-1:]
        s.weigh("process", normal_density(added, sd[1:-1] ** 2, xp).sum(axis=0))
        deviation = s.record("process_deviation", xp.concatenate([first, inner, last]), "year")
        s.b_k, s.shock = xp.concatenate([b_k, expected[-1:] * xp.exp(last)]), xp.exp(deviation)

    def sketch(self, s: Scope, guide: Guide) -> None:
        keep, sd, _ = self._steps(s)
        guide.drivers.append(Driver("innovation", Role.BIOMASS, sd, 0.0 if keep is None else keep))

    def plausible(self, s: Scope) -> dict[str, Array]:
        innovation = s.noise("innovation", like=self._sd(s)[1])
        ends = {"first_innovation": innovation[:1], "last_innovation": innovation[-1:]}
        return ends | {"log_b_k": np.log(s.b_k[1:-1])}
