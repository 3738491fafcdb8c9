"""Catch-MSY (Martell and Froese 2013), and its modification by Haddon (2018)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_cmo import engines, priors
from bayes_cmo._runtime.errors import InputError, choice, in_python, whole
from bayes_cmo.biology.dynamics import reference_points
from bayes_cmo.distributions import (
    Fixed,
    LogUniform,
    Prior,
    PriorLike,
    Uniform,
    b_k_setting,
    checked,
)
from bayes_cmo.engines import Problem, Stage, run_stage
from bayes_cmo.models import _cautions
from bayes_cmo.models._base import MAX_CELLS, Model
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.results import Fit, caution
from bayes_cmo.terms import Evidence, Growth, Index, Limits, Piece, ProcessError, Size, Start

#: The first of two stages only sets the second's bounds, for which this many pairs are plenty.
_SCOUTING_PAIRS = 1000
_MOST_KEPT = 100_000


class _Variant(NamedTuple):
    start_step: float
    process_sd: float
    max_harvest: float | None


_VARIANTS = {"martell-froese": _Variant(0.05, 0.0, None), "haddon": _Variant(0.025, 0.025, 1.0)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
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

    variant: str = "martell-froese"
    r: PriorLike = None
    resilience: str | None = None
    K: PriorLike = None
    initial_b_k: PriorLike = None
    final_b_k: PriorLike = None
    final_year: int | None = None
    interim_b_k: Mapping[int, tuple[float, float]] | None = None
    start_step: float | None = None
    process_sd: float | None = None
    max_harvest: float | None = None
    stages: int = 2
    count: str = "pair"
    shape: str | None = None
    p: PriorLike = None
    evidence: Piece | Sequence[Piece] = ()

    def _assemble(self) -> tuple[Problem, dict[str, Any]]:
        stock, scheme = self.stock, choice("variant", self.variant, _VARIANTS)
        given = {name: getattr(self, name) for name in _Variant._fields}
        own = _VARIANTS[scheme]._replace(**{n: v for n, v in given.items() if v is not None})
        growth = Growth.of(
            stock, r=self.r, resilience=self.resilience, shape=self.shape, p=self.p, scheme=scheme
        )
        if growth.linked:
            raise InputError("Catch-MSY cannot take a joint prior on r and p; use OCOM.")
        first_range = partial(priors.initial_b_k_range, stock, scheme=scheme)
        start = Start.of(stock, self.initial_b_k, first_range, most=1, step=own.start_step)
        last_range = partial(priors.final_b_k_range, stock, scheme=scheme)
        # The range in a CMSY settings file is for the last catch year, not the one after.
        from_cmsy = self.final_b_k is None and stock.info.get("scheme") == "cmsy"
        year = int(stock.year[-1]) + (not (from_cmsy and "final_b_k" in stock.info))
        size = Size.of(
            stock,
            K=checked(priors.K_from_catch(stock, scheme=scheme) if self.K is None else self.K, "K"),
            final_b_k=b_k_setting(stock, "final_b_k", self.final_b_k, last_range, most=1),
            final_year=year if self.final_year is None else self.final_year,
        )
        interim = stock.info.get("interim_b_k") if self.interim_b_k is None else self.interim_b_k
        limits = Limits.of(stock, most_b_k=1, interim_b_k=interim, max_harvest=own.max_harvest)
        evidence = Evidence.of(stock, self.evidence)
        index = Index.of(stock, evidence, use_stock=False)
        others = (ProcessError.assumed(stock, own.process_sd), *evidence.terms, index)
        return Problem(stock, growth, start, size, limits, others), own._asdict() | {
            "variant": scheme,
            "stages": whole("stages", self.stages, most=2),
            "count": choice("count", self.count, ("pair", "trajectory")),
        }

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
        seed = self._seed(draws, seed)
        rng = np.random.default_rng(seed)
        options = {
            "draws": draws,
            "seed": seed,
            "proposals": proposals,
            "max_proposals": max_proposals,
        }
        most = whole("max_proposals", max_proposals, most=10**8)
        if proposals is not None:
            most = whole("proposals", proposals, most=10**8)
        problem, by_pair = self._problem, self.settings["count"] == "pair"
        default = 10_000 if proposals is None else min(_MOST_KEPT, MAX_CELLS // (problem.years + 1))
        wanted = default if draws is None else int(draws)

        def run(problem: Problem, keep: int, least: int = 0) -> Stage:
            least = least if proposals is None else most
            return run_stage(problem, rng, keep=keep, by_pair=by_pair, proposals=(least, most))

        first = last = (
            run(problem, wanted)
            if self.settings["stages"] == 1
            else run(problem, max(_SCOUTING_PAIRS, wanted if proposals else 0), least=20_000)
        )
        extras, searched = {}, problem
        if self.settings["stages"] == 2:
            searched = problem.with_priors(**self._second_bounds(first))
            last = run(searched, wanted)
            values = {name: first.sample.values[name] for name in ("r", "K")}
            values |= reference_points(values["r"], values["K"], first.sample.values["p"])
            values["final_b_k"] = first.sample.by_year["b_k"][problem.size.final]
            extras["first_stage"] = pd.DataFrame(values)
        extras["pairs"] = last.pairs
        implied = last.sample
        details: dict[str, Any] = {
            "proposals": (first.tried, last.tried)[: self.settings["stages"]],
            "accepted_pairs": (len(first.r), len(last.r))[: self.settings["stages"]],
            "r_range": searched.priors["r"].support,
            "K_range": searched.priors["K"].support,
            "ess": float(last.pairs_kept),
            "geometric_sds": 1.96 if self.settings["variant"] == "haddon" else 2.0,
        }
        findings = []
        if proposals is None and len(implied) < wanted:
            findings.append(
                caution(
                    "few-draws",
                    f"Only {len(implied):,} of the {wanted:,} draws wanted were found in "
                    f"{last.tried:,} proposals. Check that the ranges suit these catches, or raise "
                    f"{in_python('max_proposals')}.",
                )
            )
        posterior = None
        if problem.observed:
            posterior = engines.weighting(
                searched, lambda: run(searched, wanted).sample, rng, draws=len(implied)
            )
        else:
            findings += _cautions.uninformative_catch(self.stock, implied.by_year["b_k"])
            findings += _cautions.flat_across(problem.priors, first.sample.values)
        stated = engines.draw(problem, min(max(len(implied), 1000), 10_000), rng)[0]
        # Stage two's bounds are cut to fit, and final B/K always leans on its upper one.
        bounds = {name: problem.priors[name] for name in ("r", "K")}
        drawn = Run(options, stated, implied, details, posterior, None, findings, extras, bounds)
        return finish(self._identity, drawn, rng)

    def _second_bounds(self, first: Stage) -> dict[str, Prior]:
        """The published rule, which cuts off the tail of low r and high K."""
        r, K = (self._problem.priors[name] for name in ("r", "K"))
        highest_r = 1.2 * first.r.max()
        if self.settings["variant"] == "haddon":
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
