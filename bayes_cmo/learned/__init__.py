"""What was learned from assessed stocks, and its training."""

from bayes_cmo._runtime.lazy import lazy_exports

__getattr__ = lazy_exports(__name__, train_calibration="_train")
