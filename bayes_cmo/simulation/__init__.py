"""Simulation studies: stocks whose truth is known, and how well each model recovers it."""

from bayes_cmo.simulation._analysis import best_estimators, linear_model, performance
from bayes_cmo.simulation._blue_shark import blue_shark_study
from bayes_cmo.simulation._closed_loop import (
    SUMMARIES,
    ClosedLoop,
    compare_procedures,
    loop_performance,
)
from bayes_cmo.simulation._default import default_procedure
from bayes_cmo.simulation._fishery import Fishery
from bayes_cmo.simulation._operating_model import OperatingModel
from bayes_cmo.simulation._procedures import ICESRule, Procedure, Review, standard_procedures
from bayes_cmo.simulation._self_test import simulation_test
from bayes_cmo.simulation._study import Estimator, Scenario, Study

__all__ = [
    "ClosedLoop",
    "Estimator",
    "Fishery",
    "ICESRule",
    "OperatingModel",
    "Procedure",
    "Review",
    "Scenario",
    "Study",
    "best_estimators",
    "blue_shark_study",
    "compare_procedures",
    "default_procedure",
    "linear_model",
    "loop_performance",
    "performance",
    "simulation_test",
    "standard_procedures",
]
