"""How much of an answer is only the prior, and whether the fit is any good. All return tables."""

from bayes_cmo.diagnostics._checklist import check
from bayes_cmo.diagnostics._defaults import default_sensitivity, in_words
from bayes_cmo.diagnostics._ensemble import ensemble, loo_compare
from bayes_cmo.diagnostics._further_data import further_data, lacks_biology
from bayes_cmo.diagnostics._influence import (
    CONFLICT,
    DECIDED,
    INFORMED,
    SET_BY_PRIOR,
    WEAK,
    change,
    power_scaling,
    prior_influence,
)
from bayes_cmo.diagnostics._one_step import one_step_residuals, one_step_tests
from bayes_cmo.diagnostics._peels import drop_index, hindcast, mase, mohns_rho, retrospective
from bayes_cmo.diagnostics._production import msy_trend, production_curve, yield_curve
from bayes_cmo.diagnostics._residuals import (
    has_index,
    posterior_predictive_check,
    process_deviations,
    residuals,
    runs_test,
)
from bayes_cmo.diagnostics._swap import swap_prior

__all__ = [
    "check",
    "default_sensitivity",
    "drop_index",
    "ensemble",
    "hindcast",
    "loo_compare",
    "mase",
    "mohns_rho",
    "msy_trend",
    "one_step_residuals",
    "one_step_tests",
    "posterior_predictive_check",
    "power_scaling",
    "prior_influence",
    "process_deviations",
    "production_curve",
    "residuals",
    "retrospective",
    "runs_test",
    "swap_prior",
    "yield_curve",
]
