"""Observations besides an index, for the `evidence=` argument of any model.

With any of them, a catch-only model has a likelihood and its result is a posterior.
"""

from bayes_cmo.terms import BK, Biomass, Effort, F, Pressure

__all__ = ["BK", "Biomass", "Effort", "F", "Pressure"]
