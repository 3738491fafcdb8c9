"""From users' files to stocks."""

from bayes_cmo.reading._read import Options, read_stock, read_stocks
