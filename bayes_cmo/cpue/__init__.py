"""From records of catch and effort to an index of abundance, with its SEs."""

from bayes_cmo.cpue._comparison import compare_families
from bayes_cmo.cpue._result import CPUEFit, load
from bayes_cmo.cpue._standardise import standardise

__all__ = ["CPUEFit", "compare_families", "load", "standardise"]
