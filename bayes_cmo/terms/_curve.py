"""The fishery model's stock: a production curve, and how far the true stock lies from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology import scaled
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, LogNormal, Prior
from bayes_cmo.terms._assessed import CEILING_SD, PROCESS_DF
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term, normal_density, student_density


def fox_change(b: Tensor, rate: Tensor, catch_msy: Tensor, xp: Any = np) -> Tensor:
    """A year's change in b = log B/B_MSY under Fox's curve, less the catch."""
    return rate * (1 - b - catch_msy * xp.exp(-b))


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve(Term):
    """With b = log B/B_MSY on the curve, b[t+1] = b[t] + rate (1 - b[t] - F[t]/F_MSY) + e[t].

    The rate is `speed` times the `nominal` F_MSY. The process error e keeps the share `keep` of
    itself each year, and what it gains is Student's t. `doubt` is further variance in that, for
    each year whose catch is not known. A history is less likely the further it goes above K.
    """

    stock: Stock
    nominal: Prior
    MSY: Prior
    start: LogNormal
    process_sd: Prior
    speed: float
    keep: float
    doubt: Array

    @property
    def has_states(self) -> bool:
        return True

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return {
            "p": Fixed(0),
            "nominal_F_MSY": self.nominal,
            "speed": Fixed(self.speed),
            "curve_MSY": self.MSY,
            "curve_start": self.start,
            "process_sd": self.process_sd,
            "process_autocorrelation": Fixed(self.keep),
        }

    def variables(self, s: Scope) -> tuple[Tensor, Tensor, Tensor]:
        """The curve's rate and MSY, and the SD of process error."""
        rate = s.data("curve_speed", self.speed) * s.parameter("nominal_F_MSY", self.nominal)
        return rate, s.parameter("curve_MSY", self.MSY), s.parameter("process_sd", self.process_sd)

    def deviations(self, s: Scope, b: Tensor, rate: Tensor, MSY: Tensor) -> Tensor:
        """The process error in each year's step."""
        catch = s.column("reported_catch", self.stock.catch)
        return b[1:] - b[:-1] - fox_change(b[:-1], rate, catch / MSY, s.xp)

    def variance(self, s: Scope, sd: Tensor) -> Tensor:
        """The squared scale of what each year adds to the process error."""
        share = np.append(1.0, np.full(len(self.doubt) - 1, 1 - self.keep**2))
        return s.column("catch_doubt", self.doubt) + s.column("new_share", share) * sd**2

    def log_density(self, s: Scope, b: Tensor, rate: Tensor, MSY: Tensor, sd: Tensor) -> Tensor:
        """That of a whole path."""
        xp, errors = s.xp, self.deviations(s, b, rate, MSY)
        added = xp.concatenate([errors[:1], errors[1:] - s.data("kept", self.keep) * errors[:-1]])
        start = s.data("start_prior", np.array([math.log(self.start.centre), self.start.sigma**2]))
        steps = student_density(added, self.variance(s, sd), PROCESS_DF, xp).sum(axis=0)
        return normal_density(b[0] - start[0], start[1], xp) + steps

    def weigh(self, s: Scope) -> None:
        excess = s.xp.maximum(s.log_b_bmsy - 1, 0) ** 2 / CEILING_SD
        s.weigh("ceiling", -(excess**2).sum(axis=0) / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Reference(Term):
    """The true reference points, as a full assessment would find them.

    B_MSY, on the curve's scale of biomass, and MSY are the curve's times an error. F_MSY is the
    nominal one times an error. The last two also share a power, their link, of the first error.
    """

    curve: Curve
    bmsy_error: Prior
    msy_error: Prior
    fmsy_error: Prior
    msy_link: float
    fmsy_link: float

    @cached_property
    def priors(self) -> dict[str, Prior]:
        errors = {"bmsy_error": self.bmsy_error, "msy_error": self.msy_error}
        links = {"msy_link": Fixed(self.msy_link), "fmsy_link": Fixed(self.fmsy_link)}
        return errors | {"fmsy_error": self.fmsy_error} | links

    @cached_property
    def implied_priors(self) -> dict[str, Prior]:
        levels = (np.arange(48) + 0.5) / 48
        shared = self.bmsy_error.ppf(levels[np.arange(48) * 29 % 48]) ** self.fmsy_link
        prior = scaled(self.curve.nominal, self.fmsy_error.ppf(levels) * shared)
        return dict.fromkeys(("r", "F_MSY"), replace(prior, source=self.curve.nominal.source))

    def variables(self, s: Scope) -> tuple[Tensor, Tensor, Tensor]:
        """The true F_MSY and MSY, and the error in B_MSY."""
        error = s.parameter("bmsy_error", self.bmsy_error)
        links = s.data("error_links", np.array([self.fmsy_link, self.msy_link]))
        F_MSY = s.parameter("nominal_F_MSY", self.curve.nominal) * s.parameter(
            "fmsy_error", self.fmsy_error
        )
        MSY = s.parameter("curve_MSY", self.curve.MSY) * s.parameter("msy_error", self.msy_error)
        return F_MSY * error ** links[0], MSY * error ** links[1], error

    def act(self, s: Scope) -> None:
        """Give the scope the Fox's curve that has the true reference points."""
        F_MSY, MSY, _ = self.variables(s)
        s.r, s.p = s.record("r", F_MSY), s.parameter("p", Fixed(0))
        s.K = s.record("K", math.e * MSY / F_MSY)

    def b_k(self, s: Scope, b: Tensor) -> Tensor:
        """True B/K, from log B/B_MSY on the curve."""
        return s.xp.exp(b - 1) / s.parameter("bmsy_error", self.bmsy_error)

    def on_curve(self, s: Scope, b_k: Tensor) -> Tensor:
        """The inverse of `b_k`."""
        return s.xp.log(b_k * s.parameter("bmsy_error", self.bmsy_error)) + 1
