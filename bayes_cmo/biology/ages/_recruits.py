"""Beverton and Holt's recruitment, with steepness h, for numbers and arrays alike."""

from numba.extending import register_jitable

from bayes_cmo._runtime.types import Tensor


@register_jitable
def recruits(eggs: Tensor, h: Tensor) -> Tensor:
    """Recruits from eggs, each as a share of what an unfished stock has."""
    return 4 * h * eggs / (1 - h + (5 * h - 1) * eggs)


@register_jitable
def steady_recruits(spr: Tensor, h: Tensor) -> Tensor:
    """The share that a steady SPR sustains. It is negative if no stock survives."""
    return (4 * h - (1 - h) / spr) / (5 * h - 1)
