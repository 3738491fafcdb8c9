"""The production curve: its rate r, its shape p, and any link between the two."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayes_cmo._runtime.errors import InputError, choice
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology import UNADJUSTED, WIDE_R, p_from_bmsy_k, r_from_facts, scaled
from bayes_cmo.biology.dynamics import reference_points
from bayes_cmo.data import Stock
from bayes_cmo.distributions import (
    Fixed,
    LogNormal,
    Prior,
    PriorLike,
    RGivenShape,
    Uniform,
    assumes_schaefer,
    checked,
)
from bayes_cmo.results import Finding, caution
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term

_SHAPES = {"schaefer": Fixed(1), "fox": Fixed(0), "pella-tomlinson": Uniform(0, 1)}
_STANDARD = LogNormal(1, 1)


@dataclass(frozen=True, eq=False)
class Growth(Term):
    """Surplus production is (r/p) B (1 - (B/K)^p), reduced below the B/K of `low_biomass`.

    A prior on `F_MSY` takes the place of one on r, which then follows from it and the shape.
    """

    r: Prior | None
    shape: str
    p: Prior
    F_MSY: Prior | None = None
    low_biomass: float = field(default=0.0, kw_only=True)

    @classmethod
    def of(
        cls,
        stock: Stock,
        *,
        r: PriorLike,
        resilience: str | None,
        shape: str | None,
        p: PriorLike,
        F_MSY: PriorLike = None,
        bmsy_k: PriorLike = None,
        low_biomass: float = 0.0,
        scheme: str = "martell-froese",
    ) -> "Growth":
        """The term for a model's settings.

        r is as given, or from resilience, or from what came with the stock, or else wide.
        """
        if resilience is not None and r is not None:
            raise InputError("Give either r or resilience, which only sets a default for r.")
        if F_MSY is None:
            facts = stock.info if resilience is None else {"resilience": resilience}
            r = checked(r_from_facts(facts, scheme) if r is None else r, "r")
        elif r is not None or resilience is not None:
            raise InputError("F_MSY takes the place of r and resilience, so give only one of them.")
        if bmsy_k is not None:
            if p is not None:
                raise InputError("bmsy_k takes the place of p, so give only one of them.")
            p = p_from_bmsy_k(checked(bmsy_k, "bmsy_k", most=1))
        if shape is None:
            shape = "schaefer" if p is None else "pella-tomlinson"
        shape = choice("shape", shape, _SHAPES)
        p = checked(_SHAPES[shape] if p is None else p, "p", above=-1)
        if shape != "pella-tomlinson" and p != _SHAPES[shape]:
            raise InputError(f"shape={shape!r} fixes p; to set p, use shape='pella-tomlinson'.")
        F_MSY = None if F_MSY is None else checked(F_MSY, "F_MSY")
        term = cls(r, shape, p, F_MSY, low_biomass=low_biomass)
        return replace(term, notes=tuple(_doubts(r or term.implied_priors["r"], p)))

    @cached_property
    def implied_priors(self) -> dict[str, Prior]:
        if self.F_MSY is None:
            return {}
        p = self.p.ppf((np.arange(200) + 0.5) / 200)
        r = scaled(self.F_MSY, 1 / reference_points(1.0, 1.0, p, np, self.low_biomass)["F_MSY"])
        return {"r": replace(r, source=self.F_MSY.source or "from F_MSY and the shape")}

    @property
    def linked(self) -> bool:
        """Whether r depends on p other than through F_MSY."""
        return isinstance(self.r, RGivenShape)

    def per_unit(self, s: Scope, p: Tensor) -> dict[str, Tensor]:
        """The reference points of a stock whose r and K are 1."""
        limit = s.data("low_biomass", self.low_biomass) if self.low_biomass else None
        return reference_points(1.0, 1.0, p, s.xp, limit)

    def variables(self, s: Scope) -> tuple[Tensor, Tensor]:
        """r and p, which the scope then knows."""
        s.r, s.p = self._variables(s)
        return s.r, s.p

    def _variables(self, s: Scope) -> tuple[Tensor, Tensor]:
        if self.r is None:
            assert self.F_MSY is not None
            F_MSY, p = s.parameter("F_MSY", self.F_MSY), s.parameter("p", self.p)
            return s.record("r", F_MSY / self.per_unit(s, p)["F_MSY"]), p
        if not isinstance(self.r, RGivenShape):
            return s.parameter("r", self.r), s.parameter("p", self.p)
        # log r ~ Normal(a + b log(1 + p), c)
        scatter, p = s.parameter("r_scatter", _STANDARD, shown=False), s.parameter("p", self.p)
        link = s.data("r_given_p", self.r.conditional)
        return s.record("r", s.xp.exp(link[0]) * (1 + p) ** link[1] * scatter ** link[2]), p

    def log_prior(self, values: Mapping[str, Array]) -> dict[str, Array]:
        if not isinstance(self.r, RGivenShape):
            return {}
        (a, b, c), r = self.r.conditional, values["r"]
        centre = np.exp(a) * (1 + values["p"]) ** b
        given_p = LogNormal(1, c).logpdf(r / centre)
        return {"r": given_p - np.log(centre) - self.r.logpdf(r)}


def _doubts(r: Prior, p: Prior) -> Iterator[Finding]:
    if r.source == WIDE_R.source:
        yield caution(
            "prior",
            f"Neither M nor resilience was given, so r has a wide prior, {r!r}. Give one of them: "
            "K and F_MSY depend strongly on it.",
        )
    unstable = 1 - r.cdf(2)
    if unstable > 0.05:
        yield caution(
            "prior",
            f"{unstable:.0%} of the prior on r is above 2, where a yearly production model "
            "oscillates of its own accord. Cap it with .truncate(upper=2).",
        )
    if p != Fixed(1) and assumes_schaefer(r):
        yield caution(
            "prior",
            "A prior on r from M stands for one on F_MSY, which is r/2 only in Schaefer's model. "
            f"With this shape F_MSY is about {2 / (1 + p.median()):.2f} times what M implies. Give "
            "F_MSY=priors.F_MSY_from_mortality(M) in place of r, or use Schaefer's shape.",
        )
    if p == Fixed(1) and r.source.startswith(UNADJUSTED):
        yield caution(
            "prior",
            "A demographic r is the growth rate of a stock near zero. Schaefer's model draws a "
            "straight line down from it, above the real curve, and so can overestimate MSY when "
            "the data are weak (Geng 2020). Use priors.from_equilibrium, with a wide range of "
            "steepness.",
        )
