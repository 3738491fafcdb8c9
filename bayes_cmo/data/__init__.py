"""Stocks, and the public data files that the package can fetch."""

from bayes_cmo.data._checks import MAX_YEARS, as_floats
from bayes_cmo.data._length_classes import check_unit, classes
from bayes_cmo.data._stock import (
    EARLIER,
    FILLED,
    MADE,
    Stock,
    Stocks,
    index_arrays,
    index_tables,
    year_setting,
)
from bayes_cmo.data._substocks import split_catch
