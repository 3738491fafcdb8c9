"""Life history: natural mortality, resilience, cross-checks and demography."""

from bayes_cmo.biology._cohorts import Cohorts, lognormal_series, typical_life_history
from bayes_cmo.biology._cross_check import RESILIENCES, cross_check, resilience
from bayes_cmo.biology._demography import (
    EGGS_AS_PUPS,
    convert_r,
    correct_for_status,
    leslie_matrix,
    leslie_r,
)
from bayes_cmo.biology._equilibrium import equilibrium, msy_point
from bayes_cmo.biology._life_history import LifeHistory, schedules
from bayes_cmo.biology._mortality import PooledMortality, natural_mortality, pool_mortality

__all__ = [
    "LifeHistory",
    "PooledMortality",
    "convert_r",
    "correct_for_status",
    "cross_check",
    "equilibrium",
    "leslie_matrix",
    "leslie_r",
    "msy_point",
    "natural_mortality",
    "pool_mortality",
    "resilience",
]
