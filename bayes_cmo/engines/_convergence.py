"""Whether a run of NUTS can be believed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.engines._mixing import bulk_ess, r_hat

MAX_R_HAT = 1.02
MAX_DIVERGENT_SHARE = 0.005


@dataclass(frozen=True)
class Convergence:
    """The worst rank-normalised R-hat and bulk ESS over some quantities, and the divergences."""

    r_hat: float
    ess: float
    divergent_share: float

    @classmethod
    def of(cls, quantities: Mapping[str, Array], divergent_share: float) -> "Convergence":
        """Measure quantities laid out by chain and draw. Those that never vary are passed over."""
        varying = np.array([values for values in quantities.values() if np.ptp(values) > 0])
        if not len(varying):
            return cls(np.inf, 0.0, divergent_share)
        with np.errstate(all="ignore"):
            worst, least = [r_hat(own) for own in varying], [bulk_ess(own) for own in varying]
        return cls(
            float(np.nan_to_num(worst, nan=np.inf).max()),
            float(np.nan_to_num(least).min()),
            divergent_share,
        )

    @property
    def clean(self) -> bool:
        """R-hat under 1.02, and under 0.5% of transitions divergent."""
        return self.r_hat < MAX_R_HAT and self.divergent_share < MAX_DIVERGENT_SHARE

    def warnings(self) -> list[str]:
        """What is wrong, and what to do about it."""
        found = []
        if self.r_hat >= MAX_R_HAT:
            found.append(
                f"The sampler has not converged: its chains disagree (R-hat {self.r_hat:.3f}, "
                f"which should be under {MAX_R_HAT}). Do not use this fit for advice. The data may "
                "support two different stories; ask for more draws, or use better-founded priors."
            )
        if self.divergent_share >= MAX_DIVERGENT_SHARE:
            found.append(
                f"The sampler has not converged: {self.divergent_share:.1%} of its steps diverged, "
                "so it may have missed part of the posterior, usually stocks near collapse. Raise "
                "target_accept, or check the result with another model."
            )
        return found
