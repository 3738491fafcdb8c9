"""The dynamics as PyTensor Ops with exact gradients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pytensor.graph import Apply

from bayes_cmo._runtime.kernel_op import KernelOp
from bayes_cmo._runtime.types import Tensor
from bayes_cmo.biology.dynamics import _gradients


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
