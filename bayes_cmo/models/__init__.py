"""Each method of assessment.

`stated.py` has OCOM, Catch-MSY and the production and fishery models in PyMC, a screen each.
"""

from bayes_cmo.models._base import Model, as_given, described, identity_of, peeled, problem_of
from bayes_cmo.models._calibrated import Calibrated
from bayes_cmo.models._catch_msy import CatchMSY
from bayes_cmo.models._conditions import conditions_of
from bayes_cmo.models._finish import Run, finish, sample_of
from bayes_cmo.models._fishery import FisheryModel
from bayes_cmo.models._ocom import OCOM
from bayes_cmo.models._production import ProductionModel

__all__ = ["OCOM", "Calibrated", "CatchMSY", "FisheryModel", "ProductionModel"]
