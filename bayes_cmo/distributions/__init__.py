"""Probability distributions as immutable data, in NumPy, Numba and PyMC."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.distributions._base import (
    Prior,
    Truncated,
    assumes_schaefer,
    catch_rule,
    cautions,
    drawable,
    log_moments,
    remarked,
    status_from_catch,
)
from bayes_cmo.distributions._convert import PriorLike, as_prior, as_range, b_k_setting, checked
from bayes_cmo.distributions._families import (
    Beta,
    Fixed,
    Flat,
    Gamma,
    GammaPrecision,
    LogFlat,
    LogNormal,
    LogStudentT,
    LogUniform,
    Normal,
    RGivenShape,
    SkewNormal,
    SplitLogNormal,
    Uniform,
)
from bayes_cmo.distributions._mixture import Mixture
from bayes_cmo.distributions._tabulated import SOFT_BOUND_WEIGHT, Tabulated, soft_bound
from bayes_cmo.distributions._unconstrained import (
    constrain,
    log_jacobian,
    packed,
    supports,
    unconstrain,
)
from bayes_cmo.distributions._weights import effective_size, resample

__getattr__ = lazy_exports(
    __name__,
    data_variable="_pymc",
    logp="_pymc",
    require_doubles="_pymc",
    started="_pymc",
    stated_variable="_pymc",
)
