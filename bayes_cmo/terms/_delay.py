"""DB-SRA's productivity (Dick and MacCall 2011)."""

from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo.biology import ages
from bayes_cmo.distributions import Prior
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class Delay(Term):
    """M and F_MSY/M give the share that is caught at F_MSY, and B_MSY/K the curve's shape."""

    M: Prior
    F_MSY_M: Prior
    bmsy_k: Prior
    maturity_age: int

    def act(self, s: Scope) -> None:
        M, bmsy_k = s.parameter("M", self.M), s.parameter("bmsy_k", self.bmsy_k)
        F = M * s.parameter("F_MSY_M", self.F_MSY_M)
        harvest = -s.xp.expm1(-F - M) * F / (F + M)
        numeric = s.xp is np
        s.p = s.record("p", ages.shapes_for(floats(bmsy_k)) if numeric else ages.Shape()(bmsy_k)[0])
        s.r = s.record("r", harvest * (1 + s.p))
        kind = ages.DelayPopulation if numeric else ages.SymbolicDelay
        lag = s.data("maturity_age", float(self.maturity_age))
        s.population = kind((s.r, s.p, bmsy_k), s.catch, lag)

    def weigh(self, s: Scope) -> None:
        s.record("OFL", s.r / (1 + s.p) * s.K * s.b_k[-1])
