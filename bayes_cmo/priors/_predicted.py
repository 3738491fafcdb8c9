"""Priors on B/K learned from the catch histories of assessed stocks."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, choice, number, warn, whole
from bayes_cmo.biology.dynamics import bmsy_k
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Prior, SkewNormal, Truncated, cautions
from bayes_cmo.learned.status import (
    MIN_YEARS,
    NAMES,
    StatusModel,
    catch_features,
    load_model,
    predictors,
    vector,
    with_hindsight,
)
from bayes_cmo.priors._from_catch import RULES, by_rule, final_b_k_range, zhou_b_k


def b_k_from_catch(
    stock: Stock,
    method: str = "calibrated",
    *,
    year: int | None = None,
    p: float = 1.0,
    model: str | PathLike[str] | None = None,
) -> Prior:
    """A prior on B/K from the catch history alone.

    Parameters
    ----------
    method
        ``calibrated`` is a predictive distribution whose intervals cover as often as they claim.
        ``zhou`` is Zhou's (2018) skew normal around the estimate of two boosted models, retrained
        on the RAM Legacy database. ``cmsy`` is CMSY's range. The last two are far too confident.
    year
        By default the last catch year. ``calibrated`` gives any year from the first to the one
        after the last, using later catches too; the others cut the series at `year`.
    p
        The shape of the model that the prior is for. What is learned is B/B_MSY, which is turned
        into B/K through that shape's B_MSY/K. CMSY's ranges stay as published.
    model
        A file from `train_status_model`, in place of the one shipped.

    A series under 10 years gets the spread of all the training stocks, with a warning. One unlike
    any in training also warns.
    """
    last = int(stock.year[-1])
    ahead = 0 if year is None else whole("year", year, least=stock.year[0], most=last + 1) - last
    method = choice("method", method, ("calibrated", "zhou", "cmsy"))
    if method != "calibrated" and ahead > 0:
        raise InputError(f"method={method!r} only reaches the last catch year; use 'calibrated'.")
    # An earlier year stays the same year if the series is cut; the last and the next move with it.
    when = {"year": last + ahead} if ahead < 0 else {"ahead": ahead}
    prior = predicted_b_k(
        stock,
        method=method,
        p=number("p", p, above=-1),
        model=None if model is None else str(model),
        **when,
    )
    for caution in cautions(prior):
        warn(f"{stock.name}: {caution}")
    return prior


def predicted_b_k(
    stock: Stock,
    *,
    method: str,
    p: float = 1.0,
    model: str | None = None,
    year: int | None = None,
    ahead: int = 0,
) -> Prior:
    """`b_k_from_catch`, with its cautions attached to the prior rather than raised."""
    options = {"method": method, "p": p, "model": model, "year": year, "ahead": ahead}
    position = len(stock.year) - 1 + ahead if year is None else year - int(stock.year[0])
    if position > len(stock.year):
        raise InputError(f"The prior on B/K is for {year}, which the catches do not reach.")
    if method != "calibrated" and year is not None:
        stock = stock.select(last_year=year)
    if method == "cmsy":
        prior = final_b_k_range(stock, scheme="cmsy")
    else:
        prior = from_model(load_model(model), stock.catch, method, position, float(bmsy_k(p)))
    return by_rule(prior, prior.source, "b_k_from_catch", **options)


def from_model(
    trained: StatusModel, catch: Any, method: str, position: int, peak: float = 0.5
) -> Prior:
    """The prior for the year at `position`, for a shape whose B_MSY/K is `peak`."""
    if len(catch) < MIN_YEARS:
        caution = (
            f"{len(catch)} years of catch are too few to predict B/K from ({MIN_YEARS} are "
            "needed), so its prior is the spread of assessed stocks in general. Give your own if "
            "you can."
        )
        prior: Prior = trained.distribution("constant", 0, peak)
        return replace(prior, source="assessed stocks in general", _cautions=(caution,))
    features = vector(catch_features(catch))
    if method == "zhou":
        estimate = float(np.mean(trained.zhou_estimates(catch)))
        prior = zhou_b_k(estimate)
        if peak != 0.5:
            normal = prior.prior if isinstance(prior, Truncated) else prior
            assert isinstance(normal, SkewNormal)
            prior = replace(
                normal, mu=normal.mu * 2 * peak, sigma=normal.sigma * 2 * peak
            ).truncate(0, 1)
        source = (
            f"around the boosted trees' estimate, {estimate * 2 * peak:.2f} (Zhou 2018, retrained)"
        )
    else:
        if position < len(catch) - 1:
            head, score = (
                "hindsight",
                trained.score("hindsight", vector(with_hindsight(catch, position))),
            )
        else:
            head, score = (
                "last" if position < len(catch) else "next",
                trained.score("last", features),
            )
        prior, source = (
            trained.distribution(head, score, peak),
            "calibrated prediction from the catch history",
        )
    caution = (
        "This catch history is unlike those that the prior on B/K was learned from, so that prior "
        "is an extrapolation. Check the catches, and prefer a prior from local knowledge."
    )
    return replace(prior, source=source, _cautions=(caution,) * trained.is_unfamiliar(features))


def zhou_predictors(stock: Stock) -> dict[str, float]:
    """Zhou's 57 predictors of a catch history, by the names of Zhou 2018's appendix."""
    if len(stock.year) < 8:
        raise InputError(
            f"The predictors need 8 years of catch; {stock.name} has {len(stock.year)}."
        )
    return dict(zip(NAMES, predictors(stock.catch).tolist(), strict=True))


RULES["b_k_from_catch"] = predicted_b_k
