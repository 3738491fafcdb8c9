"""The optimised catch-only method (Zhou 2018), and its use of CPUE (Zhou 2019)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_cmo._errors import InputError, choice, number
from bayes_cmo._types import Array
from bayes_cmo.data import Stock
from bayes_cmo.inference._optimise import minimise_each
from bayes_cmo.models import _cautions, _engines, _observations
from bayes_cmo.models._base import Model
from bayes_cmo.models._evidence import Evidence
from bayes_cmo.models._problem import Limits, Problem
from bayes_cmo.priors._convert import PriorLike
from bayes_cmo.priors._status import learned
from bayes_cmo.results import Fit
from bayes_cmo.results._layers import Sample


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
        it is ``priors.b_k_from_catch(stock, method="zhou")``, as published. That prior is far
        too confident, and ``method="calibrated"`` is not.
    initial_b_k, shape, p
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

    def __init__(
        self,
        stock: Stock,
        *,
        r: PriorLike = None,
        resilience: str | None = None,
        final_b_k: PriorLike = None,
        final_year: int | None = None,
        initial_b_k: PriorLike = None,
        shape: str | None = None,
        p: PriorLike = None,
        K_range: tuple[float, float] | None = None,
        survival: str = "final-year",
        cpue_weight: float = 0.0,
        evidence: Evidence | Sequence[Evidence] = (),
    ) -> None:
        super().__init__(stock, locals())
        final, years = self._position("final_year", int(stock.year[-1])), len(stock.year)
        stated = {"r": self._r(), "p": self._p()}
        stated["initial_b_k"] = self._prior("initial_b_k", lambda: 1.0, most=1)
        when = {"year": self._settings["final_year"]} if final < years - 1 else {}
        stated["final_b_k"] = self._prior(
            "final_b_k",
            lambda: learned(stock, method="zhou", p=stated["p"].median(), **when),
            most=1,
        )

        survival = choice("survival", survival, ("final-year", "last-catch", "appendix"))
        limits = Limits.surviving(years, until=final if survival == "final-year" else years)
        if survival == "appendix":
            limits.least_biomass[:] = np.append(stock.catch[:-1], [0, stock.catch[-1]])

        self._settings["evidence"] = _observations.checked_evidence(stock, evidence)
        likelihood = _observations.likelihood(stock, self._settings["evidence"], self._notes)
        if cpue_weight != math.inf:
            number("cpue_weight", cpue_weight, least=0)
        if cpue_weight and not (stock.index.count() >= 2).any():
            raise InputError(
                f"cpue_weight needs an index of two or more years; {stock.name} has none."
            )
        if cpue_weight and likelihood is not None:
            raise InputError(
                "cpue_weight gives an optimum and evidence gives a posterior, so they cannot be "
                "combined. Use ProductionModel.from_priors_of to fit both."
            )
        self._problem = Problem(
            stock, stated, final, limits, self._K_range(), likelihood, ceiling=1.0
        )

    def fit(self, draws: int = 10_000, *, seed: int | None = None) -> Fit:
        """Solve for K in each of `draws` draws; `Fit.details` counts those dropped, by cause."""
        seed, rng = self._begin(draws, seed)
        problem, draws = self._problem, int(draws)
        stated, viable, roots = problem.draw(draws, rng)
        if not viable.any():
            raise problem.nothing_viable(draws)
        implied = stated if viable.all() else stated[viable]
        details: dict[str, Any] = {
            "dropped": int((~viable).sum()),
            "dropped_no_root": int(np.isnan(stated.values["K"]).sum()),
            "several_roots": int((roots[viable] > 1).sum()),
            "exhausted_by_last_catch": int((implied.by_year["b_k"][-1] == 0).sum()),
        }
        posterior = optimised = None
        if problem.likelihood is not None:
            posterior = _engines.weighting(
                problem, lambda: problem.prior_layers(max(draws, 10_000), rng)[1], rng, draws=draws
            )
        elif self._settings["cpue_weight"]:
            optimised = self._optimise(stated)
            details["dropped_at_bound"] = draws - len(optimised)
        warnings = self._doubts(details, draws)
        if posterior is None and optimised is None:
            warnings += _cautions.uninformative_catch(self.stock, implied.by_year["b_k"])
        return self._finish(
            {"draws": draws, "seed": seed},
            rng,
            stated,
            implied,
            posterior=posterior,
            optimised=optimised,
            details=details,
            warnings=warnings,
        )

    def _optimise(self, stated: Sample) -> Sample:
        """Zhou 2019, equation 10, with its sum over years; several indices count equally."""
        problem, weight = self._problem, self._settings["cpue_weight"]
        values = {name: v for name, v in stated.values.items() if name not in ("K", "final_b_k")}
        population, index = problem.population(values, {}), self.stock.index.to_numpy().T
        seen = [(~np.isnan(series), series) for series in index if (~np.isnan(series)).sum() > 1]

        def objective(log_K: Array) -> Array:
            b_k = population.b_k(np.exp(log_K))
            error = np.zeros(len(log_K))
            with np.errstate(invalid="ignore"):
                for years, series in seen:
                    biomass, cpue = b_k[:-1][years], series[years, None]
                    misfit = cpue / cpue.mean() - biomass / biomass.mean(axis=0)
                    error += (misfit**2).mean(axis=0) / len(seen)
            if weight != math.inf:
                error = weight * error + (b_k[problem.final] - stated.values["final_b_k"]) ** 2
            return np.where(
                problem.possible(b_k, np.exp(log_K)) & np.isfinite(error), error, np.inf
            )

        # Most of the range of final B/K lies in a sliver of K, so the grid is even in both.
        low, high = np.log(problem.K_range)
        grid = [np.full(len(stated), value) for value in np.linspace(low, high, 10)]
        for b_k in np.linspace(0.005, 0.95, 14):
            u, _ = population.solve(
                np.full(len(stated), b_k), problem.final_weights, problem.bracket
            )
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

    def _doubts(self, details: dict[str, Any], draws: int) -> list[str]:
        low, high = self._problem.K_range
        kept, found = draws - details["dropped"], []
        if details["dropped"] > 0.05 * draws:
            found.append(
                f"{details['dropped']:,} of {draws:,} draws were dropped: for "
                f"{details['dropped_no_root']:,} no K from {low:,.6g} to {high:,.6g} gives the "
                "final "
                "B/K drawn, and any others fail the survival test. The result therefore differs "
                "from the stated priors; check that they suit these catches."
            )
        if details.get("dropped_at_bound", 0) > 0.05 * draws:
            found.append(
                f"{details['dropped_at_bound']:,} of {draws:,} draws were dropped because their "
                "best "
                "K is at a bound of K_range: the index says little of the stock's size."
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
