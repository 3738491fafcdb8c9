"""Priors as PyMC variables.

Most stocks that a prior allows collapse under the catches, so a sampler must be told where to
start. `Model.set_initval` would stop the model being copied or transformed. Each variable here
carries its start as its support point instead, which takes a `pm.CustomDist`.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy import special

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.kernel_op import KernelOp
from bayes_cmo._runtime.types import Tensor
from bayes_cmo.distributions import _families as families
from bayes_cmo.distributions._base import Prior
from bayes_cmo.distributions._density import log_density
from bayes_cmo.distributions._unconstrained import (
    constrain,
    log_jacobian,
    packed,
    supports,
    unconstrain,
)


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


def require_doubles() -> None:
    """Refuse to build a PyMC model in single precision."""
    if pytensor.config.floatX != "float64":
        raise InputError(
            f"PyTensor's floatX is {pytensor.config.floatX}, and these models need float64: a "
            "stock near collapse magnifies the last digits of K. Remove floatX from "
            "PYTENSOR_FLAGS and .pytensorrc, or set pytensor.config.floatX = 'float64'. fit() "
            "works either way."
        )


def _unknown(*parameters: Any, rng: Any, size: Any) -> Any:
    """NaN, for a variable that cannot be drawn. PyMC draws a model to find its graph's shapes."""
    return np.full(np.shape(parameters[-1]) if size is None else size, np.nan)


def started(name: str, kind: str, start: Any, *parameters: Tensor, **options: Any) -> Tensor:
    """A `pm.CustomDist` of the shape of `start`, from which samplers begin."""
    if "dist" not in options:
        options["random"] = _unknown
    return pm.CustomDist(
        name,
        *parameters,
        support_point=lambda *_: pt.as_tensor(np.asarray(start, float)),
        shape=np.shape(start),
        class_name=kind,
        **options,
    )


def data_variable(
    name: str, table: Tensor, lower: Tensor, inverse_width: Tensor, start: Any = None
) -> Tensor:
    """A variable whose prior and bounds are all data, for the sampling form."""
    return pm.CustomDist(
        name,
        table,
        lower,
        inverse_width,
        logp=lambda value, table, *_: logp(value, table),
        random=_unknown,
        support_point=None if start is None else lambda *_: pt.as_tensor(start),
        signature="(k),(),()->()",
        default_transform=_Bounded(),
        class_name="Prior",
    )


def _native(prior: Prior | Sequence[Prior]) -> Callable[..., Tensor] | None:
    """PyMC's own distribution for a prior, where it has one."""
    match prior:
        case families.Uniform():
            return partial(pm.Uniform.dist, prior.lower, prior.upper)
        case families.LogNormal():
            return partial(pm.LogNormal.dist, math.log(prior.centre), prior.sigma)
        case families.Gamma():
            return partial(pm.Gamma.dist, prior.shape, prior.rate)
        case families.Beta():
            return partial(pm.Beta.dist, prior.alpha, prior.beta)
    return None


def stated_variable(
    name: str, prior: Prior | Sequence[Prior], start: Any, **options: Any
) -> Tensor:
    """A variable that can be drawn forward.

    A sequence gives a vector with a prior for each element. An improper prior draws NaN.
    """
    each = [prior] if isinstance(prior, Prior) else list(prior)
    scores = np.linspace(-6, 6, 4001)
    quantiles = [
        one.ppf(special.ndtr(scores)) if one._drawable else np.full(scores.size, np.nan)
        for one in each
    ]
    shape = () if isinstance(prior, Prior) else (len(each),)
    native = _native(prior)

    def draw(lower: Tensor, inverse_width: Tensor, size: Tensor) -> Tensor:
        if native is not None:
            return native(size=size)
        # The rows of quantiles are laid end to end, so that one interpolation serves them all.
        z = pt.clip(pm.Normal.dist(pt.zeros_like(lower), size=size), -6, 6)
        offsets = 20.0 * np.arange(len(each))
        knots = np.add.outer(offsets, scores).ravel()
        return pt.interp(z + offsets.reshape(shape), knots, np.ravel(quantiles))

    return started(
        name,
        type(each[0]).__name__,
        start,
        *(np.reshape(bound, shape) for bound in supports(each)),
        dist=draw,
        logp=lambda value, *_: logp(value, packed(each)),
        default_transform=_Bounded(),
        **options,
    )
