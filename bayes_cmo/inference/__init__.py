"""NUTS, adaptive integration and optimisation, with no knowledge of fish."""

from bayes_cmo._lazy import lazy_exports
from bayes_cmo.inference._convergence import Convergence
from bayes_cmo.inference._integrate import Accuracy, Integral, Region, integrate
from bayes_cmo.inference._optimise import minimise_each
from bayes_cmo.inference._weights import effective_size, resample

# nutpie is slow to import.
__getattr__ = lazy_exports(__name__, SLOW_LOW_RANK="_nuts", Effort="_nuts", sample="_nuts")
