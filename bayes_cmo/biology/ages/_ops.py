"""Both kinds of stock as PyTensor Ops, for one draw."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayes_cmo._runtime.kernel_op import KernelOp
from bayes_cmo._runtime.types import Tensor
from bayes_cmo.biology.ages import _cohorts, _delay, _rising, _schedule
from bayes_cmo.biology.ages._population import Sized, Traits

_NO_VECTOR, _NO_MATRIX = np.empty(0), np.empty((0, 0))


class Cohorts(KernelOp):
    """`_cohorts.trajectory`, with its exact adjoint."""

    kernel = _cohorts.trajectory
    output_ranks = (1, 1, 2)

    def infer_shape(self, node: Any, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[3], shapes[3], (shapes[3][0], shapes[1][1])]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        zeros = _NO_VECTOR, _NO_VECTOR, _NO_MATRIX
        seeds = (zero if c is None else c for c, zero in zip(cotangents, zeros, strict=True))
        return _CohortsPullback()(*inputs, *outputs[1:], *seeds)


class _CohortsPullback(KernelOp):
    kernel = _cohorts.trajectory_pullback
    output_ranks = (0, 2, 0, 1, 1)


class Schedule(KernelOp):
    """`_schedule.schedule_of`."""

    kernel = _schedule.schedule_of
    output_ranks = (2,)

    def infer_shape(self, node: Any, shapes: Sequence[tuple]) -> list[tuple]:
        return [(6, shapes[1][1])]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        return [_TraitsPullback()(*inputs, cotangents[0], _NO_VECTOR)]


class ReferencePoints(KernelOp):
    """`_schedule.reference_points`."""

    kernel = _schedule.reference_points
    output_ranks = (1,)

    def infer_shape(self, node: Any, shapes: Sequence[tuple]) -> list[tuple]:
        return [(len(_schedule.POINTS),)]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        return [_TraitsPullback()(*inputs, _NO_MATRIX, cotangents[0])]


class _TraitsPullback(KernelOp):
    kernel = _schedule.traits_pullback
    output_ranks = (1,)


class Delayed(KernelOp):
    """`_delay.trajectory`."""

    kernel = _delay.trajectory
    output_ranks = (1,)

    def infer_shape(self, node: Any, shapes: Sequence[tuple]) -> list[tuple]:
        return [(shapes[2][0] + 1,)]

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        return _DelayedPullback()(*inputs, cotangents[0])


class _DelayedPullback(KernelOp):
    kernel = _delay.trajectory_pullback
    output_ranks = (0, 1)


class _ValueAndSlope(KernelOp):
    """Its kernel gives a value and its slope in the first input. Only the value has a gradient."""

    def gradients(self, inputs: list, outputs: list, cotangents: list) -> list[Tensor]:
        return [cotangents[0] * outputs[1]]


class Shape(_ValueAndSlope):
    """B_MSY/K -> (p, its slope)."""

    kernel = _delay.shape_and_slope
    output_ranks = (0, 0)


class LogRising(_ValueAndSlope):
    """`_rising.log_rising`."""

    kernel = _rising.log_rising
    output_ranks = (1, 1)

    def infer_shape(self, node: Any, shapes: Sequence[tuple]) -> list[tuple]:
        return [shapes[0]] * 2


class _CohortsRoot(KernelOp):
    kernel = _cohorts.solve
    output_ranks = (0, 0)


class _DelayedRoot(KernelOp):
    kernel = _delay.solve
    output_ranks = (0, 0)


class _Symbolic(Sized):
    @abstractmethod
    def _root(self, *search: Tensor) -> list[Tensor]: ...

    def solve(self, level: Tensor, weights: Tensor, bracket: Tensor) -> tuple[Tensor, None]:
        """A Newton step from the root goes nowhere, but has the implicit function's gradient."""
        u, slope = map(disconnected_grad, self._root(level, weights, bracket))
        return u + (level - self.level(u, weights)) / slope, None


@dataclass(frozen=True)
class SymbolicAges(_Symbolic):
    """`AgePopulation` in PyTensor."""

    traits: Traits
    life: Tensor
    key: Tensor
    middles: Tensor
    shares: Tensor
    luck: Tensor
    fishing: Tensor
    free: Tensor

    @cached_property
    def _biology(self) -> tuple[Tensor, ...]:
        traits = pt.stack([pt.as_tensor(trait, dtype="float64") for trait in self.traits])
        return traits, self.life, self.key, self.middles, self.shares, self.free

    @cached_property
    def _stock(self) -> tuple[Tensor, ...]:
        schedule = Schedule()(*self._biology)
        return schedule, self.traits.steepness, self.luck, self.fishing, self.shares, self.free

    @property
    def points(self) -> dict[str, Tensor]:
        values = ReferencePoints()(*self._biology)
        return {name: values[at] for at, name in enumerate(_schedule.POINTS)}

    @cached_property
    def _runs(self) -> dict[Tensor, list[Tensor]]:
        """So that all that depends on one K shares one run, and one pass back."""
        return {}

    def _follow(self, K: Tensor) -> list[Tensor]:
        return self._runs.setdefault(K, Cohorts()(1 / K, *self._stock))

    def path(self, u: Tensor) -> Tensor:
        return Cohorts()(u, *self._stock)[0]

    def b_k(self, K: Tensor) -> Tensor:
        return self._follow(K)[0]

    def selected(self, K: Tensor) -> Tensor:
        return K * self._follow(K)[1]

    def lengths(self, K: Tensor, years: Tensor, key: Tensor) -> Tensor:
        return (self._follow(K)[2][years] * self._stock[0][_cohorts.SELECTIVITY]) @ key

    def _root(self, *search: Tensor) -> list[Tensor]:
        return _CohortsRoot()(*search, *self._stock)


@dataclass(frozen=True)
class SymbolicDelay(_Symbolic):
    """`DelayPopulation` in PyTensor."""

    curve: tuple[Tensor, Tensor, Tensor]
    catch: Tensor
    lag: Tensor

    def path(self, u: Tensor) -> Tensor:
        return Delayed()(u, pt.stack(self.curve), self.catch, self.lag)

    def _root(self, *search: Tensor) -> list[Tensor]:
        return _DelayedRoot()(*search, pt.stack(self.curve), self.catch, self.lag)
