"""The same model in PyMC, with weak priors."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.cpue._design import Block
from bayes_cmo.cpue._families import POWER_MARGIN, Presence, around
from bayes_cmo.cpue._model import Model
from bayes_cmo.cpue._regression import Regression

_FIXED_SD, _SPREAD_SD = 10.0, 2.5


def build(model: Model) -> pm.Model:
    """Each part's coefficients by term, its observations, and the ``index`` by year."""
    with pm.Model(coords={"year": model.data.years}) as found:
        logs = 0
        for part in model.parts:
            prefix = "presence " * isinstance(part.family, Presence)
            coefficients = pt.concatenate(
                [_coefficients(prefix, b, part) for b in model.design.blocks]
            )
            rows, y, offset = model.response(part.family)
            eta = _times(model.X[rows], coefficients) + offset[rows]
            _observe(part, eta, y[rows])
            predicted, shares = _predicted(model, coefficients)
            logs = logs + (-pt.softplus(-predicted) if prefix else predicted)
        logs = pt.logsumexp(logs + np.log(shares), axis=1)
        pm.Deterministic("index", pt.exp(logs - logs.mean()), dims="year")
    return found


def _times(X: Any, coefficients: Tensor) -> Tensor:
    """Every row has as many entries."""
    places, values = (own.reshape(X.shape[0], -1) for own in (X.indices, X.data))
    return (coefficients[places] * values).sum(axis=1)


def _coefficients(prefix: str, block: Block, part: Regression) -> Tensor:
    """One term's: for one SD of a quantity, or from a factor's commonest level."""
    # netCDF takes a slash for a path, and nutpie a comma for the end of a dimension's name.
    label = block.term.label.replace("/", " over ").replace(",", ";")
    best = part.coefficients[part.design.spans[block]]
    if block is part.design.blocks[0]:
        return pm.Normal(f"{prefix}year effect", float(np.median(best)), _FIXED_SD, dims="year")
    name, dims = f"{prefix}{label} effect", f"{label} level"
    pm.modelcontext(None).add_coord(dims, block.names)
    if not block.rank:
        return pm.Normal(name, 0, _FIXED_SD, dims=dims)
    spread = pm.HalfNormal(f"{prefix}{label} sd", _SPREAD_SD)
    if block.penalty is None and part.freedom[block] > block.rank / 2:
        return pm.Normal(name, 0, spread, dims=dims)  # centred, since the data fix each level well
    scores = pm.Normal(f"{prefix}{label} score", dims=dims)
    if block.penalty is None:
        return pm.Deterministic(name, spread * scores, dims=dims)
    energy, directions = np.linalg.eigh(block.penalty)
    straight = np.arange(len(energy)) < len(energy) - block.rank
    scales = pt.where(straight, _FIXED_SD, spread / np.sqrt(np.where(straight, 1, energy)))
    return pm.Deterministic(name, directions @ (scales * scores), dims=dims)


def _observe(part: Regression, eta: Tensor, y: Array) -> None:
    name = part.family.name
    if name == "presence":
        pm.Bernoulli("caught", logit_p=eta, observed=y.astype(int))
    elif name == "lognormal":
        pm.LogNormal("catch", eta, pm.HalfNormal("sigma", _SPREAD_SD), observed=y)
    elif name == "gamma":
        alpha = pm.LogNormal("alpha", 0, 3)
        pm.Gamma("catch", alpha, alpha * pt.exp(-eta), observed=y)
    elif name == "negative-binomial":
        pm.NegativeBinomial(
            "catch", pt.exp(eta), pm.LogNormal("alpha", 0, 3), observed=y.astype(int)
        )
    else:
        _tweedie(part, eta, y)


def _tweedie(part: Regression, eta: Tensor, y: Array) -> None:
    """The sum over a record's number of lumps runs around what the fast fit makes likeliest."""
    phi, power = part.family.parameters(part.shape).values()
    peak = y ** (2 - power) / (phi * (2 - power))
    j, step = around(peak, peak * (power - 1), least=1)
    lumps, where = np.unique(j, return_inverse=True)

    def logp(y: Tensor, mean: Tensor, phi: Tensor, power: Tensor) -> Tensor:
        alpha, log_y = (2 - power) / (power - 1), pt.log(pt.where(y > 0, y, 1))
        z = alpha * (log_y - pt.log(power - 1)) - (1 + alpha) * pt.log(phi) - pt.log(2 - power)
        ways = pt.gammaln(lumps + 1) + pt.gammaln(alpha.ravel()[0] * lumps)
        series = pt.logsumexp(j * z[:, None] - ways[where], axis=1) + np.log(step) - log_y
        kernel = (y * mean ** (1 - power) / (1 - power) - mean ** (2 - power) / (2 - power)) / phi
        return kernel + pt.where(y > 0, series, 0)

    def random(
        mean: Array, phi: Array, power: Array, *, rng: np.random.Generator, size: Any
    ) -> Array:
        count = rng.poisson(mean ** (2 - power) / (phi * (2 - power)), size)
        return rng.gamma(count * (2 - power) / (power - 1), phi * (power - 1) * mean ** (power - 1))

    own = (
        pm.LogNormal("phi", np.log(phi), 3),
        pm.Uniform("power", 1 + POWER_MARGIN, 2 - POWER_MARGIN),
    )
    pm.CustomDist(
        "catch", pt.exp(eta), *own, logp=logp, random=random, observed=y, class_name="Tweedie"
    )


def _predicted(model: Model, coefficients: Tensor) -> tuple[Tensor, Array]:
    """The linear predictor by year and distinct member of the population, and their shares."""
    data, population, design = model.data, model.population, model.design
    same, held, yearly = population.layout(data, design)
    if len(model.parts) == 1 and len(yearly) == 1:  # then every member changes alike
        return coefficients[design.spans[yearly[0]], None], np.ones(1)
    each = [design.matrix(population.in_year(data, at), yearly) for at in range(len(data.years))]
    probe = np.random.default_rng(0).random(design.size)
    _, first, member = np.unique(
        (same + each[0] + each[-1]) @ probe, return_index=True, return_inverse=True
    )
    steady = held @ coefficients + (_times(same[first], coefficients) if same.nnz else 0)
    by_year = pt.stack([_times(own[first], coefficients) for own in each])
    return by_year + steady, np.bincount(member, population.shares) + 1e-300
