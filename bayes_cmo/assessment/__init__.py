"""Every method on one stock: which leads, and the advice."""

from bayes_cmo.assessment._fitting import fit_all
from bayes_cmo.assessment._options import METHODS, Options
from bayes_cmo.assessment._outcome import Outcome, options_of
