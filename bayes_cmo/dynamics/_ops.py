"""The dynamics as PyTensor Ops with exact gradients."""

import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

from bayes_cmo._types import Tensor
from bayes_cmo.dynamics import _gradients


class KernelOp(Op):
    """An Op computed by one Numba kernel, under any PyTensor backend that can call Python."""

    __props__ = ()
    kernel: ClassVar[Callable[..., Any]]
    #: The number of dimensions of each output.
    output_ranks: ClassVar[tuple[int, ...]]

    def make_node(self, *inputs: Tensor) -> Apply:
        tensors = [pt.as_tensor(value).astype("float64") for value in inputs]
        return Apply(self, tensors, [pt.tensor(shape=(None,) * n) for n in self.output_ranks])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Sequence[list]) -> None:
        results = type(self).kernel(*inputs)
        for cell, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
            cell[0] = result

    def settings(self, inputs: Sequence[Tensor], first: int) -> list[Tensor]:
        """Marks the inputs from `first` on as settings, in which there is no gradient."""
        return [grad_not_implemented(self, i, inputs[i]) for i in range(first, len(inputs))]


@cache
def _source_checksum() -> int:
    package = Path(__file__).parents[1]
    sources = [*sorted(package.glob("dynamics/*.py")), *package.glob("priors/_density.py")]
    return zlib.crc32(b"".join(path.read_bytes() for path in sources))


@register_funcify_default_op_cache_key(KernelOp)
def _as_numba(op: KernelOp, **_: Any) -> tuple[Callable[..., Any], int]:
    # With a key PyTensor keeps compiled graphs on disk; this one changes when the kernels do.
    return type(op).kernel, _source_checksum()


def _or_zero(cotangent: Tensor, output: Tensor) -> Tensor:
    return pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent


class Trajectory(KernelOp):
    """(u, r, p, start, catch, shock, weights, limits) -> (x, level, d level/du, dx/du).

    x[0] = start shock[0] and x[t+1] = (x[t] + r g(x[t]) - catch[t] u) shock[t+1], where
    x = B/K and u = 1/K. The level is 1 / sum(weights / x). Its slope is an output because it is
    the Jacobian of sampling the level in place of K, and so needs a gradient of its own.
    dx/du is only kept for the gradient.
    """

    kernel = _gradients.trajectory
    output_ranks = (1, 0, 0, 1)

    def infer_shape(self, node: Apply, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[5], (), (), shapes[5]]

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        if not isinstance(cotangents[3].type, DisconnectedType):
            raise NotImplementedError("The Trajectory Op has no gradient of dx/du.")
        seeds = map(_or_zero, cotangents[:3], outputs[:3])
        return [*_TrajectoryPullback()(*inputs, *outputs, *seeds), *self.settings(inputs, 6)]


class _TrajectoryPullback(KernelOp):
    kernel = _gradients.trajectory_pullback
    output_ranks = (0, 0, 0, 0, 1, 1)


class InverseK(KernelOp):
    """(level, r, p, start, catch, shock, weights, limits, bracket) -> u = 1/K.

    The inverse of `Trajectory`'s level. By the implicit function theorem,
    du = (d level - (d level/d theta) d theta) / (d level/du).
    """

    kernel = _gradients.inverse_K
    output_ranks = (0,)

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        arguments = [outputs[0], *inputs[1:8]]
        x, level, slope, x_u = Trajectory()(*arguments)
        d_level = cotangents[0] / slope
        _, *others = _TrajectoryPullback()(
            *arguments, x, level, slope, x_u, pt.zeros_like(x), -d_level, 0.0
        )
        return [d_level, *others, *self.settings(inputs, 6)]


class Production(KernelOp):
    """(x, p, limits) -> (g, dg/dx, dg/dp) for a vector x. Only g has a gradient."""

    kernel = _gradients.production
    output_ranks = (1, 1, 1)

    def infer_shape(self, node: Apply, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[0]] * 3

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        d_g = cotangents[0]
        return [d_g * outputs[1], (d_g * outputs[2]).sum(), *self.settings(inputs, 2)]
