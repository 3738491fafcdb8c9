"""From any fit to management advice: status, projections and sensitivity, as tables."""

from bayes_cmo.advice._dcac import dcac
from bayes_cmo.advice._methods import available_methods
from bayes_cmo.advice._projection import (
    Projection,
    future_noise,
    kobe_matrix,
    largest_catch,
    project,
)
from bayes_cmo.advice._rules import State, froese_closing_rule, froese_linear_rule, ices_rule
from bayes_cmo.advice._sensitivity import (
    refit_table,
    sensitivity,
    with_notice,
    with_unreported_catch,
)
from bayes_cmo.advice._status import equilibrium_b_bmsy, kobe, phase, quadrant_shares, safs

__all__ = [
    "Projection",
    "State",
    "available_methods",
    "dcac",
    "equilibrium_b_bmsy",
    "froese_closing_rule",
    "froese_linear_rule",
    "ices_rule",
    "kobe",
    "kobe_matrix",
    "largest_catch",
    "phase",
    "project",
    "safs",
    "sensitivity",
    "with_unreported_catch",
]
