"""The choices that decide an assessment's results."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayes_cmo import priors
from bayes_cmo._errors import choice, number, whole
from bayes_cmo.priors import checked

METHODS = ("ocom", "ocom-calibrated", "catch-msy", "schaefer", "pella-tomlinson", "state-space")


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

    def __post_init__(self) -> None:
        whole("seed", self.seed, least=0)
        whole("peels", self.peels, least=0, most=50)
        whole("years", self.years, most=100)
        whole("draws", 100 if self.draws is None else self.draws, least=100, most=10**6)
        number("limit", self.limit, above=0, most=1)
        number("risk", self.risk, above=0, most=0.999)
        priors.r_from_mortality(1 if self.m is None else self.m, taxon=self.taxon or "teleost")
        priors.r_from_resilience(self.resilience or "low")
        if self.final_b_k is not None:
            object.__setattr__(
                self, "final_b_k", checked(self.final_b_k, "final_b_k", most=1).support
            )
        if self.methods is not None:
            names = [self.methods] if isinstance(self.methods, str) else self.methods
            object.__setattr__(
                self, "methods", [choice("A method", name, METHODS) for name in names]
            )
