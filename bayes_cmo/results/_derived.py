"""Yearly quantities that are worked out from B/K when they are first read.

Biomass, B/B_MSY and F/F_MSY would make a fit four times as large, and most callers want one year
of them. They behave as the variables of a file that xarray has opened do.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from bayes_cmo._types import Array


class _Derived(BackendArray):
    def __init__(self, formula: Callable[..., Array], *operands: Array) -> None:
        self.formula, self.operands = formula, operands
        self.shape, self.dtype = operands[0].shape, np.dtype(float)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._part
        )

    def _part(self, key: tuple) -> Array:
        parts = (np.broadcast_to(operand, self.shape)[key] for operand in self.operands)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.formula(*parts))


def derived(b_k: Array, catch: Array, K: Array, B_MSY: Array, F_MSY: Array) -> dict[str, Any]:
    """Data for xarray, by chain, draw and year. The other arguments broadcast against `b_k`."""
    found: dict[str, Any] = {
        "biomass": _Derived(np.multiply, b_k, K),
        "b_bmsy": _Derived(np.multiply, b_k, K / B_MSY),
        "f_fmsy": _Derived(_f_fmsy, b_k, catch, K * F_MSY),
    }
    for wrap in (
        indexing.LazilyIndexedArray,
        indexing.CopyOnWriteArray,
        indexing.MemoryCachedArray,
    ):
        found = {name: wrap(array) for name, array in found.items()}
    return found


def _f_fmsy(b_k: Array, catch: Array, scale: Array) -> Array:
    return np.where(catch == 0, 0.0, catch / (b_k * scale))
