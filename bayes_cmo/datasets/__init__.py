"""Public fisheries data, downloaded on first use, checked and cached; and one simulated stock.

The data belong to others: cite what `credit` returns. To work offline, set ``BAYES_CMO_DATA`` to
a folder that holds the files. ``BAYES_CMO_CACHE`` moves the download cache.
"""

from bayes_cmo.datasets._datasets import credit, load, names
from bayes_cmo.datasets._download import SOURCES, DatasetUnavailableError, fetch, r_object

__all__ = ["DatasetUnavailableError", "credit", "load", "names"]
