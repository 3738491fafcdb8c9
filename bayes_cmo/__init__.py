"""Assess data-limited fish stocks, and see how much of each answer is only the prior.

The models are written out in PyMC in `models/stated.py`.

The public interface is the names in `__all__` here and in the modules that it lists. Everything
else is private and may change.
"""

from typing import TYPE_CHECKING

from bayes_cmo._runtime.errors import AssessmentWarning, InputError, NoViableDrawsError
from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo._runtime.version import __version__

if TYPE_CHECKING:
    from bayes_cmo import (
        advice,
        biology,
        cpue,
        datasets,
        diagnostics,
        evidence,
        indicators,
        plots,
        priors,
        simulation,
    )
    from bayes_cmo.assessment import Assessment, assess, assess_many
    from bayes_cmo.data import Stock, split_catch
    from bayes_cmo.data.reading import read_stock, read_stocks
    from bayes_cmo.learned import train_calibration
    from bayes_cmo.models import (
        DBSRA,
        OCOM,
        AgeStructuredModel,
        Calibrated,
        CatchMSY,
        FisheryModel,
        ProductionModel,
    )
    from bayes_cmo.results import Fit, compare, load

__all__ = [
    "DBSRA",
    "OCOM",
    "AgeStructuredModel",
    "Assessment",
    "AssessmentWarning",
    "Calibrated",
    "CatchMSY",
    "FisheryModel",
    "Fit",
    "InputError",
    "NoViableDrawsError",
    "ProductionModel",
    "Stock",
    "__version__",
    "advice",
    "assess",
    "assess_many",
    "biology",
    "compare",
    "cpue",
    "datasets",
    "diagnostics",
    "evidence",
    "indicators",
    "load",
    "plots",
    "priors",
    "read_stock",
    "read_stocks",
    "simulation",
    "split_catch",
    "train_calibration",
]


#: The part that has each name. Each is imported on first use, so that the command starts quickly.
_HOMES = {
    "assessment": "Assessment assess assess_many",
    "data": "Stock split_catch",
    "data.reading": "read_stock read_stocks",
    "learned": "train_calibration",
    "models": "DBSRA OCOM AgeStructuredModel Calibrated CatchMSY FisheryModel ProductionModel",
    "results": "Fit compare load",
}


# The other names that are not yet here are whole parts.
__getattr__ = lazy_exports(
    __name__,
    **dict.fromkeys(set(__all__) - set(globals()), "")
    | {name: part for part, names in _HOMES.items() for name in names.split()},
)


def __dir__() -> list[str]:
    return list(__all__)
