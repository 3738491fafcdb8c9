"""How large the stock is: a prior on K or MSY, on final B/K, or on both."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology.dynamics import weights_on
from bayes_cmo.data import Stock, year_setting
from bayes_cmo.distributions import Fixed, LogUniform, Prior, checked, status_from_catch
from bayes_cmo.terms._growth import Growth
from bayes_cmo.terms._guide import Guide, Sighting
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class Size(Term):
    """With no prior on K, it is solved for within `K_range`, to give final B/K (as in OCOM).

    With priors on both, the density of final B/K weights the draws (as in Catch-MSY). A
    prior on `MSY` takes the place of one on K, which then follows from it and from `growth`.
    """

    K: Prior | None
    final_b_k: Prior | None
    final_year: int
    K_range: tuple[float, float] | None
    MSY: Prior | None = None
    _: KW_ONLY
    stock: Stock
    growth: Growth | None = None
    #: Whether it pays a sampler to solve for K.
    by_level: bool = True

    @classmethod
    def of(
        cls,
        stock: Stock,
        *,
        K: Prior | None = None,
        final_b_k: Prior | None,
        final_year: int | None,
        K_range: tuple[float, float] | None = None,
        MSY: Prior | None = None,
        growth: Growth | None = None,
    ) -> "Size":
        """The term for checked priors. K_range is 1 to 200 times the largest catch (Zhou 2018)."""
        year = year_setting(stock, "final_year", final_year, int(stock.year[-1]))
        if K is not None and MSY is not None:
            raise InputError("MSY takes the place of K, so give only one of them.")
        if K is not None or MSY is not None:
            if K_range is not None:
                raise InputError(
                    "K_range bounds the solve for K: give final_b_k with it, and no K."
                )
            if isinstance(final_b_k, Fixed):
                raise InputError(
                    "With a prior on K, final_b_k must be a range; to fix it, use OCOM."
                )
            return cls(K, final_b_k, year, None, MSY, stock=stock, growth=growth)
        largest = float(stock.catch.max())
        span = (largest, 200 * largest) if K_range is None else K_range
        if np.shape(span) != (2,):
            raise InputError(f"K_range must be a (low, high) pair, not {span!r}.")
        low, high = checked(tuple(span), "K").support
        if not 0 < low < high:
            raise InputError(f"K_range must have 0 < low < high, not {span!r}.")
        return cls(None, final_b_k, year, (low, high), stock=stock)

    @property
    def solved(self) -> bool:
        """Whether K follows from final B/K."""
        return self.K_range is not None

    @property
    def final(self) -> int:
        """The position of the year of final B/K."""
        return self.final_year - int(self.stock.year[0])

    @cached_property
    def final_weights(self) -> Array:
        """The weights that make a trajectory's level its final B/K."""
        return weights_on(self.final)

    @cached_property
    def _on_K(self) -> Prior:
        """K's prior, or where K is solved for, a stand-in over its range."""
        return self.K or LogUniform(*self.K_range or ())

    @cached_property
    def bracket(self) -> Array:
        """The range of u = 1/K. No stock survives a catch of 20 times its K."""
        low, high = (0, np.inf) if self.MSY else self._on_K.support
        return np.array([1 / high, 1 / max(low, min(self.stock.catch.max(), high) / 20)])

    @property
    def can_solve(self) -> bool:
        """Whether a sampler may explore a trajectory's level in place of K."""
        return self.by_level and not isinstance(self.K or self.MSY, Fixed)

    def cut(self, stock: Stock) -> dict[str, Any]:
        lost = int(self.stock.year[-1] - stock.year[-1])
        changes: dict[str, Any] = {"final_year": self.final_year - lost}
        if lost and self.final_b_k is not None and not status_from_catch(self.final_b_k):
            changes["final_b_k"] = None  # it was a belief about a year that has been cut
        return changes

    def _yield(self, s: Scope) -> Tensor:
        """MSY over K."""
        assert self.growth is not None
        return s.r * self.growth.per_unit(s, s.p)["MSY"]

    def variable(self, s: Scope) -> Tensor:
        """K as a parameter, or as what MSY makes it."""
        if self.MSY is None:
            return s.parameter("K", self._on_K)
        return s.record("K", s.parameter("MSY", self.MSY) / self._yield(s))

    def ends(self, s: Scope) -> tuple[Tensor, Tensor]:
        """The least and the greatest 1/K that the prior allows, given r and p."""
        bracket = s.data("bracket", self.bracket)
        if self.MSY is None:
            return bracket[0], bracket[1]
        low, high = self.MSY.support
        inverse = s.data("inverse_MSY", 1 / np.array([high, max(low, 1e-100)]))
        return inverse[0] * self._yield(s), s.xp.minimum(inverse[1] * self._yield(s), bracket[1])

    def weigh_K(self, s: Scope, K: Tensor) -> None:
        """Apply the prior to a K that was solved for."""
        if self.MSY is None:
            return s.weigh("K_log_prior", s.log_density("stated_K", self._on_K, K))
        MSY = s.record("MSY", K * self._yield(s))
        return s.weigh(
            "K_log_prior", s.log_density("stated_MSY", self.MSY, MSY) + s.xp.log(MSY / K)
        )

    def sketch(self, s: Scope, guide: Guide) -> None:
        if self.final_b_k is not None:
            low, high = np.log(self.final_b_k.ppf([0.05, 0.95]))
            seen = np.array([[[(low + high) / 2]], [[((high - low) / 2.5) ** 2]]])
            guide.sightings.append(Sighting(np.array([self.final]), *seen))

    def reach(self, s: Scope, final_b_k: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The K that gives final B/K, B/K by year, and with arrays the count of such K."""
        weights, bracket = (
            s.data("level_weights", self.final_weights),
            s.data("bracket", self.bracket),
        )
        return s.population.reach(final_b_k, weights, bracket)

    def weigh_final(self, s: Scope, final_b_k: Tensor) -> None:
        """Apply any prior on final B/K to a value that was not drawn from it."""
        if self.final_b_k is not None and not isinstance(self.final_b_k, Fixed):
            s.weigh("ends_in_range", s.log_density("stated_final_b_k", self.final_b_k, final_b_k))

    def chance(self, final_b_k: Array) -> Array:
        """The chance of accepting each value: its density over the greatest."""
        if self.final_b_k is None or self.solved:
            return np.ones(len(final_b_k))
        return self.final_b_k.pdf(final_b_k) / self._peak

    @cached_property
    def _peak(self) -> float:
        assert self.final_b_k is not None
        return float(
            self.final_b_k.pdf(self.final_b_k.ppf(np.linspace(1e-4, 1 - 1e-4, 2001))).max()
        )
