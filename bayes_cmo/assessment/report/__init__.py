"""An assessment in words, figures and pages."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.assessment.report._words import answer, credit, lengths_read, next_time, overview

# These load Matplotlib.
__getattr__ = lazy_exports(__name__, cpue_page="_cpue_page", index_page="_page", stock_page="_page")
