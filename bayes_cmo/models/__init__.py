"""OCOM, Catch-MSY and the production model: one population under three kinds of evidence."""

from bayes_cmo.models._catch_msy import CatchMSY
from bayes_cmo.models._ocom import OCOM
from bayes_cmo.models._production import ProductionModel

__all__ = ["OCOM", "CatchMSY", "ProductionModel"]
