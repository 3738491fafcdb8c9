"""JABBA's soft bounds on B/K."""

from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.errors import InputError
from bayes_cmo.distributions import SOFT_BOUND_WEIGHT, LogUniform
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class SoftBounds(Term):
    """A penalty on the squared log distance of B/K outside its bounds, in each catch year."""

    b_k_bounds: tuple[float, float] | None

    @classmethod
    def of(cls, bounds: tuple[float, float] | None, *, process_error: bool) -> "SoftBounds":
        """The term for a model's setting."""
        if bounds is not None and not process_error:
            raise InputError("b_k_bounds can only be used with process_error=True.")
        return cls(None if bounds is None else LogUniform(*bounds).support)

    @property
    def active(self) -> bool:
        return self.b_k_bounds is not None

    def weigh(self, s: Scope) -> None:
        assert self.b_k_bounds is not None
        bounds, log_b_k = s.data("log_b_k_bounds", np.log(self.b_k_bounds)), s.xp.log(s.b_k[:-1])
        beyond = s.xp.maximum(bounds[0] - log_b_k, 0) + s.xp.maximum(log_b_k - bounds[1], 0)
        s.weigh("soft_bounds", -SOFT_BOUND_WEIGHT * (beyond**2).sum(axis=0))
