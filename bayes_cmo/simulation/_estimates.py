"""What a study keeps of each fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock
from bayes_cmo.distributions import (
    Fixed,
    Mixture,
    Prior,
    PriorLike,
    RGivenShape,
    as_prior,
    checked,
    resample,
)
from bayes_cmo.engines import INTEGRATED, Accuracy, integrals, prior_layers, unconverged
from bayes_cmo.models import Model, problem_of
from bayes_cmo.priors import remade
from bayes_cmo.results import Fit, failures

COLUMNS = (
    *(f"{name}{part}" for name in ("msy", "b_k", "b_bmsy") for part in ("", "_low", "_high")),
    *("r", "K", "p", "relative_error", "failed", "reason"),
)


def build(kind: Any, stock: Stock, settings: Mapping[str, Any]) -> Model:
    """The model for one data set."""
    return kind(
        stock, **{k: remade(v, stock) if isinstance(v, Prior) else v for k, v in settings.items()}
    )


def failure(error: Exception | str) -> list:
    """The row of a fit that gave no usable answer."""
    return [math.nan] * (len(COLUMNS) - 2) + [True, str(error)]


def _row(means: Array, draws: Array, error: float) -> list:
    """From the means and equally weighted draws of `INTEGRATED`."""
    ends = np.quantile(draws, [0.025, 0.975], axis=1)
    found = dict(zip(INTEGRATED, np.vstack([means, ends]).T.tolist(), strict=True))
    parameters = [found[name][0] for name in ("r", "K", "p")]
    return [*found["MSY"], *found["b_k"], *found["b_bmsy"], *parameters, error, False, ""]


def fitted(fit: Fit) -> list:
    """The row of a whole fit."""
    if troubles := failures(fit.findings):
        return failure(troubles[0].message)
    known = fit.quantities() | {"p": fit.samples("p")}
    draws = np.array([known[name] for name in INTEGRATED])
    spread = (draws[:2].std(axis=1) / draws[:2].mean(axis=1)).max()
    error = spread / math.sqrt(min(fit.details.get("ess", math.inf), draws.shape[1]))
    return _row(draws.mean(axis=1), draws, float(error))


def reweightable(r: PriorLike) -> bool:
    """Whether a prior on r can be one of several that share an integration."""
    return r is not None and not isinstance(as_prior(r, "r"), Fixed | RGivenShape)


def integrated(
    model: Model, priors: Sequence[PriorLike], tolerance: float, rng: np.random.Generator
) -> list[list]:
    """A row for each prior on r, from one integration."""
    each = [checked(prior, "r") for prior in priors]
    mixture = each[0] if len(each) == 1 else Mixture(each)
    problem = problem_of(model).with_priors(r=mixture)
    if not problem.observed:
        raise InputError("There is no index to fit.")
    accuracy = Accuracy(watched=2, tolerance=tolerance, least_ess=1000, batch=512)
    rows = []
    for one in integrals(problem, prior_layers(problem, 500, rng)[1], rng, accuracy, each)[1]:
        error = one.relative_error(2)
        if troubles := unconverged(error, tolerance):
            rows.append(failure(troubles[0].message))
        else:
            rows.append(_row(one.means, one.values[:, resample(one.weights, 4000, rng)], error))
    return rows
