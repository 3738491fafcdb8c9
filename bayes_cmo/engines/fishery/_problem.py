"""The fishery model as every engine takes it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.distributions import resample
from bayes_cmo.engines._arrays import Arrays, Drawn
from bayes_cmo.engines._layout import Layout
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample
from bayes_cmo.terms import (
    CATCH_DF,
    PROCESS_DF,
    Curve,
    Fishing,
    Index,
    QDrift,
    QWalk,
    Ranges,
    Reference,
    Scope,
    Term,
    fox_change,
)

#: A simulated stock is held within these, in log B/B_MSY and log F/F_MSY.
_B_LIMITS, _MOST_G = (-12.0, 5.0), 3.5


@dataclass(frozen=True, kw_only=True)
class FisheryProblem(Problem):
    """Its own terms take the place of the four that the other models share.

    `others` are those of any evidence.
    """

    curve: Curve
    reference: Reference
    fishing: Fishing
    index: Index
    drift: QDrift
    walk: QWalk
    ranges: Ranges
    #: The stock's `NUMBERS`, and the mean of its large catches.
    numbers: Any
    unit: float

    @property
    def every_term(self) -> tuple[Term, ...]:
        own = self.curve, self.reference, self.fishing, self.ranges
        return *own, self.index, self.drift, self.walk, *self.others

    @property
    def kept(self) -> dict[str, str]:
        return {"q_steps": "knot"} if self.walk.active else {}

    @cached_property
    def catch_alone(self) -> "FisheryProblem":
        """The problem with no index and no evidence."""
        rows = replace(self.walk.rows, table=self.walk.rows.table[:0])
        index, walk = replace(self.index, rows=rows), replace(self.walk, rows=rows)
        return replace(self, index=index, drift=QDrift(None, index=index), walk=walk, others=())

    @cached_property
    def layout(self) -> Layout:
        """What the sampling form is made of."""
        s = Layout(centred=True)
        with np.errstate(all="ignore"):
            self.run(s)
        return s

    def begin(self, s: Scope) -> None:
        s.catchability, s.catch = (), s.column("reported_catch", self.stock.catch)
        for term in self.terms:
            term.act(s)
        if hasattr(s, "b_k"):  # draws that are replayed
            s.log_b_bmsy = self.reference.on_curve(s, s.b_k)

    def follow(self, s: Scope, b: Tensor) -> None:
        """Name what follows from a path of log B/B_MSY on the curve."""
        rate, MSY, _ = self.curve.variables(s)
        s.log_b_bmsy, s.b_k = b, s.record("b_k", self.reference.b_k(s, b), "year")
        s.record("initial_b_k", s.b_k[0])
        s.record("curve_start", s.xp.exp(b[0]))
        errors = self.curve.deviations(s, b, rate, MSY)
        s.record("process_deviation", s.xp.concatenate([0 * errors[:1], errors]), "year")

    def misfit(self, s: Scope, sample: Sample) -> Tensor:
        errors = self.curve.deviations(s, s.log_b_bmsy, *self.curve.variables(s)[:2])
        return errors - sample.by_year.get("process_deviation", np.vstack([errors[:1], errors]))[1:]

    def run(self, s: Scope) -> None:
        """The whole density, arranged for NUTS.

        A range of B/K would be a wall. So in its year B/K is the coordinate, with that range as its
        support, and the path's own coordinate is left idle.
        """
        self.begin(s)
        b = s.flat("log_curve_b_bmsy", s.column("path_start", np.zeros(self.years + 1)))
        if self.ranges.active:
            beliefs = list(self.ranges.by_position.values())
            b_k = s.parameter("b_k_in_range", beliefs, shown=False)
            pinned = np.isin(np.arange(self.years + 1), self.ranges.positions)
            which = np.zeros(self.years + 1, int)
            which[self.ranges.positions] = np.arange(len(beliefs))
            mask, free = s.column("pinned", 1.0 * pinned), b
            b = free + mask * (self.reference.on_curve(s, b_k)[s.data("pin", which)] - free)
            s.weigh("pins", -s.xp.log(b_k).sum(axis=0) - (mask * free**2).sum(axis=0) / 2)
        s.weigh("process", self.curve.log_density(s, b, *self.curve.variables(s)))
        self.follow(s, b)
        self.curve.weigh(s)
        for seen in filter(None, (term.predict(s) for term in self.terms)):
            s.likelihood(seen)

    def sample(self, values: dict[str, Array], b: Array, latent: dict[str, Array]) -> Sample:
        """Whole draws, from their parameters and their paths on the curve."""
        s = Arrays(b.shape[1])
        s.sample.values.update(values)
        s.sample.latent.update(latent)
        self.begin(s)
        self.follow(s, b)
        return s.sample

    def simulate(self, s: Arrays, rng: np.random.Generator) -> tuple[Array, Array]:
        """Paths and catches under a scope's parameters, with no ceiling. Uncounted catches stay."""
        curve, count = self.curve, s.count
        (rate, MSY, sd), steps = curve.variables(s), zip(*self.fishing.steps.values(), strict=True)
        added = np.sqrt(curve.variance(s, sd)) * rng.standard_t(PROCESS_DF, (self.years, count))
        b, catch = np.empty((self.years + 1, count)), self.stock.catch[:, None] * np.ones(count)
        b[0] = np.log(curve.start.sample(count, seed=rng))
        error, g, last = np.zeros(count), np.zeros(count), None
        for t in range(self.years):
            if self.fishing.counted[t]:
                centre, variance = self.fishing.pressure(
                    s, list(next(steps)), g, b[t if last is None else last], b[t]
                )
                g = np.clip(
                    centre + np.sqrt(variance) * rng.standard_t(CATCH_DF, count), -30, _MOST_G
                )
                catch[t], last = MSY * np.exp(b[t] + g), t
            error = curve.keep * error + added[t]
            b[t + 1] = np.clip(b[t] + fox_change(b[t], rate, catch[t] / MSY) + error, *_B_LIMITS)
        return b, catch

    def stated(self, draws: int, rng: np.random.Generator) -> Sample:
        """Stocks and their fisheries from the priors alone, within any ranges of B/K."""
        alone, s = self.catch_alone, Drawn(draws * (8 if self.ranges.active else 2), rng)
        alone.begin(s)
        b, catch = alone.simulate(s, rng)
        with np.errstate(all="ignore"):
            alone.follow(s, b)
            alone.weigh(s)
        s.sample.by_year["catch"] = catch
        del s.sample.by_year["process_deviation"]  # which was worked out from the reported catch
        if not np.isfinite(s.finite_total).any():
            return s.sample[:draws]
        return s.sample[resample(np.exp(s.finite_total - s.finite_total.max()), draws, rng)]
