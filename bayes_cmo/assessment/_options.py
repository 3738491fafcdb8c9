"""The choices that decide an assessment's results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from bayes_cmo import priors
from bayes_cmo._runtime.errors import choice, number, whole
from bayes_cmo.advice import Managed
from bayes_cmo.data import Stock
from bayes_cmo.distributions import checked
from bayes_cmo.learned.calibration import load_calibration
from bayes_cmo.learned.fishery import load_priors
from bayes_cmo.terms import Piece

#: Each method, and its class of model.
METHODS = {
    "ocom": "OCOM",
    "ocom-calibrated": "OCOM",
    "catch-msy": "CatchMSY",
    "schaefer": "ProductionModel",
    "pella-tomlinson": "ProductionModel",
    "state-space": "ProductionModel",
    "calibrated": "Calibrated",
    "fishery": "FisheryModel",
}
DRAWS = 1600
RULES = ("default", "ices", "draw-by-draw")
ENGINES = ("auto", "integrate", "nuts")


@dataclass(frozen=True)
class Options:
    """The keywords of `assess` that decide its results."""

    m: float | None = None
    resilience: str | None = None
    taxon: str | None = None
    final_b_k: tuple[float, float] | None = None
    methods: Sequence[str] | None = None
    draws: int | None = None
    seed: int = 0
    peels: int = 0
    limit: float = 0.2
    risk: float = 0.1
    years: int = 10
    initial_b_k: tuple[float, float] | None = None
    engine: str | None = None
    calibration: str | None = None
    species: str | None = None
    evidence: Sequence[Piece] | None = None
    interim_catch: float | None = None
    q_drift: float | None = None
    region: str | None = None
    managed_since: int | None = None
    last_advice: float | None = None
    rule: str | None = None

    def __post_init__(self) -> None:
        whole("seed", self.seed, least=0)
        whole("peels", self.peels, least=0, most=50)
        whole("years", self.years, most=100)
        whole("draws", 100 if self.draws is None else self.draws, least=100, most=10**6)
        number("limit", self.limit, above=0, most=1)
        number("risk", self.risk, above=0, most=0.999)
        priors.r_from_mortality(1 if self.m is None else self.m, taxon=self.taxon or "teleost")
        priors.r_from_resilience(self.resilience or "low")
        for name in ("initial_b_k", "final_b_k"):
            span = getattr(self, name)
            if span is not None:
                object.__setattr__(self, name, checked(span, name, most=1).support)
        if self.engine is not None:
            object.__setattr__(self, "engine", choice("engine", self.engine, ENGINES))
        if self.calibration is not None:
            object.__setattr__(self, "calibration", os.fspath(self.calibration))
            load_calibration(self.calibration)
        object.__setattr__(self, "region", load_priors(self.calibration).region(self.region))
        managed = Managed(since=self.managed_since, last_advice=self.last_advice)
        object.__setattr__(self, "managed_since", managed.since)
        if self.rule is not None:
            object.__setattr__(self, "rule", choice("rule", self.rule, RULES))
        if self.evidence is not None:
            pieces = [self.evidence] if isinstance(self.evidence, Piece) else self.evidence
            object.__setattr__(self, "evidence", tuple(pieces) or None)
        number("interim_catch", self.interim_catch or 0, least=0)
        number("q_drift", self.q_drift or 0, above=-0.5, most=0.5)
        if self.methods is not None:
            names = [self.methods] if isinstance(self.methods, str) else self.methods
            object.__setattr__(
                self, "methods", [choice("A method", name, METHODS) for name in names]
            )

    def managed(self, stock: Stock) -> Managed:
        """How a stock has been managed, as these options or else its own facts say."""
        since, last = (
            stock.info.get(name) if getattr(self, name) is None else getattr(self, name)
            for name in ("managed_since", "last_advice")
        )
        found = Managed(since=since, last_advice=last)
        found.check(stock)
        return found

    def as_keywords(self) -> dict[str, Any]:
        """The options by name."""
        return {own.name: getattr(self, own.name) for own in fields(self)}
