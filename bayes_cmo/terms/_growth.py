"""The production curve: its rate r, its shape p, and any link between the two."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_cmo._errors import InputError, choice
from bayes_cmo._types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.priors import (
    UNADJUSTED,
    WIDE_R,
    Fixed,
    LogNormal,
    Prior,
    PriorLike,
    RGivenShape,
    Uniform,
    checked,
    r_from_facts,
)
from bayes_cmo.results import Finding, caution
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term

_SHAPES = {"schaefer": Fixed(1), "fox": Fixed(0), "pella-tomlinson": Uniform(0, 1)}
_STANDARD = LogNormal(1, 1)


@dataclass(frozen=True, eq=False)
class Growth(Term):
    """Surplus production is (r/p) B (1 - (B/K)^p)."""

    r: Prior
    shape: str
    p: Prior

    @classmethod
    def of(
        cls,
        stock: Stock,
        *,
        r: PriorLike,
        resilience: str | None,
        shape: str | None,
        p: PriorLike,
        scheme: str = "martell-froese",
    ) -> "Growth":
        """The term for a model's settings.

        r is as given, or from resilience, or from what came with the stock, or else wide.
        """
        if resilience is not None and r is not None:
            raise InputError("Give either r or resilience, which only sets a default for r.")
        facts = stock.info if resilience is None else {"resilience": resilience}
        r = checked(r_from_facts(facts, scheme) if r is None else r, "r")
        if shape is None:
            shape = "schaefer" if p is None else "pella-tomlinson"
        shape = choice("shape", shape, _SHAPES)
        p = checked(_SHAPES[shape] if p is None else p, "p", above=-1)
        if shape != "pella-tomlinson" and p != _SHAPES[shape]:
            raise InputError(f"shape={shape!r} fixes p; to set p, use shape='pella-tomlinson'.")
        return cls(r, shape, p, notes=tuple(_doubts(r, p)))

    @property
    def linked(self) -> bool:
        """Whether r depends on p."""
        return isinstance(self.r, RGivenShape)

    def variables(self, s: Scope) -> tuple[Tensor, Tensor]:
        """r and p."""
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
        given_p = LogNormal(1, c).logpdf(r / (centre := np.exp(a) * (1 + values["p"]) ** b))
        return {"r": given_p - np.log(centre) - self.r.logpdf(r)}


def _doubts(r: Prior, p: Prior) -> Iterator[Finding]:
    if r.source == WIDE_R.source:
        yield caution(
            "prior",
            f"Neither M nor resilience was given, so r has a wide prior, {r!r}. Give one of them: "
            "K and F_MSY depend strongly on it.",
        )
    if (unstable := 1 - r.cdf(2)) > 0.05:
        yield caution(
            "prior",
            f"{unstable:.0%} of the prior on r is above 2, where a yearly production model "
            "oscillates of its own accord. Cap it with .truncate(upper=2).",
        )
    if p == Fixed(1) and r.source.startswith(UNADJUSTED):
        yield caution(
            "prior",
            "A demographic r is the growth rate of a stock near zero. Schaefer's model draws a "
            "straight line down from it, above the real curve, and so can overestimate MSY when "
            "the data are weak (Geng 2020). Use priors.from_equilibrium, or scale=0.5.",
        )
