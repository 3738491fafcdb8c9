"""A stock's fits, their checks, and which of them leads."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from bayes_cmo import diagnostics
from bayes_cmo._runtime.errors import AssessmentWarning, InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.advice import SHARE_RULE, Advice, withheld
from bayes_cmo.assessment._advising import by_rule
from bayes_cmo.assessment._options import Options
from bayes_cmo.data import Stock
from bayes_cmo.learned.calibration import leader
from bayes_cmo.learned.fishery import load_priors
from bayes_cmo.results import Fit, compare

#: Most trusted first. Schaefer leads the deterministic fits because an estimated shape adds more
#: noise than it removes bias (Geng 2020).
_POSTERIORS = ("state-space", "schaefer", "pella-tomlinson")
LEADERS = ("fishery", "calibrated")
_TRUST = (*_POSTERIORS, "ocom-calibrated", "ocom", "catch-msy")


@dataclass(frozen=True, eq=False, kw_only=True)
class LengthView:
    """Lengths as they were read, and draws of the SPR that they give for some years, if any."""

    counts: pd.DataFrame
    years: tuple[int, int]
    spr: Array | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """One stock's fits, by method. `not_run` has the reason for each method that has none."""

    stock: Stock
    fits: Mapping[str, Fit]
    not_run: Mapping[str, str]
    _options: Options = field(default_factory=Options)
    _lengths: LengthView | None = None
    #: The start of the command that would repeat this, if a command made it.
    _command: str | None = None

    def summary(self) -> pd.DataFrame:
        """`compare`'s table of all the fits."""
        return compare(self.fits)

    @cached_property
    def checks(self) -> dict[str, pd.DataFrame]:
        """Each fit's checklist."""
        return {name: checklist(fit, self._options) for name, fit in self.fits.items()}

    def _best(self, among: Sequence[str]) -> str | None:
        order = [name for name in among if name in self.fits]
        return next(
            (name for name in order if not has_failed(self, name)), order[0] if order else None
        )

    @property
    def preferred(self) -> str:
        """The method that leads.

        That is ``fishery`` or ``calibrated``, whichever did better on assessed stocks with such
        data; or with neither, the most trusted of the rest that fails no check.
        """
        order = [
            name
            for name in (contest(self.stock, self._options)["method"], *LEADERS)
            if name in self.fits
        ]
        return order[0] if order else str(self._best(_TRUST))

    @property
    def posterior(self) -> str | None:
        """The most trusted production model that fails no check, if any was fitted."""
        return self._best(_POSTERIORS)

    @cached_property
    def advice(self) -> Advice:
        """Next year's catch. It is withheld if the leading fit fails a check."""
        name = self.preferred
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)  # any failure is the reason
            found = by_rule(self.fits[name], self._options)
        failed = self.checks[name].query("result == 'fail'")
        if len(failed):
            return withheld(
                found,
                f"The leading fit failed the check of {failed.index[0]}. "
                f"{failed['reason'].iloc[0]}",
            )
        if name not in LEADERS and found.rule != SHARE_RULE and found.catch is not None:
            text = f"The rule was not tuned for {name}, and may be unsafe here."
            return replace(
                found,
                reason=f"{found.reason} {text}",
                brief=found.brief and f"{found.brief} {text}",
            )
        return found


def is_indexed(stock: Stock) -> bool:
    """Whether any index has the two values that make a trend."""
    return stock.has_index and bool((stock.observations["series"].value_counts() >= 2).any())


def contest(stock: Stock, options: Options) -> dict[str, Any]:
    """Which of the `LEADERS` does better with such data, and why."""
    try:
        region = options.region or load_priors(options.calibration).region(stock.info.get("region"))
    except InputError:  # the fishery model says that it does not use it
        region = None
    return leader(index=is_indexed(stock), evidence=bool(options.evidence), region=bool(region))


def checklist(fit: Fit, options: Options) -> pd.DataFrame:
    """A fit's checks, with the peels that were asked for if it has been fitted to anything."""
    peels = min(options.peels, len(fit.stock.year) - 2)
    return diagnostics.check(fit, peels=peels * (fit.kind in ("posterior", "calibrated")))


def has_failed(outcome: Outcome, method: str) -> bool:
    """Whether a method's fit failed any check."""
    return bool((outcome.checks[method]["result"] == "fail").any())


def options_of(outcome: Outcome) -> Options:
    """The options in force, with no more peels than the stock has years for."""
    return replace(outcome._options, peels=min(outcome._options.peels, len(outcome.stock.year) - 2))


def knowing[T: Outcome](
    outcome: T, checks: Mapping[str, pd.DataFrame], advice: Advice | None = None
) -> T:
    """The outcome, given those of its checklists and any advice that are already worked out."""
    vars(outcome)["checks"] = {
        name: checks[name] if name in checks else checklist(fit, outcome._options)
        for name, fit in outcome.fits.items()
    }
    vars(outcome).update({} if advice is None else {"advice": advice})
    return outcome
