"""Every method on one stock or on many: which leads, the advice, and the report."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.assessment._assess import (
    STOCK_FILES,
    Assessment,
    assess,
    assess_with,
    view_of,
    write_fits,
    write_report,
)
from bayes_cmo.assessment._batch import Batch, assess_each, assess_many
from bayes_cmo.assessment._fitting import Fitted, Fitting
from bayes_cmo.assessment._options import METHODS, Options
from bayes_cmo.assessment._outcome import Outcome, checklist, knowing
from bayes_cmo.assessment._samples import Samples, lengths_by_stock

__getattr__ = lazy_exports(__name__, length_view="_lengths")
