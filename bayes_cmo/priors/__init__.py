"""Priors as immutable data, and the rules that make them from biology and catches.

Wherever a prior goes, a number fixes the value, a pair is a uniform range, and a continuous SciPy
or PreliZ distribution is tabulated.
"""

from bayes_cmo.biology import (
    F_MSY_from_mortality,
    from_equilibrium,
    geng_2020,
    r_from_demography,
    r_from_mortality,
    r_from_pooled_mortality,
    r_from_resilience,
)
from bayes_cmo.distributions import (
    Beta,
    Fixed,
    Flat,
    Gamma,
    GammaPrecision,
    LogFlat,
    LogNormal,
    LogUniform,
    Mixture,
    Normal,
    Prior,
    SkewNormal,
    Tabulated,
    Uniform,
    soft_bound,
)
from bayes_cmo.learned.status import train_status_model
from bayes_cmo.priors._from_catch import (
    WIDE_START,
    K_from_catch,
    final_b_k_range,
    initial_b_k_range,
    remade,
    zhou_b_k,
)
from bayes_cmo.priors._predicted import b_k_from_catch, predicted_b_k, zhou_predictors
from bayes_cmo.priors._zhou_2019 import zhou_2019

__all__ = [
    "Beta",
    "F_MSY_from_mortality",
    "Fixed",
    "Flat",
    "Gamma",
    "GammaPrecision",
    "K_from_catch",
    "LogFlat",
    "LogNormal",
    "LogUniform",
    "Mixture",
    "Normal",
    "Prior",
    "SkewNormal",
    "Tabulated",
    "Uniform",
    "b_k_from_catch",
    "final_b_k_range",
    "from_equilibrium",
    "geng_2020",
    "initial_b_k_range",
    "r_from_demography",
    "r_from_mortality",
    "r_from_pooled_mortality",
    "r_from_resilience",
    "soft_bound",
    "train_status_model",
    "zhou_2019",
    "zhou_b_k",
    "zhou_predictors",
]
