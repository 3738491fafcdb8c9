"""Stocks with ages: cohorts a year at a time, and DB-SRA's delayed production."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.biology.ages._cohorts import MOST_HARVEST, advance_each, per_recruit_each
from bayes_cmo.biology.ages._delay import shapes_for
from bayes_cmo.biology.ages._population import AgePopulation, DelayPopulation, Future, Traits
from bayes_cmo.biology.ages._recruits import recruits, steady_recruits
from bayes_cmo.biology.ages._rising import log_rising

# These load PyTensor.
__getattr__ = lazy_exports(
    __name__, SymbolicAges="_ops", SymbolicDelay="_ops", LogRising="_ops", Shape="_ops"
)
