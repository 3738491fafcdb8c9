"""Where a stock stood when management began, which the default rule sets once."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import AssessmentWarning, InputError
from bayes_cmo.models import Calibrated, FisheryModel, Model, peeled
from bayes_cmo.results import failures

_DRAWS = 1000


@dataclass(frozen=True, kw_only=True)
class Level:
    """A fit's medians in its last `year`, and its chance that the stock was `above` B_MSY.

    `failure` says why the fit cannot be used, if it cannot.
    """

    year: int
    MSY: float = np.nan
    F_MSY: float = np.nan
    b_bmsy: float = np.nan
    above: float = np.nan
    failure: str = ""


def beliefs(model: Model) -> tuple[Any, ...]:
    """A model's evidence, and any range of B/K that was given for a year after the first."""
    given = model.settings
    final = given.get("final_b_k") if isinstance(model, FisheryModel | Calibrated) else None
    ranges = dict(given.get("interim_b_k") or {}).items()
    return (*given.get("evidence", ()), *filter(None, [final]), *ranges)


def level_of(model: Model, managed_since: int, seed: int) -> Level:
    """Fit a model to the years before management; or to all, if there is evidence from since.

    The last catch before management is replaced by the one before, so that no single report can
    move the level.
    """
    whole, year = model.stock, min(managed_since - 1, int(model.stock.year[-1]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)  # the leading fit gives these
            stock = whole if year == whole.year[-1] else whole.select(last_year=year)
            if len(stock.year) > 2 and stock.catch[:-1].any():
                stock = stock.replace(catch=np.append(stock.catch[:-1], stock.catch[-2]))
            cut = peeled(model, stock)
            if beliefs(cut) != beliefs(model):
                cut = model
            fit = cut.fit(_DRAWS, seed=seed)
    except InputError as error:
        return Level(year=year, failure=str(error))
    values = fit.quantities()
    return Level(
        year=int(cut.stock.year[-1]),
        MSY=float(np.median(values["MSY"])),
        F_MSY=float(np.median(values["F_MSY"])),
        b_bmsy=float(np.median(values["b_bmsy"])),
        above=float(np.mean(values["b_bmsy"] > 1)),
        failure=" ".join(finding.message for finding in failures(fit.findings)),
    )
