"""Fishing pressure from ages, lengths and area (Zhou 2019, sections 2.2 to 2.4).

Each result has its uncertainty, its `warnings`, and an `evidence` method for any model to take.
"""

from bayes_cmo.data.reading import read_lengths
from bayes_cmo.indicators._ages import catch_curve
from bayes_cmo.indicators._area import SAFE, base_safe, enhanced_safe
from bayes_cmo.indicators._lbspr import LBSPR, LBSPRFit
from bayes_cmo.indicators._lengths import length_catch_curve, mean_length_mortality
from bayes_cmo.indicators._lime import LIME, LIMEEstimates, LIMEFit
from bayes_cmo.indicators._mortality import Mortality

__all__ = [
    "LBSPR",
    "LIME",
    "SAFE",
    "LBSPRFit",
    "LIMEEstimates",
    "LIMEFit",
    "Mortality",
    "base_safe",
    "catch_curve",
    "enhanced_safe",
    "length_catch_curve",
    "mean_length_mortality",
    "read_lengths",
]
