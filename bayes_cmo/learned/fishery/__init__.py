"""The fishery model's priors, as learned from assessed stocks."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.learned.fishery._priors import FisheryPriors, load_priors

__getattr__ = lazy_exports(__name__, train_priors="_train")
