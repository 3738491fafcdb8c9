"""Priors with closed forms."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.types import Array, Seed
from bayes_cmo.distributions import _density
from bayes_cmo.distributions._base import Prior
from bayes_cmo.distributions._density import Term

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, repr=False)
class Fixed(Prior):
    """A value taken as known. A plain number in place of a prior means this."""

    value: float

    def __post_init__(self) -> None:
        self._set(value=number("A fixed value", self.value))

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def cdf(self, x: Any) -> Any:
        """0 below the value, and 1 from it on."""
        return self._cdf(np.asarray(x, float))[()]

    def _cdf(self, x: Array) -> Array:
        return np.asarray(x >= self.value, float)

    def _ppf(self, q: Array) -> Array:
        return np.full(q.shape, self.value)

    def _terms(self) -> list[Term]:
        return [Term(_density.POWER, 0, self.value, self.value, [0])]

    def __repr__(self) -> str:
        return f"Fixed({self.value:.5g})"


@dataclass(frozen=True, repr=False)
class _Range(Prior):
    lower: float
    upper: float

    def __post_init__(self) -> None:
        name = type(self).__name__
        self._set(
            lower=number(f"{name}'s lower bound", self.lower),
            upper=number(f"{name}'s upper bound", self.upper),
        )
        if self.lower >= self.upper:
            raise InputError(
                f"{name}'s lower bound, {self.lower:g}, must be below its upper bound, "
                f"{self.upper:g}. To fix a value, give one number."
            )

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.lower:.5g}, {self.upper:.5g})"


class Uniform(_Range):
    """Uniform from `lower` to `upper`. A pair of numbers in place of a prior means this."""

    def _cdf(self, x: Array) -> Array:
        return (x - self.lower) / (self.upper - self.lower)

    def _ppf(self, q: Array) -> Array:
        return self.lower + q * (self.upper - self.lower)

    def _terms(self) -> list[Term]:
        return [Term(_density.POWER, -math.log(self.upper - self.lower), *self.support, [0])]


class LogUniform(_Range):
    """Uniform in the logarithm, from `lower` to `upper` on the natural scale."""

    def __post_init__(self) -> None:
        super().__post_init__()
        number("LogUniform's lower bound", self.lower, above=0)

    @property
    def _width(self) -> float:
        return math.log(self.upper / self.lower)

    def _cdf(self, x: Array) -> Array:
        return np.log(x / self.lower) / self._width

    def _ppf(self, q: Array) -> Array:
        return self.lower * np.exp(q * self._width)

    def _terms(self) -> list[Term]:
        return [Term(_density.POWER, -math.log(self._width), *self.support, [-1])]


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """Normal with mean `mu` and SD `sigma`. For a positive quantity, add ``.truncate(0)``."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._set(mu=number("mu", self.mu), sigma=number("sigma", self.sigma, above=0))

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @cached_property
    def _halves(self) -> tuple[float, float, float]:
        """The mode, and the scales to its left and right."""
        return self.mu, self.sigma, self.sigma

    def _cdf(self, x: Array) -> Array:
        mode, left, right = self._halves
        below = 2 * left * special.ndtr((x - mode) / left) / (left + right)
        above = 2 * right * special.ndtr((mode - x) / right) / (left + right)
        return np.where(x < mode, below, 1 - above)

    def _ppf(self, q: Array) -> Array:
        mode, left, right = self._halves
        lower = q < left / (left + right)
        score = special.ndtri(np.where(lower, q / left, (1 - q) / right) * (left + right) / 2)
        return mode + np.where(lower, left, -right) * score

    def _terms(self) -> list[Term]:
        _, left, right = self._halves
        constant = -_LOG_ROOT_2PI - math.log((left + right) / 2)
        return [Term(_density.TWO_PIECE_NORMAL, constant, *self.support, self._halves)]


