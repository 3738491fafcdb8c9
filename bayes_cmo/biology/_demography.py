"""The Leslie matrix and its rate of increase."""

import numpy as np

from bayes_cmo._runtime.errors import InputError, number, warn
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology._life_history import LifeHistory, schedules
from bayes_cmo.biology.dynamics import reference_points

EGGS_AS_PUPS = (
    "Every egg is counted as a surviving pup, which overestimates r, and with it MSY (Geng 2020). "
    "Leave pup_survival unset to take it from steepness."
)


def leslie_matrix(life_history: LifeHistory, *, pup_survival: float | None = None) -> Array:
    """The yearly projection matrix of females in a stock near zero (Geng 2020, equation 6).

    A female's pups enter as age 0 at the end of the year, and the last age holds all older fish.

    `pup_survival` is the share of eggs that become recruits; by default it follows from steepness.
    """
    if pup_survival is None:
        pup_survival = life_history.pup_survival
    elif life_history.fecundity is None:
        raise InputError("pup_survival needs a life history with fecundity.")
    elif number("pup_survival", pup_survival, above=0, most=1) == 1:
        warn(EGGS_AS_PUPS)
    ages = schedules(life_history)
    survival = np.exp(-ages.mortality[0])
    matrix = np.diag(survival[:-1], -1)
    matrix[-1, -1] = survival[-1]
    matrix[0] = ages.eggs * life_history.female_share * pup_survival
    return matrix


def leslie_r(life_history: LifeHistory, *, pup_survival: float | None = None) -> float:
    """The intrinsic rate of increase, ln(lambda).

    It is not a production model's r. A yearly model grows by lambda - 1; Pella and Tomlinson's
    grows by r/p near zero; and real growth falls off faster with biomass than Schaefer's line does.
    """
    return float(
        np.log(
            np.abs(np.linalg.eigvals(leslie_matrix(life_history, pup_survival=pup_survival))).max()
        )
    )


def correct_for_status(r: float, b_k: float) -> float:
    """r near zero biomass, from a rate measured when the stock was at this B/K: r / (1 - B/K)."""
    return number("r", r) / (1 - number("b_k", b_k, least=0, most=0.99))


def convert_r(r: float, *, to_p: float, from_p: float = 1.0) -> float:
    """The r that gives another shape the same MSY for the same K (Geng 2020, equation 11)."""
    old, new = (reference_points(1, 1, number("p", p, above=-1))["MSY"] for p in (from_p, to_p))
    return float(number("r", r) * old / new)
