"""Mortality, growth, demography and age structure. `bayes_cmo.biology` is its public face."""

from bayes_cmo.life._cohorts import Cohorts, lognormal_series, typical_life_history
from bayes_cmo.life._cross_check import RESILIENCES, cross_check, resilience
from bayes_cmo.life._demography import (
    EGGS_AS_PUPS,
    convert_r,
    correct_for_status,
    leslie_matrix,
    leslie_r,
)
from bayes_cmo.life._equilibrium import equilibrium, msy_point, per_recruit, per_recruit_points
from bayes_cmo.life._life_history import LifeHistory, schedules
from bayes_cmo.life._mortality import PooledMortality, natural_mortality, pool_mortality
