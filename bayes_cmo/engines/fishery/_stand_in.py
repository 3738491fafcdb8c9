"""A fishery problem as the fast sampler takes it, and the weights that make its draws exact.

The sampler knows only normal and Student's t residuals. Any other prior, range or evidence has a
stand-in of that kind, and each draw is weighted by the real density over the stand-in's.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Fixed, LogNormal, LogStudentT, Prior, log_moments
from bayes_cmo.engines._arrays import Replayed
from bayes_cmo.engines.fishery._aiming import better
from bayes_cmo.engines.fishery._layout import Line, Places
from bayes_cmo.engines.fishery._normal import Approximation, approximation
from bayes_cmo.engines.fishery._problem import FisheryProblem
from bayes_cmo.engines.fishery._system import (
    B_ERROR,
    EFFORT,
    MSY_ERROR,
    NOISE,
    PROCESS,
    RATE,
    TRUE_RATE,
    USUAL,
    YIELD,
    Data,
    System,
    system,
)
from bayes_cmo.results import Sample
from bayes_cmo.terms import B_ERROR_SKEW, PRIOR_DF, LogLinear, all_free

#: The log SD of the stand-in for a value that is fixed.
_TIGHT = 1e-3


def _like(prior: Prior) -> LogNormal:
    if isinstance(prior, Fixed):
        return LogNormal(max(prior.value, 1e-6), _TIGHT)
    if isinstance(prior, LogNormal):
        return prior
    mean, sd = log_moments(prior)
    return LogNormal(math.exp(mean), 1.1 * sd)


@dataclass(frozen=True)
class StandIn:
    """One problem's `system` of residuals, and the way from its unknowns back to draws."""

    problem: FisheryProblem
    #: Stand-ins to use in place of those that are like the priors.
    aims: Mapping[str, LogNormal] = field(default_factory=dict)

    def aimed(self, sample: Sample) -> "StandIn | None":
        """One that would waste fewer draws than went into this unweighted sample, if many were."""
        found = {}
        for name in ("nominal_F_MSY", "process_sd"):
            prior, like = self._priors[name]
            assert isinstance(like, LogNormal)
            if not isinstance(prior, Fixed | LogNormal):
                found[name] = better(prior, like, sample.values[name], first=name not in self.aims)
        aims = {name: aim for name, aim in found.items() if aim is not None}
        return StandIn(self.problem, {**self.aims, **aims}) if aims else None

    @cached_property
    def _drifts(self) -> list[Prior]:
        return all_free(self.problem.drift.priors["q_drift"].values())

    @cached_property
    def places(self) -> Places:
        """Where each unknown is."""
        rows = self.problem.walk.rows
        free = [at for at, prior in enumerate(self._drifts) if not isinstance(prior, Fixed)]
        return Places(
            years=self.problem.years,
            series=rows.series_of,
            position=rows.position,
            time=rows.time,
            drifting=free,
        )

    @cached_property
    def _priors(self) -> dict[str, tuple[Prior, Prior]]:
        """Each prior that a user may give, and its stand-in."""
        curve = self.problem.curve
        found: dict[str, tuple[Prior, Prior]] = {
            name: (prior, self.aims.get(name) or _like(prior))
            for name, prior in (("nominal_F_MSY", curve.nominal), ("process_sd", curve.process_sd))
        }
        like = _like(curve.MSY)
        own = isinstance(curve.MSY, LogStudentT)
        found["curve_MSY"] = (
            curve.MSY,
            curve.MSY if own else LogStudentT(like.centre, like.sigma, PRIOR_DF),
        )
        sigmas = self.problem.index.priors["sigma"].values()
        return found | {f"sigma {at}": (prior, _like(prior)) for at, prior in enumerate(sigmas)}

    def _moments(self, name: str) -> tuple[float, float]:
        like = self._priors[name][1]
        assert isinstance(like, LogNormal | LogStudentT)
        return math.log(like.centre), like.sigma

    def _line(self, own: LogLinear) -> Line:
        """A sum of logs of true quantities, as one of the unknowns."""
        total, unit = sum(own.b_k.values()), math.log(self.problem.unit)
        weights = {int(self.places.state[at]): weight for at, weight in own.b_k.items()}
        weights |= {B_ERROR: -total, YIELD: own.K, MSY_ERROR: own.K, TRUE_RATE: own.F_MSY - own.K}
        used = {place: weight for place, weight in weights.items() if weight}
        return Line(used, own.value + total - own.K * (1 + unit), own.sd)

    @cached_property
    def _lines(self) -> list[Line]:
        lines = [self._line(own) for term in self.problem.terms for own in term.log_linear()]
        for series, place in self.places.drift.items():
            logs = np.log1p(self._drifts[series].ppf((np.arange(50) + 0.5) / 50))
            lines.append(Line({place: 1.0}, logs.mean(), max(1.1 * logs.std(), 1e-6)))
        return lines

    @cached_property
    def _log_index(self) -> Array:
        """The log of each value, less any drift that is known."""
        rows = self.problem.walk.rows
        rates = np.array([math.log1p(p.value) if isinstance(p, Fixed) else 0 for p in self._drifts])
        first = self.places.knots.position[self.places.knots.is_first]
        return rows.log_index - rates[rows.series_of] * (rows.position - first[rows.series_of])

    @cached_property
    def _numbers(self) -> Any:
        n = np.array(self.problem.numbers)
        n["F_mean"], n["F_sd"] = self._moments("nominal_F_MSY")
        n["process_mean"], n["process_spread"] = self._moments("process_sd")
        n["yield_mean"], n["yield_sd"] = self._moments("curve_MSY")
        n["yield_mean"] -= math.log(self.problem.unit)
        return n[()]

    def system(self, skew: float = B_ERROR_SKEW) -> System:
        """The residuals. Each chain needs its own, since it writes to them."""
        return system(self._data, self._numbers, skew)

    @cached_property
    def _data(self) -> Data:
        problem, rows = self.problem, self.problem.walk.rows
        scales = np.array([self._moments(f"sigma {at}") for at in range(len(rows.series))]).reshape(
            -1, 2
        )
        return self.places.data(
            problem.stock.catch / problem.unit,
            problem.fishing.counted,
            self._log_index,
            rows.se,
            doubt=problem.curve.doubt,
            lines=self._lines,
            scales=scales,
        )

    @cached_property
    def approximation(self) -> Approximation:
        """The normal approximation to the posterior."""
        return approximation(self._data, self._numbers)

    def draws(self, x: Array, log_sds: Array, rng: np.random.Generator) -> tuple[Sample, Array]:
        """The draws that some unknowns and log SDs stand for, by draw; and their log weights."""
        problem, places, reference = self.problem, self.places, self.problem.reference
        nominal = x[RATE] - math.log(problem.curve.speed)
        logs = {
            "nominal_F_MSY": nominal,
            "curve_MSY": x[YIELD] + math.log(problem.unit),
            "process_sd": log_sds[PROCESS],
            "bmsy_error": x[B_ERROR],
            "msy_error": x[MSY_ERROR] - reference.msy_link * x[B_ERROR],
            "fmsy_error": x[TRUE_RATE] - nominal - reference.fmsy_link * x[B_ERROR],
            "usual_pressure": x[USUAL],
            "effort_sd": log_sds[EFFORT],
        }
        logs |= {f"sigma {at}": row for at, row in enumerate(log_sds[NOISE:])}
        values, weights = {name: np.exp(row) for name, row in logs.items()}, np.zeros(x.shape[1])
        for name, (prior, like) in self._priors.items():
            if isinstance(prior, Fixed):
                values[name] = np.full(x.shape[1], prior.value)
            elif prior is not like:
                weights += prior.logpdf(values[name]) - like.logpdf(values[name])
        latent = {}
        if problem.walk.active:
            knots, log_q = places.knots, x[places.log_q]
            values["sigma"] = np.array(
                [values.pop(f"sigma {at}") for at in range(len(problem.series))]
            )
            values["q"] = np.exp(log_q[knots.is_first] + places.means(self._log_index)[:, None])
            latent["q_steps"] = rng.standard_normal(log_q.shape)  # a series' first has no effect
            later = np.flatnonzero(~knots.is_first)
            sd = problem.walk.sd * np.sqrt(knots.years[later, None])
            latent["q_steps"][later] = (log_q[later] - log_q[later - 1]) / sd
        if places.drift:
            rates = x[list(places.drift.values())]
            values["q_drift"] = np.expm1(rates)
            for prior, rate, share in zip(self._drifts, rates, values["q_drift"], strict=True):
                if np.ptp(prior.support) > 1e-6:
                    weights += prior.logpdf(share) + rate
                else:
                    share[:] = prior.median()
        sample = problem.sample(values, x[places.state], latent)
        return sample, weights + self._corrections(sample, x)

    def _corrections(self, sample: Sample, x: Array) -> Array | float:
        """The ranges' and the evidence's log density, less that of the lines."""
        if not (self._lines or any(term.observes for term in self.problem.others)):
            return 0.0
        s = Replayed(self.problem, sample)
        with np.errstate(all="ignore"):
            if self.problem.ranges.active:
                self.problem.ranges.weigh(s)
            for term in self.problem.others:
                term.weigh(s)
                term.observe(s)
        total = s.finite_total
        for line in self._lines:
            if line.sd > 1e-6:
                found = sum(weight * x[place] for place, weight in line.weights.items())
                total = total + ((found - line.value) / line.sd) ** 2 / 2
        return total
