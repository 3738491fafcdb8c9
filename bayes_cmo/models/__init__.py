"""Each method of assessment.

`stated.py` has them in PyMC, a few lines each.
"""

from bayes_cmo.models._age_structured import AgeStructuredModel
from bayes_cmo.models._base import Model, as_given, described, identity_of, peeled, problem_of
from bayes_cmo.models._calibrated import Calibrated
from bayes_cmo.models._catch_msy import CatchMSY
from bayes_cmo.models._conditions import conditions_of
from bayes_cmo.models._dbsra import DBSRA
from bayes_cmo.models._finish import Run, finish, sample_of
from bayes_cmo.models._finish import notes as term_notes
from bayes_cmo.models._fishery import FisheryModel
from bayes_cmo.models._length_terms import (
    LengthSettings,
    LifeLike,
    gear_layout,
    life_terms,
    recruitment_prior,
)
from bayes_cmo.models._ocom import OCOM
from bayes_cmo.models._production import ProductionModel

__all__ = [
    "DBSRA",
    "OCOM",
    "AgeStructuredModel",
    "Calibrated",
    "CatchMSY",
    "FisheryModel",
    "ProductionModel",
]

#: The methods whose stock is more than its biomass.
WITH_AGES = ("age-structured", "db-sra")
