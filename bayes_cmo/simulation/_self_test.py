"""The simulation test that Geng 2020 recommends, for a user's own stock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo import priors as rules
from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import LifeHistory
from bayes_cmo.data import Stock
from bayes_cmo.distributions import PriorLike
from bayes_cmo.engines import Replayed, obstacle, predictions
from bayes_cmo.models import ProductionModel, as_given, problem_of, sample_of
from bayes_cmo.results import Fit, inherited
from bayes_cmo.simulation._analysis import performance
from bayes_cmo.simulation._operating_model import OperatingModel, lognormal_errors
from bayes_cmo.simulation._study import Estimator, Study

_MOST_TRUTHS = 500


@dataclass(frozen=True)
class _LikeTheData:
    """A scenario observed as the user's stock was: the same indices, years and errors.

    `stock` holds q in place of its indices. Each truth has a row in `biomass` and `truths`, and
    `sd` is year by series.
    """

    stock: Stock
    biomass: Array
    truths: Array
    sd: Array
    cv_catch: float
    labels: Mapping[str, Any]

    def simulate(self, rng: np.random.Generator) -> tuple[Stock, dict[str, float]]:
        at, stock = rng.integers(len(self.biomass)), self.stock
        index = (
            stock.index
            * self.biomass[at, :, None]
            * np.exp(self.sd * rng.standard_normal(self.sd.shape))
        )
        catch = stock.catch * lognormal_errors(self.cv_catch, len(stock.year), rng)
        truth = dict(zip(("msy", "b_k", "b_bmsy"), self.truths[at].tolist(), strict=True))
        return stock.replace(catch=catch, index=index, index_se=stock.index_se), truth


def simulation_test(
    fit: Fit,
    priors: Mapping[str, PriorLike | Mapping[str, Any]] | None = None,
    *,
    life_history: LifeHistory | None = None,
    b_k: float | None = None,
    cv_catch: float = 0.0,
    replicates: int = 100,
    seed: int = 0,
    **run_options: Any,
) -> pd.DataFrame:
    """The bias and coverage to expect of MSY and status, under each candidate prior.

    Data like the fit's own are simulated from a known truth, and the model is fitted to them.

    Parameters
    ----------
    priors
        Candidates by label: a prior on r, or a mapping of any settings. The fit's own is always
        tried, as ``as fitted``; with a life history, so are Geng's priors unless others are given.
    life_history, b_k
        Make the truth an age-structured stock with the fit's catches, which starts unfished and
        ends at `b_k`, by default the fit's median. Without one, each truth is a draw from the fit:
        that tests the data and the priors, but cannot reveal that the model is wrong.
    cv_catch
        Error to add to the catches.
    run_options
        ``workers``, ``scheduler`` and ``progress``, as in `Study.run`.

    Returns
    -------
    DataFrame
        `performance` for each prior and each of ``msy``, ``b_k`` and ``b_bmsy``.
    """
    model, stock = fit.model, fit.stock
    inherited(fit)
    if model.settings["evidence"]:
        raise InputError(
            "simulation_test simulates indices only; test the model without its evidence."
        )
    if life_history is None:
        if b_k is not None:
            raise InputError(
                "b_k sets the status of an age-structured truth, so it needs life_history."
            )
        known = fit.quantities()
        chosen = np.random.default_rng(seed).permutation(len(known["MSY"]))[:_MOST_TRUTHS]
        biomass = fit.samples("biomass")[chosen, :-1]
        truths = np.column_stack([known[name][chosen] for name in ("MSY", "b_k", "b_bmsy")])
    else:
        b_k = float(np.median(fit.quantities()["b_k"])) if b_k is None else b_k
        truth = OperatingModel.ending_at(
            life_history, dict(zip(stock.year, stock.catch, strict=True)), b_k
        )
        path = truth.trajectory().iloc[:-1]
        biomass = path["biomass"].to_numpy()[None]
        truths = np.array([[truth.reference_points["MSY"], *path[["b_k", "b_bmsy"]].iloc[-1]]])

    sd, scale = stock.index * 0 + 0.2, stock.index * 0 + 1 / biomass.mean()
    problem = problem_of(model)
    if problem.series:
        seen = predictions(problem, Replayed(problem, sample_of(problem, fit.draws)))["log_index"]
        each = pd.DataFrame({**seen.coords, "sd": np.sqrt(np.median(seen.variance, axis=1))})
        sd.update(each.pivot(index="year", columns="series", values="sd"))
        # This takes in any drift or break in q, and the usual change by the time of the survey.
        seen_biomass = fit.samples("biomass").T[seen.coords["year"] - stock.year[0]]
        each["q"] = np.median(np.exp(seen.expected) / seen_biomass, axis=1)
        scale.update(each.pivot(index="year", columns="series", values="q"))
    template = stock.replace(index=scale, index_se=stock.index_se)
    scenario = _LikeTheData(
        template, biomass, truths, sd.to_numpy(), number("cv_catch", cv_catch, least=0), {}
    )

    if priors is None:
        priors = {} if life_history is None else rules.geng_2020(life_history)
    options = {name: value for name, value in fit.options.items() if name != "seed"}
    if isinstance(model, ProductionModel) and problem.observed and not obstacle(problem):
        options = {"engine": "auto" if problem.state_space else "integrate"}
    estimators, growth = [], "F_MSY" if "F_MSY" in fit.priors else "r"
    own = {growth: fit.priors[growth]} if growth in fit.priors and fit.method != "fishery" else {}
    for label, change in {"as fitted": own, **priors}.items():
        other = model.replace(**(change if isinstance(change, Mapping) else {"r": change}))
        estimators.append(Estimator({"prior": label}, type(model), as_given(other), options))
    results = Study([scenario], estimators, replicates, seed).run(None, **run_options)  # type: ignore[list-item]
    tables = {name: performance(results, "prior", name) for name in ("msy", "b_k", "b_bmsy")}
    return pd.concat(tables, names=["quantity"])
