"""B/K in the first year."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bayes_cmo._runtime.errors import number
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Prior, PriorLike, Uniform, b_k_setting
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class Start(Term):
    """Initial B/K follows its prior, or in Catch-MSY is any of a grid of `levels`."""

    initial_b_k: Prior
    levels: Array | None = field(default=None, kw_only=True)

    @classmethod
    def of(
        cls,
        stock: Stock,
        given: PriorLike,
        default: Callable[[], PriorLike],
        *,
        most: float = np.inf,
        step: float = 0.0,
    ) -> "Start":
        """The term for a model's setting. A `step` lays a grid over a uniform prior."""
        prior = b_k_setting(stock, "initial_b_k", given, default, most=most)
        if not number("start_step", step, least=0) or not isinstance(prior, Uniform):
            return cls(prior)
        number("start_step", step, least=0.001)
        levels = prior.lower + step * np.arange(int((prior.upper - prior.lower) / step + 1e-9) + 1)
        levels = levels[levels > 0] if len(levels) > 1 else levels
        return cls(prior, levels=np.clip(levels, 1e-6, prior.upper))

    def variable(self, s: Scope) -> Tensor:
        """Initial B/K."""
        if self.levels is None:
            return s.parameter("initial_b_k", self.initial_b_k)
        position = s.parameter("start_level", Uniform(0, len(self.levels)), shown=False)
        return s.record("initial_b_k", s.choose(self.levels, "start_levels", position))
