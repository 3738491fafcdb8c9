"""Stocks, and the public data files that the package can fetch."""

from bayes_cmo.data._download import SOURCES, DatasetUnavailableError, cache_folder, fetch
from bayes_cmo.data._stock import MAX_YEARS, Stock, Stocks, year_setting
from bayes_cmo.data._substocks import split_catch
