"""Assess data-limited fish stocks, and see how much of each answer is only the prior.

The models are written out in PyMC in `models/stated.py`.

The public interface is the names in `__all__` here and in the modules that it lists. Everything
else is private and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayes_cmo import biology, datasets, evidence, priors
from bayes_cmo._runtime.errors import AssessmentWarning, InputError, NoViableDrawsError
from bayes_cmo._runtime.version import __version__
from bayes_cmo.data import Stock, split_catch
from bayes_cmo.data.reading import read_stock, read_stocks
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

if TYPE_CHECKING:
    from bayes_cmo import advice, cpue, diagnostics, indicators, plots, simulation
    from bayes_cmo.assessment import Assessment, assess, assess_many
    from bayes_cmo.learned import train_calibration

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


def __getattr__(name: str) -> Any:
    # These parts are imported on first use, to keep Matplotlib and the rest out of start-up.
    if name in ("advice", "cpue", "diagnostics", "indicators", "plots", "simulation"):
        return importlib.import_module(f"bayes_cmo.{name}")
    if name in ("Assessment", "assess", "assess_many"):
        return getattr(importlib.import_module("bayes_cmo.assessment"), name)
    if name == "train_calibration":
        return importlib.import_module("bayes_cmo.learned").train_calibration
    raise AttributeError(f"module 'bayes_cmo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
