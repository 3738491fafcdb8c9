"""An assessment in words, figures and pages."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.assessment.report._brief import brief, facts, the_rest
from bayes_cmo.assessment.report._length_words import lengths_read, lengths_say
from bayes_cmo.assessment.report._ranges import ranges_of
from bayes_cmo.assessment.report._words import credit, detail, next_time, overview

# These load Matplotlib.
__getattr__ = lazy_exports(
    __name__, cpue_page="_cpue_page", index_page="_page", leading_parts="_page", stock_page="_page"
)
