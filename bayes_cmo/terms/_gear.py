"""Selectivity by length, where lengths are there to estimate it."""

from dataclasses import dataclass

from bayes_cmo.distributions import Prior
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class Gear(Term):
    """It is logistic: half at `SL50`, and 95% at `SL_width` more.

    With a dome it then falls as a normal curve does, whose SD is `dome_sd`.
    """

    SL50: Prior | None = None
    SL_width: Prior | None = None
    dome_sd: Prior | None = None

    @property
    def active(self) -> bool:
        return self.SL50 is not None

    def act(self, s: Scope) -> None:
        assert self.SL50 is not None
        assert self.SL_width is not None
        s.traits = s.traits._replace(
            SL50=s.parameter("SL50", self.SL50),
            width=s.parameter("SL_width", self.SL_width),
            inverse_dome=0.0 if self.dome_sd is None else 1 / s.parameter("dome_sd", self.dome_sd),
        )
