"""Choosing between integration and NUTS."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_cmo import engines
from bayes_cmo._runtime.errors import number, whole
from bayes_cmo.engines import Posterior, Problem
from bayes_cmo.results import Sample


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The arguments of `ProductionModel.fit`."""

    draws: int
    engine: str
    chains: int
    tune: int | None
    retries: int
    tolerance: float
    target_accept: float | None = None

    def posterior(
        self, problem: Problem, prior: Sample, rng: np.random.Generator
    ) -> tuple[Posterior | None, dict[str, Any]]:
        """The posterior if anything was observed, and why ``auto`` fell back if it did."""
        if not problem.observed:
            return None, {}
        details = {}
        if self.engine == "auto" and (reason := engines.obstacle(problem)):
            details["fallback"] = f"Integration cannot fit this model: {reason}."
        elif self.engine != "nuts":
            tolerance = number("tolerance", self.tolerance, above=0)
            found = engines.integration(problem, prior, rng, draws=self.draws, tolerance=tolerance)
            if self.engine != "auto" or not found.findings:
                return found, {}
            details["fallback"] = found.findings[0].message
        chains = whole("chains", self.chains, least=2, most=64)
        accept = 0.9 if self.target_accept is None else self.target_accept
        found = engines.nuts(
            problem,
            prior,
            rng,
            draws=whole("draws", self.draws, least=4 * chains),
            chains=chains,
            tune=None if self.tune is None else whole("tune", self.tune, least=20),
            target_accept=number("target_accept", accept, above=0, most=0.9999),
            retries=whole("retries", self.retries, least=0, most=3),
            checked=self.engine == "nuts",
        )
        return found, details
