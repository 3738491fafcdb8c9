"""Assess data-limited fish stocks, and see how much of each answer is only the prior.

The public interface is the names in `__all__` here and in the modules that it lists. Everything
else is private and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayes_cmo import datasets, evidence, priors
from bayes_cmo._errors import AssessmentWarning, InputError, NoViableDrawsError
from bayes_cmo._version import __version__
from bayes_cmo.data import Stock, read_stock, read_stocks, split_catch
from bayes_cmo.models import OCOM, CatchMSY, ProductionModel
from bayes_cmo.results import Fit, compare, load
