"""Life history: species, natural mortality, resilience, cross-checks and demography."""

from bayes_cmo.biology import ages
from bayes_cmo.biology._at_age import AgeTable, AtAge, at_age
from bayes_cmo.biology._cohorts import Cohorts, lognormal_series, typical_life_history
from bayes_cmo.biology._cross_check import cross_check, resilience
from bayes_cmo.biology._demographic_priors import (
    UNADJUSTED,
    from_equilibrium,
    geng_2020,
    r_from_demography,
)
from bayes_cmo.biology._demography import convert_r, correct_for_status, leslie_matrix, leslie_r
from bayes_cmo.biology._equilibrium import equilibrium, msy_point, per_recruit, per_recruit_points
from bayes_cmo.biology._life_history import LifeHistory, schedules
from bayes_cmo.biology._mortality import PooledMortality, natural_mortality, pool_mortality
from bayes_cmo.biology._r_priors import (
    WIDE_R,
    F_MSY_from_mortality,
    r_from_facts,
    r_from_mortality,
    r_from_pooled_mortality,
    r_from_resilience,
)
from bayes_cmo.biology._restated import F_MSY_from_r, p_from_bmsy_k, scaled
from bayes_cmo.biology._species import Species, species

__all__ = [
    "LifeHistory",
    "PooledMortality",
    "Species",
    "at_age",
    "convert_r",
    "correct_for_status",
    "cross_check",
    "equilibrium",
    "leslie_matrix",
    "leslie_r",
    "msy_point",
    "natural_mortality",
    "per_recruit",
    "per_recruit_points",
    "pool_mortality",
    "resilience",
    "species",
    "typical_life_history",
]
