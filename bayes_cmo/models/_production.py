"""A surplus production model fitted to abundance indices."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_cmo import priors
from bayes_cmo._errors import InputError, choice, number, whole
from bayes_cmo.data import Stock
from bayes_cmo.models import _engines, _observations
from bayes_cmo.models._base import Model
from bayes_cmo.models._evidence import Evidence
from bayes_cmo.models._problem import Limits, Problem
from bayes_cmo.priors import Fixed, Prior
from bayes_cmo.priors._convert import PriorLike
from bayes_cmo.priors._from_catch import status_from_catch
from bayes_cmo.results import Fit

if TYPE_CHECKING:
    from bayes_cmo.models._maximum_likelihood import MaximumLikelihood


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
    shape, p
        ``schaefer`` (p = 1, the default), ``fox`` (p = 0) or ``pella-tomlinson``, whose `p` is
        uniform on (0, 1) unless given. JABBA's m is p + 1.
    r, resilience
        The prior on r, or a resilience to take its range from. With neither, what came with the
        stock is used, or else a wide prior.
    K
        By default log-uniform from 1 to 50 times the largest catch (Geng 2020).
    initial_b_k
        By default Catch-MSY's range, which follows the first year's catch.
    final_b_k, final_year, K_range
        A prior on B/K at the start of `final_year`, by default the last catch year. Without `K`
        it takes K's place, as in OCOM, and K is solved for within `K_range`. With `K` it weights
        the draws, as in Catch-MSY.
    q, sigma
        Priors for every index, or mappings from an index's name to its prior. By default log q is
        flat and the precision is Gamma(0.001, 0.001). Sigma adds to an index's own SE.
    fixed_sd
        The SE of observations that have none: 0.1 with process error, and otherwise 0.
    student_t
        Degrees of freedom, for Student-t errors in place of normal ones.
    process_error, process_sd, process_from
        Lognormal error in each year's biomass, by default with precision Gamma(4, 0.01). Before
        the year `process_from` its SD is 0.01.
    catch_sd
        The SD of lognormal error in the reported catch.
    low_biomass
        A B/K below which production shrinks in proportion, as JABBA's ``Plim``.
    b_k_bounds
        Soft bounds on B/K in a model with process error, as JABBA's ``P_bound``.
    evidence
        Further observations, from `bayes_cmo.evidence`.
    """

    _title = "Production model"

    def __init__(
        self,
        stock: Stock,
        *,
        shape: str | None = None,
        p: PriorLike = None,
        r: PriorLike = None,
        resilience: str | None = None,
        K: PriorLike = None,
        initial_b_k: PriorLike = None,
        final_b_k: PriorLike = None,
        final_year: int | None = None,
        K_range: tuple[float, float] | None = None,
        q: PriorLike | Mapping[str, PriorLike] = None,
        sigma: PriorLike | Mapping[str, PriorLike] = None,
        fixed_sd: float | None = None,
        student_t: float | None = None,
        process_error: bool = False,
        process_sd: PriorLike = None,
        process_from: int | None = None,
        catch_sd: float = 0.0,
        low_biomass: float = 0.0,
        b_k_bounds: tuple[float, float] | None = None,
        evidence: Evidence | Sequence[Evidence] = (),
    ) -> None:
        super().__init__(stock, locals())
        settings, years = self._settings, len(stock.year)
        stated = {"r": self._r()}
        if K is not None or final_b_k is None:
            stated["K"] = self._prior("K", lambda: priors.K_from_catch(stock))
        stated["p"] = self._p()
        stated["initial_b_k"] = self._prior("initial_b_k", lambda: priors.initial_b_k_range(stock))
        if final_b_k is not None:
            stated["final_b_k"] = self._prior("final_b_k")
        if "K" in stated and K_range is not None:
            raise InputError("K_range bounds the solve for K: give final_b_k with it, and no K.")
        if isinstance(stated.get("final_b_k"), Fixed) and ("K" in stated or process_error):
            raise InputError("With a prior on K or process error, final_b_k must be a range.")

        process: dict[str, Any] = {}
        if process_error:
            stated["process_sd"] = self._prior("process_sd", lambda: priors.GammaPrecision(4, 0.01))
            if not stated["process_sd"]._drawable:
                raise InputError(
                    f"The prior on process_sd, {stated['process_sd']!r}, is too vague to draw "
                    "from. "
                    "Bound it as JABBA does: priors.soft_bound(prior, upper=0.2)."
                )
            if b_k_bounds is not None:
                settings["b_k_bounds"] = priors.LogUniform(*b_k_bounds).support
            process = {
                "state_space": True,
                "process_from": self._position("process_from", int(stock.year[0]), least=0),
                "soft_bounds": settings["b_k_bounds"],
            }
        elif given := [n for n in ("process_sd", "process_from", "b_k_bounds") if settings[n]]:
            raise InputError(f"{' and '.join(given)} can only be used with process_error=True.")

        fixed_sd = (0.1 if process_error else 0.0) if fixed_sd is None else fixed_sd
        settings["fixed_sd"] = number("fixed_sd", fixed_sd, least=0)
        settings["evidence"] = _observations.checked_evidence(stock, evidence)
        for name in ("q", "sigma"):
            settings[name] = _observations.by_series(name, settings[name])
        likelihood = _observations.likelihood(
            stock,
            settings["evidence"],
            self._notes,
            use_index=True,
            q=settings["q"],
            sigma=settings["sigma"],
            fixed_sd=settings["fixed_sd"],
            degrees=None if student_t is None else number("student_t", student_t, least=1),
        )
        self._problem = Problem(
            stock,
            stated,
            self._position("final_year", int(stock.year[-1])),
            Limits.surviving(years, until=years),
            (0.0, np.inf) if "K" in stated else self._K_range(),
            likelihood,
            low_biomass=number("low_biomass", low_biomass, least=0, most=0.5),
            catch_sd=number("catch_sd", catch_sd, least=0),
            **process,
        )
        self._note_doubts(stated)

    @classmethod
    def from_priors_of(cls, model: Model, **changes: Any) -> "ProductionModel":
        """A production model with the priors of an `OCOM` or `CatchMSY`, to add the index to them.

        Only the priors and evidence carry over, not Catch-MSY's second stage, grid of starts,
        process error or limits on the years between.
        """
        names = ("r", "K", "shape", "p", "initial_b_k", "final_b_k", "final_year", "K_range")
        settings: dict[str, Any] = {name: model.settings.get(name) for name in (*names, "evidence")}
        return cls(model.stock, **(settings | changes))

    @property
    def _method(self) -> str:
        return "state-space" if self._problem.state_space else self._settings["shape"]

    def _note_doubts(self, stated: Mapping[str, Prior]) -> None:
        if self._problem.likelihood is None:
            self._notes.append(
                "There is no index or other evidence to fit, so the result is only the prior."
            )
        if "K" in stated and "final_b_k" in stated:
            self._notes.append(
                "K and final B/K both have priors. Given r and the catches each fixes the other, "
                "so the stock's size is counted twice, as it is in Catch-MSY. Drop one of them "
                "unless they come from independent sources."
            )
        if "final_b_k" in stated and status_from_catch(stated["final_b_k"]):
            self._notes.append(
                "The prior on final B/K was made from the catch history, which also drives the "
                "model, and catch often tracks the index: the same signal may be counted twice. "
                "Compare with a fit that has a prior on K alone."
            )

    def maximum_likelihood(self, *, seed: int = 0) -> "MaximumLikelihood":
        """The parameters that fit the data best, for a model with no process or catch error.

        Priors play no part, except that a fixed value stays fixed and the search keeps within
        each prior's range. `seed` scatters the starting points.
        """
        from bayes_cmo.models._maximum_likelihood import MaximumLikelihood  # loads scipy.optimize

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
            ``nuts``, or ``integrate`` for a model with no process or catch error: adaptive
            importance sampling that needs no PyMC and also gives the marginal likelihood.
        chains, tune, target_accept
            Settings of NUTS.
        retries
            How many times, up to 3, NUTS may run again, in other coordinates or for longer, if a
            run is not clean.
        tolerance
            The relative standard error of posterior means at which integration stops.
        """
        options = {name: value for name, value in locals().items() if name != "self"}
        options["seed"], rng = self._begin(draws, seed)
        engine, problem = choice("engine", engine, ("nuts", "integrate")), self._problem
        stated, implied, viable_share = problem.prior_layers(int(draws), rng)
        posterior = None
        if problem.likelihood is not None and engine == "nuts":
            posterior = _engines.nuts(
                problem,
                implied,
                rng,
                draws=whole("draws", draws, least=4 * whole("chains", chains, least=2, most=64)),
                chains=int(chains),
                tune=None if tune is None else whole("tune", tune, least=20),
                target_accept=None
                if target_accept is None
                else number("target_accept", target_accept, above=0, most=0.9999),
                retries=whole("retries", retries, least=0, most=3),
            )
        elif problem.likelihood is not None:
            tolerance = number("tolerance", tolerance, above=0)
            posterior = _engines.integration(
                problem, implied, rng, draws=int(draws), tolerance=tolerance
            )
        details = {"viable_share": viable_share}
        return self._finish(options, rng, stated, implied, posterior=posterior, details=details)
