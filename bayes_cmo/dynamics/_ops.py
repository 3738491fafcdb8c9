"""The dynamics as PyTensor Ops with exact gradients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

from bayes_cmo._compile import source_checksum
from bayes_cmo._types import Tensor
from bayes_cmo.dynamics import _gradients


class KernelOp(Op):
    """An Op computed by one Numba kernel, under any PyTensor backend that can call Python.

    It is called with tensors and returns tensors. Inside, those of no dimensions are plain
    scalars, since allocating an array for each would cost more than the kernel does.
    """

    __props__ = ()
    kernel: ClassVar[Callable[..., Any]]
    #: The number of dimensions of each output.
    output_ranks: ClassVar[tuple[int, ...]]

    def __call__(self, *inputs: Tensor, **options: Any) -> Any:
        outputs = super().__call__(*inputs, **options)
        return _tensors(outputs) if isinstance(outputs, list) else pt.as_tensor(outputs)

    def make_node(self, *inputs: Tensor) -> Apply:
        outputs = [pt.tensor(shape=(None,) * n) if n else ps.float64() for n in self.output_ranks]
        return Apply(self, [_lean(value) for value in inputs], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Sequence[list]) -> None:
        results = type(self).kernel(*inputs)
        for cell, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
            cell[0] = np.asarray(result)[()]

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        given = [
            None if isinstance(c.type, DisconnectedType) else pt.as_tensor(c) for c in cotangents
        ]
        found = self.gradients(_tensors(inputs), _tensors(outputs), given)
        settings = range(len(found), len(inputs))
        return [*map(_lean, found), *(grad_not_implemented(self, i, inputs[i]) for i in settings)]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        """The pullback to the leading inputs; the rest are settings. None is a zero cotangent."""
        raise NotImplementedError(f"{self} has no gradient.")


def _tensors(values: Sequence[Tensor]) -> list[Tensor]:
    return [pt.as_tensor(value) for value in values]


def _lean(value: Tensor) -> Tensor:
    if isinstance(getattr(value, "type", None), ps.ScalarType):
        return value
    tensor = pt.as_tensor(value).astype("float64")
    return tensor if tensor.ndim else pt.scalar_from_tensor(tensor)


@register_funcify_default_op_cache_key(KernelOp)
def _as_numba(op: KernelOp, **_: Any) -> tuple[Callable[..., Any], int]:
    # With a key PyTensor keeps compiled graphs on disk; this one changes when the kernels do.
    return type(op).kernel, source_checksum("dynamics", "priors")


class Trajectory(KernelOp):
    """(u, r, p, start, catch, shock, gain, weights, limits) -> (x, level, d level/du, dx/du).

    x[0] = start shock[0] and x[t+1] = (x[t] + r gain[t] g(x[t]) - catch[t] u) shock[t+1], where
    x = B/K and u = 1/K. The level is 1 / sum(weights / x). Its slope is an output because it is
    the Jacobian of sampling the level in place of K, and so needs a gradient of its own.
    dx/du is only kept for the gradient.
    """

    kernel = _gradients.trajectory
    output_ranks = (1, 0, 0, 1)

    def infer_shape(self, node: Apply, shapes: Sequence[tuple]) -> list[tuple | None]:
        return [shapes[5], None, None, shapes[5]]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        if cotangents[3] is not None:
            raise NotImplementedError("The Trajectory Op has no gradient of dx/du.")
        zeros = (np.empty(0), 0.0, 0.0)
        seeds = (zero if c is None else c for c, zero in zip(cotangents, zeros, strict=False))
        return _TrajectoryPullback()(*inputs, *outputs, *seeds)


class _TrajectoryPullback(KernelOp):
    kernel = _gradients.trajectory_pullback
    output_ranks = (0, 0, 0, 0, 1, 1, 1)


class InverseK(KernelOp):
    """(level, r, p, start, catch, shock, gain, weights, limits, bracket) -> u = 1/K.

    The inverse of `Trajectory`'s level. By the implicit function theorem,
    du = (d level - (d level/d theta) d theta) / (d level/du).
    """

    kernel = _gradients.inverse_K
    output_ranks = (0,)

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        arguments = [outputs[0], *inputs[1:9]]
        forward = Trajectory()(*arguments)
        d_level = cotangents[0] / forward[2]
        _, *others = _TrajectoryPullback()(*arguments, *forward, np.empty(0), -d_level, 0.0)
        return [d_level, *others]


class Production(KernelOp):
    """(x, p, limits) -> (g, dg/dx, dg/dp) for a vector x. Only g has a gradient."""

    kernel = _gradients.production
    output_ranks = (1, 1, 1)

    def infer_shape(self, node: Apply, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[0]] * 3

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        d_g = cotangents[0]
        return [d_g * outputs[1], (d_g * outputs[2]).sum()]


class Autoregression(KernelOp):
    """(noise, keep) -> d, where d[t] = keep d[t-1] + noise[t]. Its adjoint runs back in time."""

    kernel = _gradients.autoregression
    output_ranks = (1,)

    def infer_shape(self, node: Apply, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[0]]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        d_noise = self(cotangents[0][::-1], inputs[1])[::-1]
        return [d_noise, (d_noise[1:] * outputs[0][:-1]).sum()]


@dataclass(frozen=True)
class SymbolicPopulation:
    """`Population` for one draw, in PyTensor. `limits` is as in `_gradients`."""

    r: Tensor
    p: Tensor
    start: Tensor
    catch: Tensor
    shock: Tensor
    gain: Tensor
    limits: Tensor

    def _inputs(self, weights: Tensor) -> tuple[Tensor, ...]:
        return self.r, self.p, self.start, self.catch, self.shock, self.gain, weights, self.limits

    def run(self, u: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        b_k, _, slope, _ = Trajectory()(u, *self._inputs(weights))
        return b_k, slope

    def b_k(self, K: Tensor) -> Tensor:
        return self.run(1 / K, np.empty(0))[0]

    def level(self, u: Tensor, weights: Tensor) -> Tensor:
        return Trajectory()(u, *self._inputs(weights))[1]

    def solve(self, level: Tensor, weights: Tensor, bracket: Tensor) -> tuple[Tensor, None]:
        return InverseK()(level, *self._inputs(weights), bracket), None

    def reach(self, b_k: Tensor, weights: Tensor, bracket: Tensor) -> tuple[Tensor, Tensor, None]:
        u, _ = self.solve(b_k, weights, bracket)
        return 1 / u, self.run(u, weights)[0], None

    def surplus(self, b_k: Tensor) -> Tensor:
        return self.r * Production()(b_k, self.p, self.limits)[0]
