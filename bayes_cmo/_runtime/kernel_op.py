"""A PyTensor Op that one compiled kernel computes."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

from bayes_cmo._runtime.compile import source_checksum
from bayes_cmo._runtime.types import Tensor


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
    return type(op).kernel, source_checksum("biology/dynamics", "biology/ages", "distributions")
