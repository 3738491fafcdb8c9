"""The production function, reference points, compiled kernels and their PyTensor Ops."""

from bayes_cmo._lazy import lazy_exports
from bayes_cmo.dynamics._kernels import BLOCK
from bayes_cmo.dynamics._population import (
    Population,
    bmsy_k,
    floats,
    reference_points,
    surplus,
    weights_on,
)
from bayes_cmo.dynamics._screen import screen, within

__getattr__ = lazy_exports(__name__, KernelOp="_ops", SymbolicPopulation="_ops")
