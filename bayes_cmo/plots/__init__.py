"""Fits and tables as Matplotlib figures.

Each function returns its figure. Those with one panel take `ax` to draw into. Where a function
takes `fits`, give one fit or a mapping from labels to fits.
"""

from bayes_cmo.plots._advice import harvest_rules, kobe, kobe_matrix, phase, projection, region
from bayes_cmo.plots._closed_loop import loop_runs, trade_off
from bayes_cmo.plots._comparison import methods, sensitivity
from bayes_cmo.plots._cpue import (
    cpue_families,
    cpue_index,
    cpue_influence,
    cpue_residuals,
    cpue_steps,
    cpue_zeros,
)
from bayes_cmo.plots._diagnostics import profile, residuals, retrospective
from bayes_cmo.plots._parameters import layers, production, r_k, yield_against_F
from bayes_cmo.plots._series import catch, index_fit, lengths, trajectory
from bayes_cmo.plots._style import COLOURS, GREY, ends, finish, label, look, panels, text

__all__ = [
    "catch",
    "cpue_families",
    "cpue_index",
    "cpue_influence",
    "cpue_residuals",
    "cpue_steps",
    "cpue_zeros",
    "harvest_rules",
    "index_fit",
    "kobe",
    "kobe_matrix",
    "layers",
    "lengths",
    "loop_runs",
    "methods",
    "phase",
    "production",
    "profile",
    "projection",
    "r_k",
    "region",
    "residuals",
    "retrospective",
    "sensitivity",
    "trade_off",
    "trajectory",
    "yield_against_F",
]
