"""From users' files to stocks. Each foreign layout has a module, which `_layouts` chooses."""

from bayes_cmo.data.reading._columns import EFFORT, NAMES, key, letters
from bayes_cmo.data.reading._files import Options
from bayes_cmo.data.reading._lengths import LengthFile, read_lengths
from bayes_cmo.data.reading._read import read_stock, read_stocks
from bayes_cmo.data.reading._records import Records, is_dated, read_records
