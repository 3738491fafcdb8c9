"""Stocks, and reading them from users' files and public datasets."""

from bayes_cmo.data._read import Stocks, read_stock, read_stocks
from bayes_cmo.data._stock import Stock
from bayes_cmo.data._substocks import split_catch

__all__ = ["Stock", "Stocks", "read_stock", "read_stocks", "split_catch"]
