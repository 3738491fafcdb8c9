"""The production function, reference points and compiled kernels. Private to the package.

The PyTensor Ops are in `_ops`, which is imported only when a PyMC model is built.
"""

from bayes_cmo.dynamics._kernels import within
from bayes_cmo.dynamics._population import (
    Population,
    bmsy_k,
    floats,
    reference_points,
    surplus,
    weights_on,
)

__all__ = [
    "Population",
    "bmsy_k",
    "floats",
    "reference_points",
    "surplus",
    "weights_on",
    "within",
]
