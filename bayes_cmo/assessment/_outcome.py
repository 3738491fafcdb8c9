"""A stock's fits, their checks, and which of them leads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from bayes_cmo import diagnostics
from bayes_cmo.assessment._options import Options
from bayes_cmo.data import Stock
from bayes_cmo.results import Fit, compare

#: Most trusted first. Schaefer leads the deterministic fits because an estimated shape adds more
#: noise than it removes bias (Geng 2020).
_TRUST = ("state-space", "schaefer", "pella-tomlinson", "ocom-calibrated", "ocom", "catch-msy")


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """One stock's fits, by method. `not_run` has the reason for each method that has none."""

    stock: Stock
    fits: Mapping[str, Fit]
    not_run: Mapping[str, str]
    _options: Options = field(default_factory=Options)

    def summary(self) -> pd.DataFrame:
        """`compare`'s table of all the fits."""
        return compare(self.fits)

    @cached_property
    def checks(self) -> dict[str, pd.DataFrame]:
        """Each fit's checklist."""
        return {
            n: diagnostics.check(f, peels=options_of(self).peels * (f.kind == "posterior"))
            for n, f in self.fits.items()
        }

    @property
    def preferred(self) -> str:
        """The method to believe: the most trusted of those that fail no check."""
        order = [name for name in _TRUST if name in self.fits]
        return next(
            (name for name in order if not (self.checks[name]["result"] == "fail").any()), order[0]
        )


def options_of(outcome: Outcome) -> Options:
    """The options in force, with no more peels than the stock has years for."""
    return replace(outcome._options, peels=min(outcome._options.peels, len(outcome.stock.year) - 2))
