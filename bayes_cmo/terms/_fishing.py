"""The catch as data: what it says of a stock, given how fisheries behave."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.distributions import Fixed, Prior
from bayes_cmo.terms._assessed import CATCH_DF
from bayes_cmo.terms._curve import Curve
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Prediction, Term


@dataclass(frozen=True, eq=False, kw_only=True)
class Fishing(Term):
    """Effort moves slowly (Thorson et al. 2013). With g = log F/F_MSY on the curve,

        g[t] = g[t-1] + pace (usual + response b[t-1] - g[t-1]) - inertia (b[t] - b[t-1]) + u[t]
        log C[t] = log MSY + b[t] + g[t]

    where u is Student's t, of scale `effort_sd`. The first g is `first_mean` + `first_slope` b from
    the usual one, with the scale `first_sd`. Only the years that are `counted` are observations: a
    catch that is zero, unknown or set by advice says nothing of how the fishery behaves.
    """

    curve: Curve
    counted: Array
    usual: Prior
    effort_sd: Prior
    pace: float
    response: float
    inertia: float
    first_mean: float
    first_slope: float
    first_sd: float

    @property
    def observes(self) -> bool:
        return True

    @cached_property
    def priors(self) -> dict[str, Prior]:
        fixed = ("pace", "response", "inertia", "first_mean", "first_slope", "first_sd")
        found = {"usual_pressure": self.usual, "effort_sd": self.effort_sd}
        return found | {f"effort_{name}": Fixed(getattr(self, name)) for name in fixed}

    @cached_property
    def steps(self) -> dict[str, Array]:
        """Each observation's coefficients. Across a gap, effort has moved for several years."""
        gap = np.diff(np.flatnonzero(self.counted))
        return {
            "effort_moved": np.append(1.0, 1 - (1 - self.pace) ** gap),
            "effort_shift": np.append(self.first_mean, 0.0 * gap),
            "effort_slope": np.append(self.first_slope, self.response + 0.0 * gap),
            "effort_variance": np.append(self.first_sd**2, 0.0 * gap),
            "effort_years": np.append(0.0, gap),
        }

    def variables(self, s: Scope) -> tuple[Tensor, Tensor]:
        """The usual F/F_MSY, and the scale of effort's changes."""
        return s.parameter("usual_pressure", self.usual), s.parameter("effort_sd", self.effort_sd)

    def pressure(
        self, s: Scope, steps: list[Tensor], g: Tensor, b_last: Tensor, b: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The centre and the squared scale of the next g, given the last one."""
        (usual, sd), (moved, shift, slope, variance, years) = self.variables(s), steps
        target = s.xp.log(usual) + shift + slope * b_last
        centre = g + moved * (target - g) - s.data("effort_lag", self.inertia) * (b - b_last)
        return centre, variance + years * sd**2

    def predict(self, s: Scope) -> Prediction:
        stock, now = self.curve.stock, np.flatnonzero(self.counted)
        last = np.append(now[0], now[:-1])
        b, b_last = (
            s.log_b_bmsy[s.data("catch_position", now)],
            s.log_b_bmsy[s.data("last_position", last)],
        )
        log_MSY = s.xp.log(s.parameter("curve_MSY", self.curve.MSY))
        g_last = s.column("last_log_catch", np.log(stock.catch[last])) - log_MSY - b_last
        steps = [s.column(*item) for item in self.steps.items()]
        g, variance = self.pressure(s, steps, g_last, b_last, b)
        observed, labels = np.log(stock.catch[now]), {"catch_year": stock.year[now]}
        return Prediction(
            "log_catch", "catch_year", observed, log_MSY + b + g, variance, CATCH_DF, labels
        )
