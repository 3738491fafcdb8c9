"""Catch-MSY (Martell and Froese 2013), and its modification by Haddon (2018)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo import priors
from bayes_cmo._errors import InputError, choice, number, whole
from bayes_cmo._types import Array
from bayes_cmo.data import Stock
from bayes_cmo.dynamics import reference_points
from bayes_cmo.models import _cautions, _engines, _observations
from bayes_cmo.models._base import MAX_CELLS, Model
from bayes_cmo.models._evidence import Evidence
from bayes_cmo.models._pairs import Stage, run_stage
from bayes_cmo.models._problem import Limits, Problem
from bayes_cmo.priors import Fixed, LogUniform, Prior, Uniform
from bayes_cmo.priors._convert import PriorLike, checked
from bayes_cmo.priors._families import RGivenShape
from bayes_cmo.results import Fit

#: The first of two stages only sets the second's bounds, for which this many pairs are plenty.
_SCOUTING_PAIRS = 1000
_MOST_KEPT = 100_000


@dataclass(frozen=True)
class _Variant:
    start_step: float
    process_sd: float
    max_harvest: float | None
    r_may_widen: bool
    summary_sds: float


_VARIANTS = {
    "martell-froese": _Variant(0.05, 0.0, None, r_may_widen=True, summary_sds=2.0),
    "haddon": _Variant(0.025, 0.025, 1.0, r_may_widen=False, summary_sds=1.96),
}


class CatchMSY(Model):
    """Draw pairs of r and K, and keep those whose stock survives the catches and ends in range.

    Each pair is run from a grid of starting levels, and biomass must stay within (0, K]. Nothing
    is observed, so the result is an implied prior, not a posterior.

    Parameters
    ----------
    variant
        ``martell-froese`` or ``haddon``. It sets the defaults of everything below.
    r, resilience, K, initial_b_k
        Priors; by default the variant's ranges. A pair is a *uniform* range, whereas Martell and
        Froese draw log-uniformly: use `priors.LogUniform` for that.
    final_b_k, final_year
        The range of B/K at the start of `final_year`, by default the year after the last catch.
        Any other prior accepts a trajectory in proportion to its density.
    interim_b_k
        A mapping from year to a range of B/K.
    start_step
        The spacing of starting levels within a uniform `initial_b_k`. With 0, or any other
        prior, each pair draws one start.
    process_sd
        The SD of lognormal error in each year's biomass.
    max_harvest
        A cap on catch over the *next* year's biomass, as Haddon computes it; ``math.inf`` for none.
    stages
        With 2, pairs are drawn afresh within bounds set from the first stage's result. That
        changes the prior after seeing what it gives, so the first stage is kept too, in
        ``fit.extras["first_stage"]``. The stated prior and `to_pymc` describe the first stage.
    count
        ``pair`` counts a pair once, with one of its accepted trajectories at random, as published
        summaries of r, K and MSY do. ``trajectory`` counts every accepted one, as the PyMC model
        and Haddon's B/K and projections do.
    shape, p
        As in `ProductionModel`.
    evidence
        Observations from `bayes_cmo.evidence`, which make the result a posterior.
    """

    _title = "Catch-MSY"
    _method = "catch-msy"

    def __init__(
        self,
        stock: Stock,
        *,
        variant: str = "martell-froese",
        r: PriorLike = None,
        resilience: str | None = None,
        K: PriorLike = None,
        initial_b_k: PriorLike = None,
        final_b_k: PriorLike = None,
        final_year: int | None = None,
        interim_b_k: Mapping[int, tuple[float, float]] | None = None,
        start_step: float | None = None,
        process_sd: float | None = None,
        max_harvest: float | None = None,
        stages: int = 2,
        count: str = "pair",
        shape: str | None = None,
        p: PriorLike = None,
        evidence: Evidence | Sequence[Evidence] = (),
    ) -> None:
        super().__init__(stock, locals())
        settings = self._settings
        scheme = settings["variant"] = choice("variant", variant, _VARIANTS)
        for name in ("start_step", "process_sd", "max_harvest"):
            if settings[name] is None:
                settings[name] = getattr(_VARIANTS[scheme], name)
        settings["stages"] = whole("stages", stages, most=2)
        settings["count"] = choice("count", count, ("pair", "trajectory"))
        stated = {
            "r": self._r(scheme),
            "K": self._prior("K", lambda: priors.K_from_catch(stock, scheme=scheme)),
            "p": self._p(),
            "initial_b_k": self._prior(
                "initial_b_k", lambda: priors.initial_b_k_range(stock, scheme=scheme), most=1
            ),
            "final_b_k": self._prior(
                "final_b_k", lambda: priors.final_b_k_range(stock, scheme=scheme), most=1
            ),
        }
        if isinstance(stated["final_b_k"], Fixed):
            raise InputError("Catch-MSY needs a range for final_b_k; to fix it, use OCOM.")
        if isinstance(stated["r"], RGivenShape):
            raise InputError("Catch-MSY cannot take a joint prior on r and p; use OCOM.")
        if number("process_sd", settings["process_sd"], least=0):
            stated["process_sd"] = Fixed(settings["process_sd"])
        settings["evidence"] = _observations.checked_evidence(stock, evidence)
        # The range in a CMSY settings file is for the last catch year, not the one after.
        cmsy_range = final_b_k is None and stock.info.get("scheme") == "cmsy"
        cmsy_range &= "final_b_k" in stock.info
        self._problem = Problem(
            stock,
            stated,
            self._position("final_year", int(stock.year[-1]) + (not cmsy_range)),
            self._limits(),
            likelihood=_observations.likelihood(stock, settings["evidence"], self._notes),
            start_levels=self._start_levels(stated["initial_b_k"]),
        )

    def _limits(self) -> Limits:
        stock, cap, ranges = self.stock, self._settings["max_harvest"], {}
        limits = Limits.surviving(len(stock.year), until=len(stock.year))
        limits.upper[:] = 1
        given = self._settings["interim_b_k"]
        for year, span in (stock.info.get("interim_b_k", {}) if given is None else given).items():
            year = whole("interim_b_k's year", year, least=stock.year[0], most=stock.year[-1] + 1)
            prior = checked(span, f"interim_b_k in {year}", most=1)
            if not isinstance(prior, Uniform):
                raise InputError(f"interim_b_k in {year} must be a (low, high) range.")
            at = year - stock.year[0]
            # The lower limit is exclusive, and a range includes its ends.
            limits.lower[at], limits.upper[at] = prior.lower * (1 - 1e-12), prior.upper
            ranges[year] = prior.support
        self._settings["interim_b_k"] = ranges
        if cap is not None and cap != np.inf:
            limits.least_biomass[1:] = stock.catch / number("max_harvest", cap, above=0)
        return limits

    def _start_levels(self, prior: Prior) -> Array | None:
        step = number("start_step", self._settings["start_step"], least=0)
        if not step or not isinstance(prior, Uniform):
            return None
        number("start_step", step, least=0.001)
        levels = prior.lower + step * np.arange(int((prior.upper - prior.lower) / step + 1e-9) + 1)
        return np.clip(levels[levels > 0] if len(levels) > 1 else levels, 1e-6, prior.upper)

    def fit(
        self,
        draws: int | None = None,
        *,
        seed: int | None = None,
        proposals: int | None = None,
        max_proposals: int = 2_000_000,
    ) -> Fit:
        """Try pairs until `draws` are kept, or try exactly `proposals` in each stage.

        Parameters
        ----------
        draws
            The number to keep: 10,000 by default, or with `proposals` all, up to 100,000.
        proposals
            The pairs to try in each stage.
        max_proposals
            Without `proposals`, the most that a stage tries before settling for fewer draws.
        """
        options = {name: value for name, value in locals().items() if name != "self"}
        options["seed"], rng = self._begin(draws, seed)
        most = whole("max_proposals", max_proposals, most=10**8)
        if proposals is not None:
            most = whole("proposals", proposals, most=10**8)
        problem, by_pair = self._problem, self._settings["count"] == "pair"
        default = 10_000 if proposals is None else min(_MOST_KEPT, MAX_CELLS // (problem.years + 1))
        wanted = default if draws is None else int(draws)

        def run(problem: Problem, keep: int, least: int = 0) -> Stage:
            least = least if proposals is None else most
            return run_stage(problem, rng, keep=keep, by_pair=by_pair, proposals=(least, most))

        first = last = (
            run(problem, wanted)
            if self._settings["stages"] == 1
            else run(problem, max(_SCOUTING_PAIRS, wanted if proposals else 0), least=20_000)
        )
        extras, searched = {}, problem
        if self._settings["stages"] == 2:
            searched = replace(problem, priors={**problem.priors, **self._second_bounds(first)})
            last = run(searched, wanted)
            values = {name: first.sample.values[name] for name in ("r", "K")}
            values |= reference_points(values["r"], values["K"], first.sample.values["p"])
            values["final_b_k"] = first.sample.by_year["b_k"][problem.final]
            extras["first_stage"] = pd.DataFrame(values)
        extras["pairs"] = last.pairs
        implied = last.sample
        details: dict[str, Any] = {
            "proposals": (first.tried, last.tried)[: self._settings["stages"]],
            "accepted_pairs": (len(first.r), len(last.r))[: self._settings["stages"]],
            "r_range": searched.priors["r"].support,
            "K_range": searched.priors["K"].support,
            "ess": float(last.pairs_kept),
            "geometric_sds": _VARIANTS[self._settings["variant"]].summary_sds,
        }
        warnings = []
        if proposals is None and len(implied) < wanted:
            warnings.append(
                f"Only {len(implied):,} of the {wanted:,} draws wanted were found in "
                f"{last.tried:,} "
                "proposals. Raise max_proposals, or check that the ranges suit these catches."
            )
        posterior = None
        if problem.likelihood is not None:
            posterior = _engines.weighting(
                searched, lambda: run(searched, wanted).sample, rng, draws=len(implied)
            )
        else:
            warnings += _cautions.uninformative_catch(self.stock, implied.by_year["b_k"])
            warnings += _cautions.flat_across(problem.priors, first.sample.values)
        return self._finish(
            options,
            rng,
            problem.draw(min(max(len(implied), 1000), 10_000), rng)[0],
            implied,
            posterior=posterior,
            details=details,
            warnings=warnings,
            extras=extras,
            # Stage two's bounds are cut to fit, and final B/K always leans on its upper one.
            bounds={name: problem.priors[name] for name in ("r", "K")},
        )

    def _second_bounds(self, first: Stage) -> dict[str, Prior]:
        """The published rule, which cuts off the tail of low r and high K."""
        r, K = (self._problem.priors[name] for name in ("r", "K"))
        highest_r = 1.2 * first.r.max()
        if not _VARIANTS[self._settings["variant"]].r_may_widen:
            highest_r = min(highest_r, r.support[1])
        slow = first.K[first.r < 1.1 * r.support[0]]
        modest = first.K[np.log(first.MSY) <= np.log(first.MSY).mean() + 1e-12]
        highest_K = min(slow.min(initial=np.inf), modest.max())

        def within(prior: Prior, low: float, high: float) -> Prior:
            if isinstance(prior, Uniform | LogUniform):
                return type(prior)(low, high)
            return prior if isinstance(prior, Fixed) else prior.truncate(low, high)

        return {
            "r": within(r, r.support[0], highest_r),
            "K": within(K, 0.9 * first.K.min(), highest_K),
        }
