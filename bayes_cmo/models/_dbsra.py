"""Depletion-based stock reduction analysis (Dick and MacCall 2011)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, whole
from bayes_cmo.distributions import Beta, Fixed, LogNormal, PriorLike, b_k_setting, checked
from bayes_cmo.engines import DelayProblem
from bayes_cmo.models import _cautions
from bayes_cmo.models._base import Model
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.results import Fit, caution
from bayes_cmo.terms import Delay, Evidence, Growth, Index, Limits, Piece, Size, Start

_PAPER = "Dick and MacCall 2011"
_F_MSY_M = LogNormal(0.8, 0.2, source=_PAPER)
_BMSY_K = Beta(38.0, 57.0, source=_PAPER).truncate(0.05, 0.95)
_FINAL_B_K = Beta(9.2, 13.8, source=_PAPER)
_M_SD = 0.4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DBSRA(Model):
    """Draw productivity and final B/K, and solve for the K that joins them to the catches.

    The stock starts unfished, and its production comes from the biomass of `maturity_age` years
    before. A draw is rejected if its biomass ever exceeds K or reaches zero, which mostly drops
    high values of M: `diagnostics.prior_influence` shows by how much. Nothing is observed, so the
    result is an implied prior. ``OFL`` is the overfishing limit for the year after the last
    catch, and F_MSY the share of biomass that it takes.

    Parameters
    ----------
    M
        By default lognormal about the stock's own M, with a log SD of 0.4.
    F_MSY_M, bmsy_k
        F_MSY over M, by default about 0.8; and B_MSY over K, by default about 0.4.
    final_b_k, final_year
        B/K at the start of `final_year`, by default the year after the last catch. The default
        prior, about 0.4, knows nothing of this stock.
    K_range
        Where to look for K; by default from 1 to 500 times the largest catch.
    evidence
        Observations from `bayes_cmo.evidence`, which make the result a posterior.
    """

    _title = "DB-SRA"
    _method = "db-sra"

    maturity_age: int
    M: PriorLike = None
    F_MSY_M: PriorLike = None
    bmsy_k: PriorLike = None
    final_b_k: PriorLike = None
    final_year: int | None = None
    K_range: tuple[float, float] | None = None
    evidence: Piece | Sequence[Piece] = ()

    def _assemble(self) -> tuple[DelayProblem, dict[str, Any]]:
        stock, largest = self.stock, float(self.stock.catch.max())
        if self.M is None and "M" not in stock.info:
            raise InputError(f"DB-SRA needs M, and {stock.name} came with none. Give M=.")
        delay = Delay(
            M=checked(LogNormal(stock.info["M"], _M_SD) if self.M is None else self.M, "M"),
            F_MSY_M=checked(_F_MSY_M if self.F_MSY_M is None else self.F_MSY_M, "F_MSY_M"),
            bmsy_k=checked(_BMSY_K if self.bmsy_k is None else self.bmsy_k, "bmsy_k", most=0.99),
            maturity_age=whole(
                "maturity_age", self.maturity_age, least=0, most=len(stock.year) - 1
            ),
        )
        final_b_k = b_k_setting(stock, "final_b_k", self.final_b_k, lambda: _FINAL_B_K, most=1)
        size = Size.of(
            stock,
            final_b_k=final_b_k,
            final_year=stock.year[-1] + 1 if self.final_year is None else self.final_year,
            K_range=self.K_range or (largest, 500 * largest),
        )
        if final_b_k == _FINAL_B_K:
            text = (
                "Final B/K is assumed to be about 0.4, whatever the catches were, and the status "
                "is that assumption. Give final_b_k if anything is known of it."
            )
            size = replace(size, notes=(caution("prior", text),))
        evidence = Evidence.of(stock, self.evidence)
        others = delay, *evidence.terms, Index.of(stock, evidence, use_stock=False)
        growth, limits = Growth(None, "fox", Fixed(0)), Limits.of(stock, most_b_k=1 + 1e-12)
        return DelayProblem(stock, growth, Start(Fixed(1.0)), size, limits, others), {}

    def fit(self, draws: int = 5000, *, seed: int | None = None) -> Fit:
        """Solve for K in each of `draws` draws; `Fit.details` counts those ``dropped``."""
        seed, problem, draws = self._seed(draws, seed), self._problem, int(draws)
        rng = np.random.default_rng(seed)
        stated, viable, _ = engines.draw(problem, draws, rng)
        if not viable.any():
            raise engines.nothing_viable(problem, draws)
        implied, posterior = stated[viable], None
        findings = _cautions.dropped(float(viable.mean()))
        if problem.observed:
            batch = max(draws, 10_000)
            posterior = engines.weighting(
                problem, lambda: engines.prior_layers(problem, batch, rng)[1], rng, draws=draws
            )
        else:
            findings += _cautions.uninformative_catch(self.stock, implied.by_year["b_k"])
        options, counts = {"draws": draws, "seed": seed}, {"dropped": int((~viable).sum())}
        run = Run(options, stated, implied, counts, posterior, findings=findings)
        return finish(self._identity, run, rng)
