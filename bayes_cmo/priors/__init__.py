"""Priors as immutable data, and the rules that make them from biology and catches.

Wherever a prior goes, a number fixes the value, a pair is a uniform range, and a continuous SciPy
or PreliZ distribution is tabulated.
"""

from bayes_cmo._lazy import lazy_exports
from bayes_cmo.priors._base import Prior, assumes_schaefer, cautions, drawable, remarked
from bayes_cmo.priors._convert import PriorLike, as_prior, as_range, b_k_setting, checked
from bayes_cmo.priors._families import (
    Beta,
    Fixed,
    Flat,
    Gamma,
    GammaPrecision,
    LogFlat,
    LogNormal,
    LogUniform,
    Normal,
    RGivenShape,
    SkewNormal,
    Uniform,
)
from bayes_cmo.priors._from_biology import (
    WIDE_R,
    F_MSY_from_mortality,
    r_from_facts,
    r_from_mortality,
    r_from_pooled_mortality,
    r_from_resilience,
)
from bayes_cmo.priors._from_catch import (
    WIDE_START,
    K_from_catch,
    final_b_k_range,
    initial_b_k_range,
    remade,
    status_from_catch,
    zhou_b_k,
)
from bayes_cmo.priors._from_demography import (
    UNADJUSTED,
    from_equilibrium,
    geng_2020,
    r_from_demography,
)
from bayes_cmo.priors._mixture import Mixture
from bayes_cmo.priors._restated import F_MSY_from_r, p_from_bmsy_k, scaled
from bayes_cmo.priors._status import (
    MIN_SPECIES,
    MIN_YEARS,
    Series,
    StatusModel,
    b_k_from_catch,
    catch_features,
    folds,
    learned,
    load_model,
    train_status_model,
    training_series,
    zhou_predictors,
)
from bayes_cmo.priors._tabulated import SOFT_BOUND_WEIGHT, Tabulated, soft_bound
from bayes_cmo.priors._unconstrained import constrain, log_jacobian, packed, supports, unconstrain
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

__getattr__ = lazy_exports(
    __name__,
    data_variable="_pymc",
    logp="_pymc",
    require_doubles="_pymc",
    started="_pymc",
    stated_variable="_pymc",
)
