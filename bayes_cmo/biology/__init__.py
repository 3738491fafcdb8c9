"""Life history: natural mortality, resilience, cross-checks and demography."""

from bayes_cmo.biology._cross_check import cross_check, resilience
from bayes_cmo.biology._mortality import PooledMortality, natural_mortality, pool_mortality

__all__ = ["PooledMortality", "cross_check", "natural_mortality", "pool_mortality", "resilience"]
