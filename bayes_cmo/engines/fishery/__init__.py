"""The fishery model's engines, and the normal approximation that its training uses."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.engines.fishery._hamiltonian import chain
from bayes_cmo.engines.fishery._layout import Line, Places
from bayes_cmo.engines.fishery._normal import answers, approximation
from bayes_cmo.engines.fishery._one_step import one_step_residuals
from bayes_cmo.engines.fishery._problem import FisheryProblem
from bayes_cmo.engines.fishery._sampling import coordinates, fast, nuts, rough
from bayes_cmo.engines.fishery._system import Data, system

# These load PyMC.
__getattr__ = lazy_exports(__name__, FisheryStated="_forms", sampling_form="_forms")
