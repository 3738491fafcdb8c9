"""What every prior can do, and its restriction to a range."""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from scipy import special

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.records import Record
from bayes_cmo._runtime.types import Array, Seed
from bayes_cmo.distributions._density import Term, log_density, pack


@dataclass(frozen=True, repr=False)
class Prior(Record, ABC):
    """A distribution for one quantity, as immutable data.

    Attributes
    ----------
    source
        Where the prior came from, in words.
    """

    source: str = field(default="", kw_only=True, compare=False)
    #: For a prior made from a catch history: the rule's name and options, as JSON, so that it
    #: can be made again from other catches.
    _catch_rule: str = field(default="", kw_only=True, compare=False)

    #: Why the prior may mislead. A model that uses it repeats these as warnings.
    _cautions: tuple[str, ...] = field(default=(), kw_only=True, compare=False)
    #: True of a prior on r that is really one on F_MSY, doubled as Schaefer's model has it.
    _schaefer: bool = field(default=False, kw_only=True, compare=False)

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and greatest values that the prior allows."""

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _ppf(self, q: Array) -> Array: ...

    @abstractmethod
    def _terms(self) -> list[Term]: ...

    @property
    def _drawable(self) -> bool:
        """False for a prior so vague that its draws overflow, or that is improper."""
        return True

    def cdf(self, x: Any) -> Any:
        """The probability of a value at or below `x`."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.clip(self._cdf(np.clip(np.asarray(x, float), *self.support)), 0, 1)[()]

    def ppf(self, q: Any) -> Any:
        """The quantiles at the probabilities `q`."""
        q = np.asarray(q, float)
        if not ((q >= 0) & (q <= 1)).all():
            raise InputError("Quantiles need probabilities from 0 to 1.")
        with np.errstate(divide="ignore", over="ignore"):
            return np.clip(self._ppf(q), *self.support)[()]

    def logpdf(self, x: Any) -> Any:
        """The log density at `x`."""
        return log_density(floats(x).ravel(), self._packed[None])[0].reshape(np.shape(x))[()]

    def pdf(self, x: Any) -> Any:
        """The density at `x`."""
        return np.exp(self.logpdf(x))

    def sample(self, size: int | tuple[int, ...] = 1, *, seed: Seed = None) -> Array:
        """Random draws."""
        return self.ppf(np.random.default_rng(seed).random(size))

    def median(self) -> float:
        """The median."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The mean, by quadrature."""
        values, weights = self._quadrature()
        return float(weights @ values)

    def std(self) -> float:
        """The standard deviation, by quadrature."""
        values, weights = self._quadrature()
        return math.sqrt(weights @ (values - weights @ values) ** 2)

    def truncate(self, lower: float = -math.inf, upper: float = math.inf) -> "Prior":
        """This prior, restricted to a range."""
        if lower <= self.support[0] and upper >= self.support[1]:
            return self
        return self._passed_to(Truncated(self, lower, upper))

    def _passed_to[T: Prior](self, other: T) -> T:
        """`other`, with what is known of where this prior came from."""
        return dataclasses.replace(
            other, source=self.source, _cautions=self._cautions, _schaefer=self._schaefer
        )

    def _quadrature(self) -> tuple[Array, Array]:
        scores = np.linspace(-7.5, 7.5, 3001)
        weights = np.exp(-0.5 * scores**2)
        return self.ppf(special.ndtr(scores)), weights / weights.sum()

    @cached_property
    def _packed(self) -> Array:
        return pack(self._terms())

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        names = [f.name for f in dataclasses.fields(self) if not f.kw_only]
        arguments = ", ".join(f"{name}={getattr(self, name):.5g}" for name in names)
        return f"{type(self).__name__}({arguments})"

    def __str__(self) -> str:
        return f"{self!r}  [{self.source}]" if self.source else repr(self)

    def _repr_html_(self) -> str:
        parts = [f"<code>{escape(repr(self))}</code>", escape(self.source)]
        if self._drawable:
            parts.append("median {1:.3g}, 95% from {0:.3g} to {2:.3g}".format(*self.ppf(_SPREAD)))
        return "<br>".join(filter(None, parts))


_SPREAD = (0.025, 0.5, 0.975)


@dataclass(frozen=True, repr=False)
class Truncated(Prior):
    """A prior restricted to a range. Make one with `Prior.truncate`."""

    prior: Prior
    lower: float
    upper: float

    def __post_init__(self) -> None:
        low, high = self.prior.support
        self._set(lower=float(max(self.lower, low)), upper=float(min(self.upper, high)))
        if not (self.lower < self.upper and self._mass > 1e-12):
            raise InputError(
                f"{self.prior!r} has no probability left between {self.lower:g} and {self.upper:g}."
            )

    @cached_property
    def _below(self) -> float:
        return float(self.prior.cdf(self.lower))

    @cached_property
    def _mass(self) -> float:
        return float(self.prior.cdf(self.upper)) - self._below

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def _drawable(self) -> bool:
        return self.prior._drawable or math.isfinite(self.upper)

    def _cdf(self, x: Array) -> Array:
        return (self.prior.cdf(x) - self._below) / self._mass

    def _ppf(self, q: Array) -> Array:
        return self.prior.ppf(np.minimum(self._below + q * self._mass, 1))

    def _terms(self) -> list[Term]:
        return [
            dataclasses.replace(
                term,
                constant=term.constant - math.log(self._mass),
                lower=max(term.lower, self.lower),
                upper=min(term.upper, self.upper),
            )
            for term in self.prior._terms()
        ]

    def __repr__(self) -> str:
        return f"{self.prior!r}.truncate({self.lower:.5g}, {self.upper:.5g})"


def drawable(prior: Prior) -> bool:
    """False for a prior so vague that its draws overflow, or that is improper."""
    return prior._drawable


def cautions(prior: Prior) -> tuple[str, ...]:
    """Why the prior may mislead."""
    return prior._cautions


def catch_rule(prior: Prior) -> str:
    """How a prior was made from a catch history, as JSON; or nothing, if it was not."""
    return prior._catch_rule


def assumes_schaefer(prior: Prior) -> bool:
    """Whether a prior on r was made from M, and so stands for one on F_MSY."""
    return prior._schaefer


def remarked(prior: Prior, source: str, more_cautions: tuple[str, ...]) -> Prior:
    """The prior with another source, and further reasons why it may mislead."""
    return dataclasses.replace(prior, source=source, _cautions=prior._cautions + more_cautions)


def status_from_catch(prior: Prior) -> bool:
    """Whether any part of `prior` came from a catch history."""
    parts = [prior.prior] if isinstance(prior, Truncated) else getattr(prior, "components", ())
    return bool(prior._catch_rule) or any(map(status_from_catch, parts))


def log_moments(prior: Prior) -> tuple[float, float]:
    """The mean and SD of the log of a prior."""
    logs = np.log(prior.ppf((np.arange(50) + 0.5) / 50))
    return float(logs.mean()), float(logs.std())
