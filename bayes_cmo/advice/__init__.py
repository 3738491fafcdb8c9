"""From any fit to management advice: status, projections and sensitivity, as tables."""

from bayes_cmo.advice._advice import (
    Advice,
    advise,
    catch_options,
    ices_advice,
    state_for_advice,
    withheld,
)
from bayes_cmo.advice._constant_catch import kobe_chances, kobe_matrix, largest_catch, round_catches
from bayes_cmo.advice._dcac import dcac
from bayes_cmo.advice._default import (
    DEFAULT_REVISION,
    FULL,
    SHARE,
    SHARE_RULE,
    DefaultRule,
    Managed,
    tested,
)
from bayes_cmo.advice._index_rules import TRIGGER_OVER_LOWEST, index_values, rb, rfb, tier4
from bayes_cmo.advice._level import Level, beliefs, level_of
from bayes_cmo.advice._methods import available_methods
from bayes_cmo.advice._projection import Projection, future_noise, project
from bayes_cmo.advice._rules import Rule, State, froese_closing_rule, froese_linear_rule, ices_rule
from bayes_cmo.advice._sensitivity import (
    refit_table,
    sensitivity,
    with_notice,
    with_unreported_catch,
)
from bayes_cmo.advice._status import equilibrium_b_bmsy, kobe, phase, quadrant_shares, safs

__all__ = [
    "Advice",
    "Projection",
    "State",
    "available_methods",
    "catch_options",
    "dcac",
    "equilibrium_b_bmsy",
    "froese_closing_rule",
    "froese_linear_rule",
    "ices_advice",
    "ices_rule",
    "kobe",
    "kobe_matrix",
    "largest_catch",
    "phase",
    "project",
    "rb",
    "rfb",
    "safs",
    "sensitivity",
    "tier4",
    "with_unreported_catch",
]
