"""What a model is made of, found by running its terms once without PyMC."""

from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Prior, constrain, packed, supports
from bayes_cmo.engines._arrays import Arrays, is_fixed, listed
from bayes_cmo.terms import Priors


def prior_data(name: str, prior: Priors) -> dict[str, Array]:
    """A parameter's prior as arrays: its value if fixed, or else its density and bounds."""
    each = listed(prior)
    shape = () if isinstance(prior, Prior) else (len(each),)
    if is_fixed(prior):
        return {f"{name}_fixed": np.reshape([one.median() for one in each], shape)}
    lower, scale = (bound.reshape(shape) for bound in supports(each))
    table = packed(each).reshape(*shape, -1)
    return {f"{name}_prior": table, f"{name}_lower": lower, f"{name}_scale": scale}


def dynamics_data(low_biomass: float, ceiling: float, fixed_shape: bool) -> Array:
    """The constants of the dynamics, as the Ops take them."""
    return np.array([low_biomass, ceiling, fixed_shape], float)


class Layout(Arrays):
    """A scope that notes what is asked of it.

    Attributes
    ----------
    arrays
        Everything that depends on the stock or on a prior.
    free
        The prior of each parameter that varies.
    noises
        The length of each vector of noise.
    factors
        The names of the factors of the density. With the other names, they identify its graph.
    """

    def __init__(self, *, centred: bool) -> None:
        super().__init__(1)
        self.centred, self.arrays = centred, dict[str, Array]()
        self.free, self.noises, self.factors = dict[str, Priors](), dict[str, int](), list[str]()
        self.flats: list[str] = []

    def data(self, name: str, values: Any) -> Any:
        self.arrays[name] = np.array(values)
        return values

    def _values(self, name: str, prior: Priors) -> Array:
        self.arrays |= prior_data(name, prior)
        if is_fixed(prior):
            return super()._values(name, prior)
        self.free[name] = prior
        return constrain(0.0, *supports(listed(prior)))[:, None]

    def noise(self, name: str, like: Array) -> Array:
        self.noises[name] = len(like)
        return super().noise(name, like)

    def flat(self, name: str, start: Array) -> Array:
        self.flats.append(name)
        return super().flat(name, start)

    def log_density(self, name: str, prior: Priors, x: Array) -> Array:
        self.data(name, packed(listed(prior)))
        return super().log_density(name, prior, x)

    def weigh(self, name: str, log_factor: Array) -> None:
        self.factors.append(name)

    def require(self, name: str, lower: Array, upper: Array, least: Array) -> None:
        self.arrays |= {f"{name}_lower": lower, f"{name}_upper": upper, f"{name}_least": least}

    def populate(self, low_biomass: float, ceiling: float, fixed_shape: bool) -> None:
        self.data("dynamics", dynamics_data(low_biomass, ceiling, fixed_shape))
        super().populate(low_biomass, ceiling, fixed_shape)

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        """The shape of each recorded quantity in one draw."""
        recorded = self.sample.values | self.sample.by_year
        return {name: values.shape[:-1] for name, values in recorded.items()}