@dataclass(frozen=True, repr=False)
class SkewNormal(Normal):
    """Fernandez and Steel's skew normal, whose true mean and SD are `mu` and `sigma`.

    `xi` below 1 skews it to the left. It is R's ``fGarch::snorm``, not SciPy's ``skewnorm``.
    """

    xi: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(xi=number("xi", self.xi, above=0))

    @cached_property
    def _halves(self) -> tuple[float, float, float]:
        # Two half-normals of scales 1/xi and xi, joined at zero, then standardised.
        mean = math.sqrt(2 / math.pi) * (self.xi - 1 / self.xi)
        scale = self.sigma / math.sqrt(self.xi**2 + self.xi**-2 - 1 - mean**2)
        return self.mu - scale * mean, scale / self.xi, scale * self.xi


@dataclass(frozen=True, repr=False)
class _Positive(Prior):
    """A prior on (0, inf) whose parameters are all positive."""

    def __post_init__(self) -> None:
        for name in [field.name for field in fields(self) if not field.kw_only]:
            self._set(
                **{name: number(f"{type(self).__name__}'s {name}", getattr(self, name), above=0)}
            )

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf


@dataclass(frozen=True, repr=False)
class LogNormal(_Positive):
    """Lognormal whose median is `centre`, on the natural scale, and whose log has SD `sigma`."""

    centre: float
    sigma: float

    @classmethod
    def from_range(cls, lower: float, upper: float) -> "LogNormal":
        """The lognormal whose central 95% is this range."""
        width = LogUniform(lower, upper)._width
        return cls(math.sqrt(lower * upper), width / (2 * special.ndtri(0.975)))

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(np.log(x / self.centre) / self.sigma)

    def _ppf(self, q: Array) -> Array:
        return self.centre * np.exp(self.sigma * special.ndtri(q))

    def _terms(self) -> list[Term]:
        constant = -_LOG_ROOT_2PI - math.log(self.sigma)
        return [
            Term(_density.LOGNORMAL, constant, 0, math.inf, [math.log(self.centre), self.sigma])
        ]


@dataclass(frozen=True, repr=False)
class SplitLogNormal(_Positive):
    """Its log is two halves of normals that meet at `centre`, with the SDs `below` and `above`."""

    centre: float
    below: float
    above: float

    @classmethod
    def of(cls, mean: float, sd: float, skew: float, source: str) -> "SplitLogNormal":
        """The one whose log has this mean and SD, and whose `above` is `skew` times `below`."""
        below = sd / math.sqrt((1 - 2 / math.pi) * (skew - 1) ** 2 + skew)
        mode = mean - math.sqrt(2 / math.pi) * (skew - 1) * below
        return cls(math.exp(mode), below, skew * below, source=source)

    def _cdf(self, x: Array) -> Array:
        logs, both = np.log(x / self.centre), self.below + self.above
        low, high = special.ndtr(logs / self.below), special.ndtr(-logs / self.above)
        return np.where(logs < 0, 2 * self.below / both * low, 1 - 2 * self.above / both * high)

    def _ppf(self, q: Array) -> Array:
        both = self.below + self.above
        low = self.below * special.ndtri(np.minimum(q * both / self.below, 1) / 2)
        high = self.above * special.ndtri(np.minimum((1 - q) * both / self.above, 1) / 2)
        return self.centre * np.exp(low - high)

    def _terms(self) -> list[Term]:
        constant = -_LOG_ROOT_2PI - math.log((self.below + self.above) / 2)
        mode, after = math.log(self.centre), math.nextafter(self.centre, math.inf)
        return [
            Term(_density.LOGNORMAL, constant, 0, self.centre, [mode, self.below]),
            Term(_density.LOGNORMAL, constant, after, math.inf, [mode, self.above]),
        ]


@dataclass(frozen=True, repr=False)
class LogStudentT(_Positive):
    """Like `LogNormal`, but its log is Student's t, of the scale `sigma`. It has no mean."""

    centre: float
    sigma: float
    degrees: float

    def _cdf(self, x: Array) -> Array:
        return special.stdtr(self.degrees, np.log(x / self.centre) / self.sigma)

    def _ppf(self, q: Array) -> Array:
        scores = np.where(q > 0, special.stdtrit(self.degrees, q), -np.inf)
        return self.centre * np.exp(np.where(q < 1, np.minimum(self.sigma * scores, 100), np.inf))

    def sample(self, size: int | tuple[int, ...] = 1, *, seed: Seed = None) -> Array:
        """Random draws."""
        scores = np.random.default_rng(seed).standard_t(self.degrees, size)
        return self.centre * np.exp(np.clip(self.sigma * scores, -100, 100))

    def _terms(self) -> list[Term]:
        half = self.degrees / 2
        constant = (
            math.lgamma(half + 0.5) - math.lgamma(half) - math.log(self.degrees * math.pi) / 2
        )
        parameters = [math.log(self.centre), self.sigma, self.degrees]
        return [
            Term(_density.LOG_STUDENT_T, constant - math.log(self.sigma), 0, math.inf, parameters)
        ]


