"""Management procedures: an estimator, if any, and a rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

from bayes_cmo import advice
from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.fingerprint import SCHEME, fingerprint
from bayes_cmo._runtime.journal import Condition
from bayes_cmo._runtime.records import Record
from bayes_cmo.advice import Advice, State
from bayes_cmo.data import Stock
from bayes_cmo.models import OCOM, Calibrated, CatchMSY, ProductionModel
from bayes_cmo.priors import WIDE_START
from bayes_cmo.results import Fit
from bayes_cmo.simulation._study import Estimator, estimator_conditions


@dataclass(frozen=True)
class Review:
    """What a rule has to go on at an assessment.

    Attributes
    ----------
    stock, fit
        The data, and the procedure's fit to them if it has an estimator.
    year, first_year
        The first year that the advice is for, and the first that was ever managed.
    last_advice
        The advice now in force, or at the first assessment the last catch.
    interim_catch
        The catch that is assumed in each year between the data and `year`.
    """

    stock: Stock
    fit: Fit | None
    year: int
    first_year: int
    last_advice: float
    interim_catch: tuple[float, ...]
    _truth: State | None = None

    @cached_property
    def state(self) -> State:
        """The fit's draws at the start of `year`."""
        if self.fit is not None:
            return advice.state_for_advice(self.fit, interim_catch=self.interim_catch)
        if self._truth is None:
            raise InputError("This rule needs the state of the stock, so give it an estimator.")
        return self._truth


@dataclass(frozen=True)
class Procedure:
    """Any rule, with any estimator.

    Parameters
    ----------
    rule
        A function from a `Review` to a catch or an `Advice`. To go to other processes it must be
        defined at the top of a module. A run resumes only if its code, and the values that it
        uses, are as they were.
    estimator
        What to fit at each assessment: an `Estimator`, None for a rule that needs no fit, or
        ``"truth"`` for perfect information. M comes with the data, so a model's defaults use it.
    """

    name: str
    rule: Callable[[Review], float | Advice]
    estimator: Estimator | str | None = None

    def __post_init__(self) -> None:
        if not callable(self.rule):
            raise InputError(f"The rule of {self.name} must be a function of a Review.")
        if not (isinstance(self.estimator, Estimator) or self.estimator in (None, "truth")):
            raise InputError(f"The estimator of {self.name} must be an Estimator, None or 'truth'.")


def described(procedure: Procedure) -> list[Any]:
    """What a saved run keeps of a procedure."""
    rule = procedure.rule
    name = getattr(rule, "__qualname__", type(rule).__qualname__)
    return [procedure.name, rule if isinstance(rule, Record) else name, procedure.estimator]


#: Raise a rule's revision whenever the same data come to give other advice.
_REVISIONS = {"rb": 2, "ICESRule": 2}


def conditions(procedure: Procedure) -> list[Condition]:
    """What else decides a procedure's results."""
    rule, name = procedure.rule, f"the rule of {procedure.name!r}"
    kind = rule if isinstance(rule, FunctionType) else type(rule)
    if kind.__module__.startswith("bayes_cmo."):
        own = Condition(name, str(_REVISIONS.get(kind.__name__, 1)), ours=True, formerly="1")
    else:
        own = Condition(name, fingerprint(rule), scheme=SCHEME)
    estimator = procedure.estimator
    more: list[Condition] = (
        rule.conditions() if isinstance(rule, Record) and hasattr(rule, "conditions") else []
    )
    return [
        own,
        *more,
        *(estimator_conditions(estimator) if isinstance(estimator, Estimator) else ()),
    ]


@dataclass(frozen=True)
class ICESRule(Record):
    """`advice.ices_advice`, as the rule of a procedure."""

    percentile: float = 35
    most_change: float | tuple[float, float] | None = None
    each_draw: bool = False

    def __call__(self, review: Review) -> Advice:
        return advice.advise(
            review.state,
            review.stock.catch[-1],
            percentile=self.percentile,
            most_change=self.most_change,
            last_advice=review.last_advice,
            each_draw=self.each_draw,
        )


@dataclass(frozen=True)
class ShareOfCatch(Record):
    """Hold the catch at a share of its mean in the three years before management."""

    share: float

    def __call__(self, review: Review) -> float:
        before = review.stock.catch[review.stock.year < review.first_year]
        return self.share * float(before[-3:].mean())


def last_catch(review: Review) -> float:
    """Hold the catch that was last taken before management began."""
    return review.last_advice


def dcac(review: Review) -> float:
    """DCAC of the years before management, with a decline of 0.2 to 0.7 K."""
    past = review.stock.select(last_year=review.first_year - 1)
    return advice.dcac(past, M=past.info["M"], decline=(0.2, 0.7), draws=1000).loc["DCAC", "q50"]


def froese(review: Review) -> float:
    """Froese's closing rule, at the median of the draws."""
    return float(np.median(advice.froese_closing_rule()(review.state)))


def rb(review: Review) -> Advice:
    """ICES's rb rule, with the trigger that the first assessment's data gave."""
    values = advice.index_values(review.stock, None, 2)
    first = values.loc[: review.first_year - len(review.interim_catch) - 1]
    trigger = advice.TRIGGER_OVER_LOWEST * (first if len(first) else values[:1]).min()
    return advice.rb(review.stock, last_advice=review.last_advice, trigger=trigger)


def tier4(review: Review) -> Advice:
    """Tier 4, with the index's first ten years as the target."""
    first = int(review.stock.observations["year"].min())
    return advice.tier4(review.stock, target_years=(first, first + 9))


def standard_procedures(*, index: bool, draws: int = 300) -> list[Procedure]:
    """The usual procedures for a stock with or without an `index`, with `draws` in each fit."""
    size = {"draws": draws}
    calibrated = Estimator({}, Calibrated, options=size)
    found = [Procedure("last catch", last_catch), Procedure("DCAC", dcac)]
    if index:
        settings = {"process_error": True, "initial_b_k": WIDE_START}
        posterior = Estimator(
            {}, ProductionModel, settings, size | {"engine": "integrate", "tolerance": 0.02}
        )
        found += [
            Procedure("rb", rb),
            Procedure("Tier 4", tier4),
            Procedure("posterior, ICES 35", ICESRule(), posterior),
        ]
    else:
        found += [
            Procedure("OCOM, Froese", froese, Estimator({}, OCOM, options=size)),
            Procedure(
                "Catch-MSY, Froese",
                froese,
                Estimator({}, CatchMSY, options={"proposals": 10 * draws}),
            ),
        ]
    return found + [
        Procedure(f"calibrated, ICES {p}", ICESRule(p), calibrated) for p in (35, 20, 10)
    ]
