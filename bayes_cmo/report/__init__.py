"""Whole assessments: every method on a stock, or on many, with a report."""

from bayes_cmo.report._assessment import Assessment, assess
from bayes_cmo.report._batch import assess_many
from bayes_cmo.report._run import check, procedures, run
from bayes_cmo.report._settings import Settings

__all__ = ["Assessment", "assess", "assess_many"]