@dataclass(frozen=True, repr=False)
class RGivenShape(LogNormal):
    """A lognormal prior on r whose log is correlated with log m, where m = p + 1.

    Alone it is the marginal prior. In a model, r is drawn given p, taking m to have the median
    `m_centre` and log SD `m_sigma`. `from_equilibrium` makes one, with the matching prior on p.
    """

    m_centre: float
    m_sigma: float
    correlation: float

    def __post_init__(self) -> None:
        for name in ("centre", "sigma", "m_centre", "m_sigma"):
            number(name, getattr(self, name), above=0)
        number("correlation", self.correlation, least=-0.999, most=0.999)

    @property
    def conditional(self) -> Array:
        """a, b and s, for log r ~ Normal(a + b log m, s)."""
        slope = self.correlation * self.sigma / self.m_sigma
        spread = self.sigma * math.sqrt(1 - self.correlation**2)
        return np.array([math.log(self.centre) - slope * math.log(self.m_centre), slope, spread])


@dataclass(frozen=True, repr=False)
class Gamma(_Positive):
    """Gamma with mean `shape` / `rate`."""

    shape: float
    rate: float

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, self.rate * x)

    def _ppf(self, q: Array) -> Array:
        return special.gammaincinv(self.shape, q) / self.rate

    def _terms(self) -> list[Term]:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return [Term(_density.GAMMA, constant, 0, math.inf, [self.shape - 1, self.rate, 1])]


@dataclass(frozen=True, repr=False)
class GammaPrecision(_Positive):
    """A prior on an SD whose precision, 1/SD^2, is Gamma(`shape`, `rate`), as in JAGS."""

    shape: float
    rate: float

    @property
    def _drawable(self) -> bool:
        return self.shape >= 0.1

    def _cdf(self, x: Array) -> Array:
        return special.gammaincc(self.shape, self.rate / x**2)

    def _ppf(self, q: Array) -> Array:
        return np.sqrt(self.rate / special.gammainccinv(self.shape, q))

    def _terms(self) -> list[Term]:
        constant = math.log(2) + self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return [Term(_density.GAMMA, constant, 0, math.inf, [-2 * self.shape - 1, self.rate, -2])]


@dataclass(frozen=True, repr=False)
class Beta(_Positive):
    """Beta on (0, 1)."""

    alpha: float
    beta: float

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _cdf(self, x: Array) -> Array:
        return special.betainc(self.alpha, self.beta, x)

    def _ppf(self, q: Array) -> Array:
        return special.betaincinv(self.alpha, self.beta, q)

    def _terms(self) -> list[Term]:
        constant = -special.betaln(self.alpha, self.beta)
        return [Term(_density.BETA, constant, 0, 1, [self.alpha, self.beta])]


@dataclass(frozen=True, repr=False)
class Flat(_Positive):
    """An improper prior on q that is flat in q itself, as JABBA's is."""

    @property
    def _drawable(self) -> bool:
        return False

    def _improper(self, _: Array) -> NoReturn:
        raise InputError(f"{self!r} is improper: it has no quantiles and cannot be drawn from.")

    _cdf = _ppf = _improper  # type: ignore[assignment]

    def _terms(self) -> list[Term]:
        return [Term(_density.POWER, 0, 0, math.inf, [0])]


class LogFlat(Flat):
    """An improper prior on q that is flat in log q, so that the index's unit does not matter."""

    def _terms(self) -> list[Term]:
        return [Term(_density.POWER, 0, 0, math.inf, [-1])]
