"""The optimised catch-only method (Zhou 2018), and its use of CPUE (Zhou 2019)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, choice, number
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import year_setting
from bayes_cmo.distributions import PriorLike, b_k_setting
from bayes_cmo.engines import Problem, minimise_each
from bayes_cmo.models import _cautions
from bayes_cmo.models._base import Model
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.priors import predicted_b_k
from bayes_cmo.results import Fit, Sample, caution
from bayes_cmo.terms import Evidence, Growth, Index, Limits, Piece, Size, Start


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OCOM(Model):
    """Draw r and final B/K from their priors, and solve for the K that joins them to the catches.

    Biomass starts at K by default and never exceeds it. Nothing is observed, so the result is
    an implied prior, not a posterior. Draws that no K in range can satisfy are dropped and counted.

    Parameters
    ----------
    r, resilience
        The prior on r, usually ``priors.r_from_mortality(M)``, or a resilience to take its range
        from. With neither, what came with the stock is used, or else a wide prior.
    final_b_k, final_year
        The prior on B/K at the start of `final_year`, by default the last catch year. By default
        it is ``priors.b_k_from_catch(stock, method="zhou")``, which is Zhou's method with
        retrained trees. That prior is far too confident, and ``method="calibrated"`` is not.
    initial_b_k, shape, p, F_MSY
        As in `ProductionModel`.
    K_range
        Where to look for K; by default from 1 to 200 times the largest catch.
    survival
        ``final-year`` asks for positive biomass up to `final_year`, and ``last-catch`` a year past
        the last catch. ``appendix`` is the test in Zhou's code, which Zhou 2019 Tables 27 to 34
        use: biomass must exceed each year's catch, and what the last catch leaves must exceed it.
    cpue_weight
        Above zero, each draw's K minimises its squared miss of final B/K plus this weight times
        the mean squared error between the index and biomass, each scaled to a mean of 1.
        ``math.inf`` uses the index alone. The result is an optimum for each draw, of the kind
        ``optimised``; for a posterior see `ProductionModel.from_priors_of`.
    evidence
        Observations from `bayes_cmo.evidence`, which make the result a posterior.
    """

    _title = "OCOM"
    _method = "ocom"

    r: PriorLike = None
    resilience: str | None = None
    final_b_k: PriorLike = None
    final_year: int | None = None
    initial_b_k: PriorLike = None
    shape: str | None = None
    p: PriorLike = None
    K_range: tuple[float, float] | None = None
    survival: str = "final-year"
    cpue_weight: float = 0.0
    evidence: Piece | Sequence[Piece] = ()
    F_MSY: PriorLike = None

    def _assemble(self) -> tuple[Problem, dict[str, Any]]:
        stock, last = self.stock, int(self.stock.year[-1])
        growth = Growth.of(
            stock,
            r=self.r,
            resilience=self.resilience,
            shape=self.shape,
            p=self.p,
            F_MSY=self.F_MSY,
        )
        start = Start.of(stock, self.initial_b_k, lambda: 1.0, most=1)
        year = year_setting(stock, "final_year", self.final_year, last)
        earlier = year if year < last else None
        from_trees = partial(predicted_b_k, stock, method="zhou", p=growth.p.median(), year=earlier)
        final_b_k = b_k_setting(stock, "final_b_k", self.final_b_k, from_trees, most=1)
        size = Size.of(stock, final_b_k=final_b_k, final_year=year, K_range=self.K_range)

        survival = choice("survival", self.survival, ("final-year", "last-catch", "appendix"))
        limits = Limits.of(stock, alive_until=size.final if survival == "final-year" else None)
        if survival == "appendix":
            limits.least[:] = np.append(stock.catch[:-1], [0, stock.catch[-1]])

        evidence = Evidence.of(stock, self.evidence)
        others = (*evidence.terms, Index.of(stock, evidence, use_stock=False))
        problem = Problem(stock, growth, start, size, limits, others, ceiling=1.0)
        if self.cpue_weight != math.inf:
            number("cpue_weight", self.cpue_weight, least=0)
        if self.cpue_weight and not (stock.index.count() >= 2).any():
            raise InputError(
                f"cpue_weight needs an index of two or more years; {stock.name} has none."
            )
        if self.cpue_weight and problem.observed:
            raise InputError(
                "cpue_weight gives an optimum and evidence gives a posterior, so they cannot be "
                "combined. Use ProductionModel.from_priors_of to fit both."
            )
        return problem, {}

    def fit(self, draws: int = 10_000, *, seed: int | None = None) -> Fit:
        """Solve for K in each of `draws` draws; `Fit.details` counts those dropped, by cause."""
        seed = self._seed(draws, seed)
        rng = np.random.default_rng(seed)
        problem, draws = self._problem, int(draws)
        stated, viable, roots = engines.draw(problem, draws, rng)
        if not viable.any():
            raise engines.nothing_viable(problem, draws)
        implied = stated if viable.all() else stated[viable]
        counts = {
            "dropped": int((~viable).sum()),
            "dropped_no_root": int(np.isnan(stated.values["K"]).sum()),
            "several_roots": int((roots[viable] > 1).sum()),
            "exhausted_by_last_catch": int((implied.by_year["b_k"][-1] == 0).sum()),
        }
        posterior = optimised = None
        if problem.observed:
            batch = max(draws, 10_000)
            posterior = engines.weighting(
                problem, lambda: engines.prior_layers(problem, batch, rng)[1], rng, draws=draws
            )
        elif self.cpue_weight:
            optimised = self._optimise(stated)
            counts["dropped_at_bound"] = draws - len(optimised)
        findings = [caution("dropped-draws", text) for text in self._doubts(counts, draws)]
        seen = self.stock.observations
        if self.cpue_weight and (seen["time"].any() or seen["year"].max() > self.stock.year[-1]):
            text = (
                "cpue_weight takes each index at the start of its year, and none after the last "
                "catch year. ProductionModel uses them as they were timed."
            )
            findings.append(caution("data", text))
        if posterior is None and optimised is None:
            findings += _cautions.uninformative_catch(self.stock, implied.by_year["b_k"])
        options = {"draws": draws, "seed": seed}
        run = Run(options, stated, implied, counts, posterior, optimised, findings)
        return finish(self._identity, run, rng)

    def _optimise(self, stated: Sample) -> Sample:
        """Zhou 2019, equation 10, with its sum over years; several indices count equally."""
        problem, size, weight = self._problem, self._problem.size, self.cpue_weight
        values = {name: v for name, v in stated.values.items() if name not in ("K", "final_b_k")}
        s, index = engines.Replayed(problem, stated), self.stock.index.to_numpy().T
        population = s.population
        seen = [(~np.isnan(series), series) for series in index if (~np.isnan(series)).sum() > 1]

        def objective(log_K: Array) -> Array:
            s.K, s.total, error = np.exp(log_K), np.zeros(len(log_K)), np.zeros(len(log_K))
            s.b_k = b_k = population.b_k(s.K)
            problem.weigh(s)
            with np.errstate(invalid="ignore"):
                for years, series in seen:
                    biomass, cpue = b_k[:-1][years], series[years, None]
                    misfit = cpue / cpue.mean() - biomass / biomass.mean(axis=0)
                    error += (misfit**2).mean(axis=0) / len(seen)
            if weight != math.inf:
                error = weight * error + (b_k[size.final] - stated.values["final_b_k"]) ** 2
            return np.where(np.isfinite(s.total + error), error, np.inf)

        # Most of the range of final B/K lies in a sliver of K, so the grid is even in both.
        low, high = np.log(self.settings["K_range"])
        grid = [np.full(len(stated), value) for value in np.linspace(low, high, 10)]
        for b_k in np.linspace(0.005, 0.95, 14):
            u, _ = population.solve(np.full(len(stated), b_k), size.final_weights, size.bracket)
            grid.append(np.nan_to_num(-np.log(u), nan=high))
        log_K, least = minimise_each(objective, np.sort(grid, axis=0))
        inside = np.isfinite(least) & (log_K > low + 0.01) & (log_K < high - 0.01)
        if not inside.any():
            raise InputError(
                f"{self.stock.name}: every draw's best K is at a bound of K_range, so the index "
                "does not limit the stock's size; it may never fall. Use a finite, lower "
                "cpue_weight."
            )
        K = np.exp(log_K)
        return Sample(values | {"K": K}, {"b_k": population.b_k(K)})[inside]

    def _doubts(self, details: dict[str, int], draws: int) -> list[str]:
        low, high = self.settings["K_range"]
        kept, found = draws - details["dropped"], []
        if details["dropped"] > 0.05 * draws:
            found.append(
                f"{details['dropped']:,} of {draws:,} draws were dropped: for "
                f"{details['dropped_no_root']:,} no K from {low:,.6g} to {high:,.6g} gives the "
                "final B/K drawn, and any others fail the survival test. The result therefore "
                "differs from the stated priors; check that they suit these catches."
            )
        if details.get("dropped_at_bound", 0) > 0.05 * draws:
            found.append(
                f"{details['dropped_at_bound']:,} of {draws:,} draws were dropped because their "
                "best K is at a bound of K_range: the index says little of the stock's size."
            )
        if details["several_roots"] > 0.01 * kept:
            found.append(
                f"In {details['several_roots']:,} draws, all with r above 1, more than one K gives "
                "the final B/K drawn. The smallest was taken, which is the cautious choice."
            )
        if details["exhausted_by_last_catch"] > 0.05 * kept:
            found.append(
                f"In {details['exhausted_by_last_catch']:,} of {kept:,} draws the last catch would "
                "exhaust the stock. They are kept, as published, and count as collapsed in "
                "projections; survival='last-catch' drops them."
            )
        return found
