"""What every term can do. Each method does nothing until a term says otherwise."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Prior, as_range
from bayes_cmo.results import Finding
from bayes_cmo.terms._guide import Guide
from bayes_cmo.terms._scope import Scope

LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class Prediction:
    """Some observations, and the normal distribution, or Student's t, that the model gives them.

    `coords` label the observations, which lie along the dimension `dim`.
    """

    name: str
    dim: str
    observed: Array
    expected: Tensor
    variance: Tensor
    degrees: float | None = None
    coords: Mapping[str, Array] = field(default_factory=dict)

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions of `observed`."""
        return (self.dim,)

    def replicated(self, rng: np.random.Generator) -> Array:
        """New observations, from arrays of draws."""
        shape, degrees = self.expected.shape, self.degrees
        noise = rng.standard_normal(shape) if degrees is None else rng.standard_t(degrees, shape)
        return self.expected + noise * np.sqrt(self.variance)

    def log_density(self, s: Scope) -> Tensor:
        """The log likelihood of each observation."""
        error = s.column(f"{self.name}_observed", self.observed) - self.expected
        if self.degrees is None:
            return normal_density(error, self.variance, s.xp)
        constant = _student_constant(self.degrees)
        degrees = s.data(f"{self.name}_degrees", float(self.degrees))
        tails = (degrees + 1) / 2 * s.xp.log1p(error**2 / self.variance / degrees)
        return s.data(f"{self.name}_constant", constant) - 0.5 * s.xp.log(self.variance) - tails


@dataclass(frozen=True, kw_only=True)
class LogLinear:
    """A normal observation of a sum of logs: of B/K, by position, of K and of F_MSY."""

    b_k: Mapping[int, float]
    K: float = 0.0
    F_MSY: float = 0.0
    value: float
    sd: float


def student_density(error: Tensor, variance: Tensor, degrees: float, xp: Any) -> Tensor:
    """The log density of Student's t, whose squared scale is `variance`."""
    tails = (degrees + 1) / 2 * xp.log1p(error**2 / variance / degrees)
    return _student_constant(degrees) - 0.5 * xp.log(variance) - tails


def _student_constant(degrees: float) -> float:
    half = degrees / 2
    return math.lgamma(half + 0.5) - math.lgamma(half) - math.log(degrees * math.pi) / 2


def normal_density(error: Tensor, variance: Tensor, xp: Any) -> Tensor:
    """The log density of a normal error."""
    return -0.5 * (error**2 / variance + xp.log(variance) + LOG_2PI)


@dataclass(frozen=True, eq=False)
class Term:
    """One part of a model.

    Its positional fields are its settings, checked and with defaults resolved, under the names of
    the model's arguments. `notes` are doubts about them, which every fit repeats.
    """

    notes: tuple[Finding, ...] = field(default=(), kw_only=True)

    @property
    def active(self) -> bool:
        """False if the settings switch the term off."""
        return True

    @property
    def observes(self) -> bool:
        """Whether the term has observations, and so makes the result a posterior."""
        return False

    @property
    def has_states(self) -> bool:
        """Whether the term makes yearly B/K a state to estimate. It must then `centre`."""
        return False

    @property
    def shapes_history(self) -> bool:
        """Whether a history with a given end is drawn from the term, and not just weighed by it."""
        return self.has_states

    @property
    def obstacle(self) -> str | None:
        """Why the integrating engine cannot take the term, if it cannot."""
        return None

    @property
    def settings(self) -> dict[str, Any]:
        """What a fit saves, to build the term again."""
        return {own.name: getattr(self, own.name) for own in fields(self) if not own.kw_only}

    @property
    def priors(self) -> Mapping[str, Prior | Mapping[str, Prior]]:
        """Each parameter's prior, or its priors by series."""
        return {name: value for name, value in self.settings.items() if isinstance(value, Prior)}

    @property
    def implied_priors(self) -> Mapping[str, Prior]:
        """The priors that its own amount to for other quantities. They are only shown."""
        return {}

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        """The term with any of these priors that are its own."""
        own: dict[str, Any] = {name: priors[name] for name in self.priors if name in priors}
        return replace(self, **own) if own else self

    def cut(self, stock: Stock) -> dict[str, Any]:
        """The settings that must change for `stock`, which has lost some last years or indices."""
        return {}

    def act(self, s: Scope) -> None:
        """Change the inputs of the dynamics."""

    def centre(self, s: Scope) -> None:
        """Make `s.b_k` from coordinates of its own, in a centred scope."""

    def weigh(self, s: Scope) -> None:
        """Favour some trajectories, before any observation. The factor must not exceed 1."""

    def predict(self, s: Scope) -> Prediction | None:
        """The observations as a paper would state them, with every parameter explicit."""
        return None

    def observe(self, s: Scope) -> None:
        """Weigh by the likelihood, less any parameters that the term can integrate out."""
        seen = self.predict(s)
        if seen is not None:
            s.likelihood(seen)

    # The rest are only called with arrays.

    def sketch(self, s: Scope, guide: Guide) -> None:
        """Add its noise or its observations to the guide. `s` has K, and no trajectory yet."""

    def forecast(self, s: Scope) -> dict[str, float]:
        """The median of each of its series in the year after the last catch, were that to go on.

        A series is taken at its latest time of year.
        """
        return {}

    def conflicts(self, replayed: Callable[[], Scope]) -> list[Finding]:
        """Those of its observations that the answer, which can be `replayed`, has overruled."""
        return []

    def log_linear(self) -> list[LogLinear]:
        """Observations that are roughly what it weighs or observes, for a sampler to aim by."""
        return []

    def explicit(self) -> Self:
        """The term with every parameter that `sketch` needs left in, and not integrated out."""
        return self

    def pointwise(self) -> Self:
        """The term with nothing integrated out, so that each observation has its own density."""
        return self

    def complete(self, s: Scope, rng: np.random.Generator) -> dict[str, Array]:
        """Draws of whatever `observe` integrated out, given the rest."""
        return {}

    def best(self, s: Scope) -> dict[str, Array]:
        """The likeliest values of whatever `observe` integrated out."""
        return {}

    def plausible(self, s: Scope) -> dict[str, Array]:
        """Values of the parameters of `predict` for a sampler to start from."""
        return {}

    def without_priors(self) -> Self:
        """The term for maximum likelihood, with its priors as mere ranges."""
        from_priors = {name: p for name, p in self.priors.items() if isinstance(p, Prior)}
        return self.with_priors({name: as_range(prior) for name, prior in from_priors.items()})

    def log_prior(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """What to add to a parameter's log prior density, where that depends on other values."""
        return {}
