"""A stock's fits, their checks, and which of them leads."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from bayes_cmo import diagnostics
from bayes_cmo._runtime.errors import AssessmentWarning
from bayes_cmo._runtime.journal import Condition
from bayes_cmo.advice import Advice, ices_advice, withheld
from bayes_cmo.assessment._options import Options
from bayes_cmo.data import Stock
from bayes_cmo.results import Fit, compare

#: Most trusted first. Schaefer leads the deterministic fits because an estimated shape adds more
#: noise than it removes bias (Geng 2020).
_POSTERIORS = ("state-space", "schaefer", "pella-tomlinson")
_TRUST = ("calibrated", *_POSTERIORS, "ocom-calibrated", "ocom", "catch-msy")

#: The percentile of the draw-by-draw rule that the closed-loop study chose.
PERCENTILE = 20


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """One stock's fits, by method. `not_run` has the reason for each method that has none."""

    stock: Stock
    fits: Mapping[str, Fit]
    not_run: Mapping[str, str]
    _options: Options = field(default_factory=Options)
    #: The counts by length class and year, if there were any.
    _lengths: pd.DataFrame | None = None

    def summary(self) -> pd.DataFrame:
        """`compare`'s table of all the fits."""
        return compare(self.fits)

    @cached_property
    def checks(self) -> dict[str, pd.DataFrame]:
        """Each fit's checklist."""
        return {
            n: diagnostics.check(
                f, peels=options_of(self).peels * (f.kind in ("posterior", "calibrated"))
            )
            for n, f in self.fits.items()
        }

    def _best(self, among: Sequence[str]) -> str | None:
        order = [name for name in among if name in self.fits]
        return next(
            (name for name in order if not has_failed(self, name)), order[0] if order else None
        )

    @property
    def preferred(self) -> str:
        """The method that leads: ``calibrated``, or else the most trusted that fails no check."""
        return "calibrated" if "calibrated" in self.fits else str(self._best(_TRUST))

    @property
    def posterior(self) -> str | None:
        """The most trusted production model that fails no check, if any was fitted."""
        return self._best(_POSTERIORS)

    @cached_property
    def advice(self) -> Advice:
        """Next year's catch, from the leading fit. It is withheld if that fails a check."""
        name = self.preferred
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)  # any failure is the reason
            found = ices_advice(
                self.fits[name],
                percentile=PERCENTILE,
                each_draw=True,
                interim_catch=self._options.interim_catch,
                seed=self._options.seed,
            )
        failed = self.checks[name].query("result == 'fail'")
        if len(failed):
            return withheld(
                found,
                f"The leading fit failed the check of {failed.index[0]}. "
                f"{failed['reason'].iloc[0]}",
            )
        if name != "calibrated":
            text = "That percentile was chosen for the calibrated method, and may be unsafe here."
            return replace(found, reason=f"{found.reason} {text}")
        return found


def advice_conditions(options: Options) -> list[Condition]:
    """What decides the advice besides the fits."""
    return [Condition("the advice's percentile", str(PERCENTILE), ours=True, formerly="20")]


def has_failed(outcome: Outcome, method: str) -> bool:
    """Whether a method's fit failed any check."""
    return bool((outcome.checks[method]["result"] == "fail").any())


def options_of(outcome: Outcome) -> Options:
    """The options in force, with no more peels than the stock has years for."""
    return replace(outcome._options, peels=min(outcome._options.peels, len(outcome.stock.year) - 2))
