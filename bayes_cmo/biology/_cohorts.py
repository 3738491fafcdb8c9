"""An age- and sex-structured stock, a year at a time, in any number of replicates."""

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology._life_history import LifeHistory, schedules
from bayes_cmo.biology.ages import advance_each, recruits


class Cohorts:
    """`count` replicates of an unfished stock whose selected biomass is `K`.

    Each year the eggs are counted and the catch is taken, then natural mortality acts, and the
    eggs' survivors enter as age 0 the next year. `numbers` is by replicate, sex and age.
    """

    def __init__(self, life_history: LifeHistory, K: Array | float, count: int = 1) -> None:
        self.ages = ages = schedules(life_history)
        self._selected = ages.weight * ages.selectivity
        self._unfished = K / (ages.per_recruit() * self._selected).sum() * np.ones(count)
        self.numbers = self._unfished[:, None, None] * ages.per_recruit()

    @property
    def biomass(self) -> Array:
        """The biomass that the gear selects."""
        return self.numbers.reshape(len(self.numbers), -1) @ self._selected.ravel()

    def advance(
        self, harvest: Array, luck: Array | float = 1.0, scale: Array | float = 1.0
    ) -> None:
        """Take this share of the biomass. `luck` multiplies recruitment, and `scale` its curve."""
        ages, numbers, ceiling = self.ages, self.numbers, self._unfished * scale
        eggs = numbers[:, 0] @ ages.eggs / (ceiling * ages.eggs_per_recruit)
        born, count = ceiling * recruits(eggs, ages.life.steepness) * luck, len(numbers)
        yearly = floats(harvest, (count,)), floats(born, (count,))
        fish = advance_each(floats(numbers).reshape(count, -1), ages.fates, ages.sexes, *yearly)
        self.numbers = fish.reshape(numbers.shape)


def lognormal_series(
    sd: Array | float, keep: Array | float, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Factors with a mean of 1 and this log SD, whose logs have the correlation `keep` by row."""
    logs = rng.standard_normal(shape)
    for year in range(1, len(logs)):
        logs[year] = keep * logs[year - 1] + np.sqrt(1 - np.square(keep)) * logs[year]
    return np.exp(sd * logs - np.square(sd) / 2)


def typical_life_history(
    M: float, steepness: float, *, M_k: float = 1.5, maturity: float = 0.66, selection: float = 1.0
) -> LifeHistory:
    """A fish of 100 cm that follows Beverton and Holt's invariants (Jensen 1996).

    It matures at the share `maturity` of that length, and is caught from `selection` times that.
    """
    return LifeHistory(
        max_age=int(np.clip(5 / M, 6, 70)),
        M=M,
        L_inf=100.0,
        k=M / M_k,
        t0=-0.1 / M,
        maturity_length=100 * maturity,
        steepness=steepness,
        selectivity_length=100 * maturity * selection,
    )
