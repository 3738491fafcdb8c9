"""The calibration: a prediction of what a full assessment would say, and its training."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.learned.calibration._examples import LIMITS, Known
from bayes_cmo.learned.calibration._features import large_catch
from bayes_cmo.learned.calibration._learned import (
    Calibration,
    Forecast,
    leader,
    load_calibration,
    measured,
)
from bayes_cmo.learned.calibration._signal import Signal

__getattr__ = lazy_exports(__name__, known_stocks="_table", train_on="_train")
