"""Every procedure of the study. A name is its family, a colon, and the setting that is tuned."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_cmo import Calibrated, FisheryModel, advice
from bayes_cmo._runtime.records import Record
from bayes_cmo.data import index_arrays
from bayes_cmo.simulation import Estimator, ICESRule, Procedure, standard_procedures
from bayes_cmo.simulation._default import DefaultAdvice
from bayes_cmo.simulation._procedures import ShareOfCatch, rb, tier4

SHARES = (0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7)


@dataclass(frozen=True)
class SimpleIndexRule(Record):
    """A share of the mean catch times y min(1, y / trigger).

    y is the index's last two values over its mean, and both means are from before management.
    """

    share: float
    trigger: float

    def __call__(self, review):
        stock, values = review.stock, index_arrays(review.stock)[0][:-1, 0]
        seen = np.isfinite(values)
        before = seen & (stock.year < review.first_year)
        y = values[seen][-2:].mean() / values[before].mean()
        return self.share * stock.catch[before].mean() * y * min(1, y / self.trigger)


@dataclass(frozen=True)
class ScaledTier4(Record):
    share: float

    def __call__(self, review):
        return self.share * tier4(review).catch


@dataclass(frozen=True)
class ScaledRb(Record):
    """rb with another multiplier in place of 0.5."""

    multiplier: float

    def __call__(self, review):
        trigger = rb(review).trigger
        how = {"multiplier": self.multiplier, "last_advice": review.last_advice, "trigger": trigger}
        return advice.rfb(review.stock, f=1, **how)


BOUNDS = [
    Procedure("perfect information", ICESRule(), "truth"),
    Procedure("no fishing", ShareOfCatch(0.0)),
]


def quick(data):
    """Those that do not refit at every assessment."""
    if data == "catch alone":
        ours = [Procedure(f"default: {s}", DefaultAdvice(share=s)) for s in SHARES]
        return ours + [Procedure(f"share of the catch: {s}", ShareOfCatch(s)) for s in SHARES]
    return [
        *(Procedure(f"default: {b}", DefaultAdvice(full=b)) for b in (1.6, 1.9, 2.2, 2.5, 2.9)),
        *(Procedure(f"share of the catch: {s}", ShareOfCatch(s)) for s in (0.3, 0.4, 0.5, 0.6)),
        *(
            Procedure(f"simple index rule: {s}, {trigger}", SimpleIndexRule(s, trigger))
            for trigger in (1.0, 1.5)
            for s in (0.2, 0.3, 0.4, 0.55)
        ),
        *(Procedure(f"Tier 4: {s}", ScaledTier4(s)) for s in (0.1, 0.3, 1.0)),
        *(Procedure(f"rb: {m}", ScaledRb(m)) for m in (0.5, 1.0)),
    ]


def refitting(data):
    """Those that do. Release 2's default is the draw-by-draw rule at 20, on today's calibration."""
    size = {"draws": 300}
    calibrated = Estimator({}, Calibrated, options=size)
    fishery = Estimator({}, FisheryModel, options=size | {"engine": "fast"})
    found = [
        *(Procedure(f"release 2: {p}", ICESRule(p, each_draw=True), calibrated) for p in (20, 10)),
        *(Procedure(f"ICES on fishery: {p}", ICESRule(p), fishery) for p in (35, 15)),
    ]
    production = [p for p in standard_procedures(index=True) if p.name == "posterior, ICES 35"]
    return found + [
        replace(p, name="ICES on state-space: 35") for p in production if data != "catch alone"
    ]
