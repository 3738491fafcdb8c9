"""The lengths in a steady catch, by growth-type groups (Hordyk et al. 2016).

Thirteen groups differ in L_inf. Within a length class, a group's numbers fall as (L_inf - L) to
the power Z/k. Arrays are class by group by draw or year, and `xp` is NumPy or `pytensor.tensor`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor

_SCORES = np.linspace(-2, 2, 13)[:, None]
_RECRUITS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
#: The parameters, of which the last three have a value for each year.
NAMES = ("M_k", "L_inf", "F_M", "SL50", "SL_width")


def _logistic(lengths: Tensor, middle: Tensor, width: Tensor, xp: Any) -> Tensor:
    """A half at `middle`, and 95% at `width` above it."""
    return 0.5 + 0.5 * xp.tanh(math.log(19) / 2 * (lengths - middle) / width)


def numbers(edges: Tensor, cv: Tensor, v: Mapping[str, Tensor], xp: Any) -> tuple[Tensor, Tensor]:
    """Each recruit's time in each class and group, and each class's selectivity."""
    edges, L_inf = edges[:, None, None], v["L_inf"] * (1 + cv * _SCORES)
    selected = _logistic((edges[1:] + edges[:-1]) / 2, v["SL50"], v["SL_width"], xp)
    Z_k, left = v["M_k"] * (1 + v["F_M"] * selected), xp.log(xp.maximum(1 - edges / L_inf, 1e-12))
    losses = Z_k * (left[1:] - left[:-1])
    return _RECRUITS * xp.exp(xp.cumsum(losses, axis=0) - losses) * -xp.expm1(
        losses
    ) / Z_k, selected


def shares(edges: Tensor, cv: Tensor, v: Mapping[str, Tensor], xp: Any) -> Tensor:
    """The share of the catch in each class. One fish in 10,000 may be of any length."""
    alive, selected = numbers(edges, cv, v, xp)
    caught = (alive * selected).sum(axis=1)
    return 0.9999 * caught / caught.sum(axis=0) + 0.0001 / caught.shape[0]


def spr(edges: Array, cv: float, v: Mapping[str, Array], L50: Array, L95: Array) -> Array:
    """Eggs a recruit, fished over unfished. Fecundity goes as length cubed."""
    middles, size = (edges[1:] + edges[:-1])[:, None, None] / 2, 1 + cv * _SCORES
    eggs = _logistic(middles, L50 * size, (L95 - L50) * size, np) * middles**3
    fished, unfished = (
        (numbers(edges, cv, own, np)[0] * eggs).sum(axis=(0, 1)) for own in (v, {**v, "F_M": 0})
    )
    return fished / unfished


def pymc_model(data: Mapping[str, Array], starts: Mapping[str, Array] | None = None) -> Any:
    """The PyMC model, whose counts and priors are all data."""
    import pymc as pm
    import pytensor.tensor as pt

    from bayes_cmo.distributions import data_variable, require_doubles

    require_doubles()
    with pm.Model() as model:
        held = {name: pm.Data(name, values) for name, values in data.items()}
        values = {
            name: data_variable(
                name,
                *(held[f"{name}_{part}"] for part in ("prior", "lower", "scale")),
                None if starts is None else starts[name],
            )
            for name in NAMES
        }
        expected = pm.Deterministic("shares", shares(held["edges"], held["cv"], values, pt))
        pm.Potential("multinomial", (held["counts"] * pt.log(expected)).sum())
    return model
