"""A surplus production model fitted to abundance indices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_cmo import engines, priors
from bayes_cmo._runtime.errors import InputError, choice, number
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, PriorLike, checked, status_from_catch
from bayes_cmo.engines import MaximumLikelihood, Problem
from bayes_cmo.models._base import Model, without_alternatives
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.models._posterior import Sampling
from bayes_cmo.results import Finding, Fit, caution
from bayes_cmo.terms import (
    CatchError,
    Evidence,
    Growth,
    Index,
    Limits,
    Piece,
    ProcessError,
    Productivity,
    QBreak,
    QDrift,
    Size,
    SoftBounds,
    Start,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProductionModel(Model):
    """Pella and Tomlinson's model, with Schaefer's and Fox's as cases.

    ::

        B[t+1] = B[t] + (r/p) B[t] (1 - (B[t]/K)^p) - C[t]
        log I[t] = log q + log B[t] + error

    The stock must survive its last catch. Wherever a prior goes, a number fixes the value and a
    pair is a uniform range.

    Parameters
    ----------
    stock
        With no index and no evidence, a fit is only the implied prior.
    shape, p, bmsy_k
        ``schaefer`` (p = 1, the default), ``fox`` (p = 0) or ``pella-tomlinson``, whose `p` is
        uniform on (0, 1) unless it or B_MSY/K is given. JABBA's m is p + 1.
    r, resilience, F_MSY
        The prior on r, or a resilience to take its range from, or a prior on F_MSY, which means
        the same under every shape. With none, what came with the stock is used, or a wide prior.
    K, MSY
        A prior on one of them. By default K is log-uniform from 1 to 50 times the largest catch
        (Geng 2020).
    initial_b_k
        By default Catch-MSY's range, which follows the first year's catch.
    final_b_k, final_year, K_range
        A prior on B/K at the start of `final_year`, by default the last catch year. Without `K`
        it takes K's place, as in OCOM, and K is solved for within `K_range`. With `K` it weights
        the draws, as in Catch-MSY.
    q, sigma
        Priors for every index, or mappings from an index's name to its prior. By default log q is
        flat and the precision is Gamma(0.001, 0.001). Sigma adds to an index's own SE.
    q_drift
        The share by which q grows each year, such as 0.02: a number or a prior, or by series.
    q_break, q_change
        The year of a step in q, for every index that spans it or by series, and the prior on
        q after it over q before. By default that is lognormal with a log SD of 0.7.
    interim_catch
        The catch in the year after the last, if a survey falls within that year. By default the
        last catch is assumed, with a warning.
    fixed_sd
        The SE of observations that have none: 0.1 with process error, and otherwise 0.
    student_t
        Degrees of freedom, for Student-t errors in place of normal ones.
    process_error, process_sd, process_from
        Lognormal error in each year's biomass, by default with precision Gamma(4, 0.01). Before
        the year `process_from` its SD is 0.01.
    process_autocorrelation
        A prior on the correlation of each year's process error with the next; none by default.
    productivity_shift, productivity_change, productivity_sd
        The year of a step in r, with the prior on r after it over r before; and the yearly SD of
        a random walk in log r. K does not change. r, MSY and F_MSY are for the last catch year.
    catch_sd
        The SD of lognormal error in the reported catch.
    low_biomass
        A B/K below which production shrinks in proportion, as JABBA's ``Plim``. Reference points
        allow for it.
    b_k_bounds
        Soft bounds on B/K in a model with process error, as JABBA's ``P_bound``.
    evidence
        Further observations, from `bayes_cmo.evidence`.
    """

    _title = "Production model"

    shape: str | None = None
    p: PriorLike = None
    r: PriorLike = None
    resilience: str | None = None
    K: PriorLike = None
    initial_b_k: PriorLike = None
    final_b_k: PriorLike = None
    final_year: int | None = None
    K_range: tuple[float, float] | None = None
    q: PriorLike | Mapping[str, PriorLike] = None
    sigma: PriorLike | Mapping[str, PriorLike] = None
    fixed_sd: float | None = None
    student_t: float | None = None
    process_error: bool = False
    process_sd: PriorLike = None
    process_from: int | None = None
    catch_sd: float = 0.0
    low_biomass: float = 0.0
    b_k_bounds: tuple[float, float] | None = None
    evidence: Piece | Sequence[Piece] = ()
    F_MSY: PriorLike = None
    MSY: PriorLike = None
    bmsy_k: PriorLike = None
    process_autocorrelation: PriorLike = None
    productivity_shift: int | None = None
    productivity_change: PriorLike = None
    productivity_sd: PriorLike = None
    q_drift: PriorLike | Mapping[str, PriorLike] = None
    q_break: int | Mapping[str, int] | None = None
    q_change: PriorLike = None
    interim_catch: float | None = None

    def _assemble(self) -> tuple[Problem, dict[str, Any]]:
        stock = self.stock
        growth = Growth.of(
            stock,
            r=self.r,
            resilience=self.resilience,
            shape=self.shape,
            p=self.p,
            F_MSY=self.F_MSY,
            bmsy_k=self.bmsy_k,
            low_biomass=number("low_biomass", self.low_biomass, least=0, most=0.5),
        )
        start = Start.of(stock, self.initial_b_k, lambda: priors.initial_b_k_range(stock))
        unsized = self.K is None and self.MSY is None and self.final_b_k is None
        K = priors.K_from_catch(stock) if unsized else self.K
        size = Size.of(
            stock,
            K=None if K is None else checked(K, "K"),
            final_b_k=None if self.final_b_k is None else checked(self.final_b_k, "final_b_k"),
            final_year=self.final_year,
            K_range=self.K_range,
            MSY=None if self.MSY is None else checked(self.MSY, "MSY"),
            growth=growth,
        )
        if self.process_error and isinstance(size.final_b_k, Fixed):
            raise InputError("With process error, final_b_k must be a range.")
        evidence = Evidence.of(stock, self.evidence)
        fixed_sd = (0.1 if self.process_error else 0.0) if self.fixed_sd is None else self.fixed_sd
        index = Index.of(
            stock,
            evidence,
            q=self.q,
            sigma=self.sigma,
            fixed_sd=fixed_sd,
            student_t=self.student_t,
            interim_catch=self.interim_catch,
        )
        others = (
            ProcessError.of(
                stock,
                self.process_error,
                process_sd=self.process_sd,
                process_from=self.process_from,
                process_autocorrelation=self.process_autocorrelation,
            ),
            Productivity.of(
                stock,
                shift=self.productivity_shift,
                change=self.productivity_change,
                sd=self.productivity_sd,
            ),
            CatchError(self.catch_sd),
            SoftBounds.of(self.b_k_bounds, process_error=self.process_error),
            index,
            QDrift.of(index, self.q_drift),
            QBreak.of(index, self.q_break, self.q_change),
            *evidence.terms,
        )
        size = replace(size, notes=tuple(_doubts(size, any(term.observes for term in others))))
        return Problem(stock, growth, start, size, Limits.of(stock), others), {}

    def _cut(self, stock: Stock) -> dict[str, Any]:
        changes = super()._cut(stock)
        return changes | ({"K_range": None} if "final_b_k" in changes else {})

    @classmethod
    def from_priors_of(cls, model: Model, **changes: Any) -> "ProductionModel":
        """A production model with the priors of an `OCOM` or `CatchMSY`, to add the index to them.

        Only the priors and evidence carry over, not Catch-MSY's second stage, grid of starts,
        process error or limits on the years between.
        """
        names = ("r", "K", "shape", "p", "initial_b_k", "final_b_k", "final_year", "K_range")
        settings = {name: model.settings.get(name) for name in (*names, "F_MSY", "evidence")}
        return cls(model.stock, **(without_alternatives(settings, changes) | changes))

    @property
    def _method(self) -> str:
        return "state-space" if self._problem.state_space else self.settings["shape"]

    def maximum_likelihood(self, *, seed: int = 0) -> MaximumLikelihood:
        """The parameters that fit the data best, for a model with no process or catch error.

        Priors play no part, except that a fixed value stays fixed and the search keeps within
        each prior's range. `seed` scatters the starting points.
        """
        return MaximumLikelihood(self._problem, seed)

    def fit(
        self,
        draws: int = 4000,
        *,
        seed: int | None = None,
        engine: str = "nuts",
        chains: int = 4,
        tune: int | None = None,
        target_accept: float | None = None,
        retries: int = 3,
        tolerance: float = 0.002,
    ) -> Fit:
        """Draw from the posterior, and from the stated and implied priors.

        Parameters
        ----------
        draws
            The number wanted over all chains, rounded up to a multiple of `chains`.
        engine
            ``nuts``, or ``integrate``: adaptive importance sampling that is far faster, needs no
            PyMC and also gives the marginal likelihood. ``auto`` integrates, and falls back on
            NUTS if that is impossible or cannot be trusted; ``details["fallback"]`` then says why.
        chains, tune, target_accept
            Settings of NUTS.
        retries
            How many times, up to 3, NUTS may run again, in other coordinates or for longer, if a
            run is not clean.
        tolerance
            The relative standard error of posterior means at which integration stops, or with
            process error a tenth of it.
        """
        seed = self._seed(draws, seed)
        rng = np.random.default_rng(seed)
        options = {"draws": draws, "seed": seed, "engine": engine, "chains": chains, "tune": tune}
        options |= {"target_accept": target_accept, "retries": retries, "tolerance": tolerance}
        engine, problem = choice("engine", engine, ("nuts", "integrate", "auto")), self._problem
        stated, implied, viable_share = engines.prior_layers(problem, int(draws), rng)
        how = Sampling(
            draws=int(draws),
            engine=engine,
            chains=chains,
            tune=tune,
            target_accept=target_accept,
            retries=retries,
            tolerance=tolerance,
        )
        posterior, details = how.posterior(problem, implied, rng)
        details = {"viable_share": viable_share} | details
        run = Run(options, stated, implied, details, posterior)
        return finish(self._identity, run, rng)


def _doubts(size: Size, observed: bool) -> Iterator[Finding]:
    if not observed:
        yield caution(
            "data", "There is no index or other evidence to fit, so the result is only the prior."
        )
    if size.final_b_k is not None and not size.solved:
        yield caution(
            "prior",
            "K and final B/K both have priors. Given r and the catches each fixes the other, so "
            "the stock's size is counted twice, as it is in Catch-MSY. Drop one of them unless "
            "they come from independent sources.",
        )
    if size.final_b_k is not None and status_from_catch(size.final_b_k):
        yield caution(
            "prior",
            "The prior on final B/K was made from the catch history, which also drives the model, "
            "and catch often tracks the index: the same signal may be counted twice. Compare with "
            "a fit that has a prior on K alone.",
        )
