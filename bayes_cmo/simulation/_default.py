"""The advice that `assess` gives, as a procedure."""

from dataclasses import dataclass
from typing import Any

from bayes_cmo._runtime.journal import Condition
from bayes_cmo._runtime.records import Record
from bayes_cmo.advice import (
    DEFAULT_REVISION,
    FULL,
    SHARE,
    Advice,
    DefaultRule,
    Level,
    Managed,
    level_of,
)
from bayes_cmo.data import Stock, index_arrays
from bayes_cmo.learned.calibration import leader
from bayes_cmo.models import Calibrated, FisheryModel, conditions_of
from bayes_cmo.simulation._procedures import Procedure, Review

#: The last few levels. Every later assessment of a replicate has the same years before management.
_levels: dict[Any, Level] = {}


def _model() -> type[Calibrated | FisheryModel]:
    return FisheryModel if leader(index=True)["method"] == "fishery" else Calibrated


def _level(stock: Stock, since: int) -> Level:
    years = int((stock.year < since).sum())
    rows = years + (years == len(stock.year))
    arrays = stock.year[:years], stock.catch[:years], *index_arrays(stock)
    key = (*(None if own is None else own[:rows].tobytes() for own in arrays), str(stock.info))
    if key not in _levels:
        if len(_levels) >= 8:
            _levels.clear()
        _levels[key] = level_of(_model()(stock, managed_since=since), since, 0)
    return _levels[key]


@dataclass(frozen=True)
class DefaultAdvice(Record):
    """`DefaultRule`, as the rule of a procedure. The fields are what a study may tune."""

    share: float = SHARE
    full: float = FULL

    def __call__(self, review: Review) -> Advice:
        stock, first = review.stock, review.year == review.first_year
        return DefaultRule(
            stock=stock,
            managed=Managed()
            if first
            else Managed(since=review.first_year, last_advice=review.last_advice),
            level=lambda since: _level(stock, since),
            interim=review.interim_catch,
            q_drift=stock.info.get("q_drift"),
            share=self.share,
            full=self.full,
        ).advice()

    def conditions(self) -> list[Condition]:
        """What decides its advice besides its fields."""
        own = Condition("the default advice", DEFAULT_REVISION, ours=True)
        return [own, *conditions_of(_model().__name__, None)]


def default_procedure() -> Procedure:
    """The procedure whose advice `assess` gives, with an index or none.

    It fits only to set its level, so it is quick. Advice that is withheld counts as a failure.
    """
    return Procedure("default", DefaultAdvice())
