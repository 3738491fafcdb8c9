"""Every method on one stock: which leads, and the advice."""

from bayes_cmo._lazy import lazy_exports
from bayes_cmo.assessment._fitting import fit_all
from bayes_cmo.assessment._options import METHODS, Options
from bayes_cmo.assessment._outcome import Outcome, has_failed, options_of

__getattr__ = lazy_exports(__name__, length_evidence="_lengths")
