"""Life history: species, natural mortality, resilience, cross-checks and demography."""

from bayes_cmo.biology._species import Species, species
from bayes_cmo.life import (
    LifeHistory,
    PooledMortality,
    convert_r,
    correct_for_status,
    cross_check,
    equilibrium,
    leslie_matrix,
    leslie_r,
    msy_point,
    natural_mortality,
    per_recruit,
    per_recruit_points,
    pool_mortality,
    resilience,
    typical_life_history,
)

__all__ = [
    "LifeHistory",
    "PooledMortality",
    "Species",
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
