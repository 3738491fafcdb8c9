"""The production function, reference points, compiled kernels and their PyTensor Ops."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.biology.dynamics._elementary import expm1, log
from bayes_cmo.biology.dynamics._kernels import BLOCK
from bayes_cmo.biology.dynamics._population import (
    Population,
    bmsy_k,
    reference_points,
    surplus,
    weights_on,
)
from bayes_cmo.biology.dynamics._screen import screen, within
from bayes_cmo.biology.dynamics._step import growth

__getattr__ = lazy_exports(__name__, Autoregression="_ops", SymbolicPopulation="_ops")
