"""What a model returns: `Fit`, with its summaries, comparison and file format."""

from bayes_cmo.results._file import load
from bayes_cmo.results._fit import Fit, compare

__all__ = ["Fit", "compare", "load"]
