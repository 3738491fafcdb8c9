"""The biology of an age-structured model: mortality, steepness and recruitment."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayes_cmo.distributions import Fixed, Prior
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class Life(Term):
    """Natural mortality, and Beverton and Holt's steepness."""

    M: Prior
    steepness: Prior

    def act(self, s: Scope) -> None:
        M, steepness = s.parameter("M", self.M), s.parameter("steepness", self.steepness)
        s.traits = s.traits._replace(M=M, steepness=steepness)


@dataclass(frozen=True, eq=False)
class Recruitment(Term):
    """Each year's recruits differ from the curve's by an independent lognormal factor of mean 1.

    The first year's factor scales all its fish, so it is left out unless the start is `free`.
    """

    recruitment_sd: Prior
    _: KW_ONLY
    years: int
    free: bool = False

    @property
    def active(self) -> bool:
        return self.recruitment_sd != Fixed(0)

    @property
    def obstacle(self) -> str:
        return "it has recruitment deviations"

    def act(self, s: Scope) -> None:
        sd = s.parameter("recruitment_sd", self.recruitment_sd)
        varies = s.column("recruitment_varies", np.append(float(self.free), np.ones(self.years)))
        deviation = varies * sd * s.noise("recruitment_noise", varies)
        deviation = s.record("recruitment_deviation", deviation, "year")
        s.luck = s.xp.exp(deviation - varies * sd**2 / 2)
