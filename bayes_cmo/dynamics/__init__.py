"""The production function, reference points and compiled kernels. Private to the package.

The PyTensor Ops are in `_ops`, which is imported only when a PyMC model is built.
"""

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

__all__ = [
    "BLOCK",
    "Population",
    "bmsy_k",
    "floats",
    "reference_points",
    "screen",
    "surplus",
    "weights_on",
    "within",
]
