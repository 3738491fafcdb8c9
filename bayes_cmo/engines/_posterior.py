"""What an engine returns."""

from dataclasses import dataclass, field
from typing import Any

from bayes_cmo._runtime.types import Array
from bayes_cmo.results import Finding, Sample

#: Below this many effective draws, a 95% interval moves visibly from seed to seed.
FEW_DRAWS = 400


@dataclass(frozen=True)
class Posterior:
    """Equally weighted draws, chain after chain, and what the engine has to say of them."""

    sample: Sample
    details: dict[str, Any]
    statistics: dict[str, Array]
    chains: int = 1
    findings: list[Finding] = field(default_factory=list)
