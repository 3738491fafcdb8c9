"""Priors as PyMC variables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy import special

from bayes_cmo._types import Tensor
from bayes_cmo.dynamics._ops import KernelOp
from bayes_cmo.priors import _families as families
from bayes_cmo.priors._base import Prior, Truncated
from bayes_cmo.priors._density import log_density
from bayes_cmo.priors._unconstrained import constrain, log_jacobian, packed, supports, unconstrain


class _LogDensity(KernelOp):
    kernel = log_density
    output_ranks = (1, 1)

    def infer_shape(self, node: Any, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[0]] * 2

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        return [cotangents[0] * outputs[1]]


def logp(x: Tensor, table: Tensor) -> Tensor:
    """The log density at a scalar or vector of the priors packed in `table`."""
    values = _LogDensity()(pt.atleast_1d(x), pt.atleast_2d(table))[0]
    return values if x.ndim else values[0]


class _Bounded(Transform):
    """One transform for half-open and closed ranges, whose bounds may therefore be data.

    The variable's last two parameters are its lower bound and the inverse of its width.
    """

    name = "bounded"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return unconstrain(value, *_bounds(inputs), pt)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return constrain(value, *_bounds(inputs), pt)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return log_jacobian(value, _bounds(inputs)[1], pt)


def _bounds(inputs: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    lower, inverse_width = [one for one in inputs if isinstance(one.type, pt.TensorType)][-2:]
    return lower, inverse_width


def data_variable(name: str, table: Tensor, lower: Tensor, inverse_width: Tensor) -> Tensor:
    """A variable whose prior and bounds are all data, for the sampling form."""
    return pm.CustomDist(
        name,
        table,
        lower,
        inverse_width,
        logp=lambda value, table, *_: logp(value, table),
        support_point=lambda rv, size, table, lower, scale: constrain(0.0, lower, scale, pt),
        signature="(k),(),()->()",
        default_transform=_Bounded(),
        class_name="Prior",
    )


def stated_variable(name: str, prior: Prior | Sequence[Prior], **options: Any) -> Tensor:
    """A variable that can be drawn forward: PyMC's own distribution, where it has one.

    A sequence gives a vector with a prior for each element. An improper prior draws NaN.
    """
    match prior:
        case families.Uniform():
            return pm.Uniform(name, prior.lower, prior.upper, **options)
        case families.LogNormal():
            return pm.LogNormal(name, math.log(prior.centre), prior.sigma, **options)
        case families.Gamma():
            return pm.Gamma(name, prior.shape, prior.rate, **options)
        case families.Beta():
            return pm.Beta(name, prior.alpha, prior.beta, **options)
        case Truncated(normal) if type(normal) is families.Normal:
            upper = prior.upper if math.isfinite(prior.upper) else None
            return pm.TruncatedNormal(
                name, normal.mu, normal.sigma, lower=prior.lower, upper=upper, **options
            )
    each = [prior] if isinstance(prior, Prior) else list(prior)
    scores = np.linspace(-6, 6, 4001)
    quantiles = [
        one.ppf(special.ndtr(scores)) if one._drawable else np.full(scores.size, np.nan)
        for one in each
    ]
    shape = () if isinstance(prior, Prior) else (len(each),)
    centre = np.reshape([one.median() if one._drawable else 1.0 for one in each], shape)

    def draw(lower: Tensor, inverse_width: Tensor, size: Tensor) -> Tensor:
        # The rows of quantiles are laid end to end, so that one interpolation serves them all.
        z = pt.clip(pm.Normal.dist(pt.zeros_like(lower), size=size), -6, 6)
        offsets = 20.0 * np.arange(len(each))
        knots = np.add.outer(offsets, scores).ravel()
        return pt.interp(z + offsets.reshape(shape), knots, np.ravel(quantiles))

    return pm.CustomDist(
        name,
        *(np.reshape(bound, shape) for bound in supports(each)),
        dist=draw,
        logp=lambda value, *_: logp(value, packed(each)),
        support_point=lambda *_: pt.as_tensor(centre),
        shape=shape,
        default_transform=_Bounded(),
        class_name=type(each[0]).__name__,
        **options,
    )
