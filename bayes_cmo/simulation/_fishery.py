"""A stock with a past, whose future is set by whoever manages it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, choice, number, whole
from bayes_cmo._runtime.records import Record
from bayes_cmo.biology import (
    LifeHistory,
    typical_life_history,
)
from bayes_cmo.data import Stock
from bayes_cmo.results import Fit, inherited

HISTORIES = ("levelled", "collapse", "developing", "late")

#: Each preset's life history, and the SD and autocorrelation of its recruitment.
PRESETS = {
    "small pelagic": (typical_life_history(0.7, 0.7, selection=0.85), 0.7, 0.4),
    "tuna": (typical_life_history(0.4, 0.8, maturity=0.6, selection=0.75), 0.4, 0.3),
    "groundfish": (typical_life_history(0.2, 0.75, maturity=0.55, selection=0.9), 0.55, 0.45),
    "rockfish": (typical_life_history(0.08, 0.6, M_k=0.8, maturity=0.7, selection=0.95), 0.55, 0.3),
    "shark": (LifeHistory.blue_shark(0.5), 0.2, 0.3),
}


@dataclass(frozen=True)
class Fishery(Record):
    """An age-structured operating model for a closed loop, and how it is observed.

    Parameters
    ----------
    labels
        They become columns of the results.
    b_bmsy
        B/B_MSY when management begins, or several values for each replicate to draw one from.
    catch
        The past catches by year, to which the stock's size is fitted. By default there are 40
        years of the effort that `history` names, as high as was needed to reach `b_bmsy`.
    history
        ``levelled``: effort rose and then levelled off. ``collapse``: it rose quickly, and was cut
        by 70% from ten years ago. ``developing``: it began 20 years ago, and is still rising.
        ``late``: as the first, but only the last 15 years were recorded.
    recruitment_sd, recruitment_autocorrelation
        Of the log of recruitment about Beverton and Holt's curve.
    shift
        A year of management, counted from 0, and a factor by which recruitment changes from then.
    index_years, index_sd
        How many of the past years have an index, or 0 for none ever; and the SD of its log.
    q_drift, hyperstability
        The yearly growth of its catchability, and the power of biomass that it follows. Below 1,
        it falls more slowly than the stock.
    catch_sd, implementation_sd, M_sd
        The log SDs of reported about true catch, of true about advised catch, and of the M that
        assessors believe about the true one.
    M_bias, overage, unreported
        The factor by which that M is too high; the share by which catches exceed the advice; and
        the share of the catch that goes unreported, which built up over the ten years before.
    index_interval
        The years between values of the index.
    """

    labels: Mapping[str, Any]
    life_history: LifeHistory
    b_bmsy: float | Sequence[float]
    _: KW_ONLY
    catch: Mapping[int, float] | None = None
    recruitment_sd: float = 0.5
    recruitment_autocorrelation: float = 0.4
    shift: tuple[int, float] | None = None
    index_years: int = 20
    index_sd: float = 0.2
    q_drift: float = 0.0
    hyperstability: float = 1.0
    catch_sd: float = 0.05
    implementation_sd: float = 0.1
    M_sd: float = 0.2
    history: str = "levelled"
    M_bias: float = 1.0
    overage: float = 0.0
    unreported: float = 0.0
    index_interval: int = 1

    def __post_init__(self) -> None:
        each = [number("b_bmsy", value, above=0) for value in np.ravel(self.b_bmsy)]
        object.__setattr__(self, "b_bmsy", tuple(each) if np.ndim(self.b_bmsy) else each[0])
        for name in ("recruitment_sd", "index_sd", "catch_sd", "implementation_sd", "M_sd"):
            number(name, getattr(self, name), least=0)
        number("recruitment_autocorrelation", self.recruitment_autocorrelation, least=0, most=0.99)
        number("q_drift", self.q_drift, above=-1)
        number("hyperstability", self.hyperstability, above=0)
        whole("index_years", self.index_years, least=0)
        whole("index_interval", self.index_interval)
        number("M_bias", self.M_bias, above=0)
        number("overage", self.overage, above=-1)
        number("unreported", self.unreported, least=0, most=0.95)
        object.__setattr__(self, "history", choice("history", self.history, HISTORIES))
        if self.catch is not None and self.history != "levelled":
            raise InputError("Give a fishery its past catch or a history, not both.")
        if self.shift is not None:
            whole("The shift's year", self.shift[0], least=0)
            number("The shift's factor", self.shift[1], above=0)
        if self.catch is not None:
            past = Stock(list(self.catch.keys()), [self.catch[y] for y in self.catch.keys()])  # noqa: SIM118
            object.__setattr__(
                self, "catch", dict(zip(past.year.tolist(), past.catch.tolist(), strict=True))
            )

    @classmethod
    def preset(cls, name: str, b_bmsy: float | Sequence[float] = 1.0, **settings: Any) -> "Fishery":
        """A ``small pelagic``, ``tuna``, ``groundfish``, ``rockfish`` or ``shark``.

        `settings` are any other arguments.
        """
        name = choice("The preset", name, PRESETS)
        life, sd, keep = PRESETS[name]
        usual: dict[str, Any] = {
            "labels": {"life_history": name},
            "recruitment_sd": sd,
            "recruitment_autocorrelation": keep,
        }
        return cls(life_history=life, b_bmsy=b_bmsy, **usual | settings)

    @classmethod
    def around(
        cls, fit: Fit, life_history: LifeHistory | None = None, **settings: Any
    ) -> "Fishery":
        """A fishery with a fit's catches, its doubt about status, and an index like its own.

        With no `life_history`, it has a typical one with about the fit's F_MSY.
        """
        inherited(fit)
        stock, values = fit.stock, fit.quantities()
        if life_history is None:
            M = float(np.clip(np.median(values["F_MSY"]) / 0.86, 0.03, 1.5))
            life_history = typical_life_history(M, 0.7, selection=0.8)
        usual = {
            "labels": {"stock": stock.name},
            "b_bmsy": np.clip(
                np.quantile(values["b_bmsy"], np.arange(0.01, 1, 0.02)), 0.05, 3
            ).tolist(),
            "catch": dict(zip(stock.year.tolist(), stock.catch.tolist(), strict=True)),
            "index_years": int(max(stock.index.count(), default=0)),
        }
        if "observed_data" in fit.idata.children and stock.has_index:
            longest = stock.index[stock.index.count().idxmax()].dropna()
            usual["index_sd"] = float(
                np.clip(np.log(longest).diff().diff().std() / 6**0.5, 0.1, 0.8)
            )
        return cls(life_history=life_history, **usual | settings)
