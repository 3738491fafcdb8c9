"""The distributions of a record's catch. `eta` is its linear predictor, with effort as an offset.

Each has a vector of its own parameters, `shape`, on an unconstrained scale.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from bayes_cmo._runtime.types import Array

#: Tweedie's power is kept this far inside 1 and 2.
POWER_MARGIN = 0.02
_KNOTS = 800


class Family(ABC):
    """One part of a model: whether a record has a catch, or how large that is."""

    name: ClassVar[str]

    def start(self, y: Array, offset: Array) -> tuple[float, Array]:
        """A constant `eta`, less the offset, and a `shape` to search from."""
        return float(np.log(y.sum() / np.exp(offset).sum())), np.zeros(1)

    @abstractmethod
    def kernel(self, y: Array, eta: Array, shape: Array) -> Array:
        """The part of the log density that depends on `eta`."""

    @abstractmethod
    def slopes(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array]:
        """The first derivative of that, and minus the second."""

    @abstractmethod
    def constant(self, y: Array, shape: Array) -> Array:
        """The rest of the log density."""

    @abstractmethod
    def cdf(self, y: Array, eta: Array, shape: Array) -> Array: ...

    @abstractmethod
    def parameters(self, shape: Array) -> dict[str, float]:
        """`shape`, as it is usually stated."""

    def log_density(self, y: Array, eta: Array, shape: Array) -> Array:
        return self.kernel(y, eta, shape) + self.constant(y, shape)

    def log_mean(self, eta: Array, shape: Array) -> tuple[Array, Array | float]:
        """The log of the mean, and its slope in `eta`."""
        return eta, 1.0


class Presence(Family):
    """Logistic regression."""

    name = "presence"

    def start(self, y: Array, offset: Array) -> tuple[float, Array]:
        return float(special.logit((y.sum() + 0.5) / (len(y) + 1))), np.zeros(0)

    def kernel(self, y: Array, eta: Array, shape: Array) -> Array:
        return special.log_expit(np.where(y > 0, eta, -eta))

    def slopes(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array]:
        chance = special.expit(eta)
        return y - chance, chance * (1 - chance)

    def constant(self, y: Array, shape: Array) -> Array:
        return np.zeros(len(y))

    def cdf(self, y: Array, eta: Array, shape: Array) -> Array:
        return np.where(y < 1, special.expit(-eta), 1.0)

    def parameters(self, shape: Array) -> dict[str, float]:
        return {}

    def log_mean(self, eta: Array, shape: Array) -> tuple[Array, Array]:
        return special.log_expit(eta), special.expit(-eta)


class Lognormal(Family):
    """`shape` is the log of the variance."""

    name = "lognormal"

    def start(self, y: Array, offset: Array) -> tuple[float, Array]:
        logs = np.log(y) - offset
        return float(logs.mean()), np.log([logs.var() + 1e-6])

    def kernel(self, y: Array, eta: Array, shape: Array) -> Array:
        return -((np.log(y) - eta) ** 2) * np.exp(-shape[0]) / 2

    def slopes(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array]:
        precision = np.exp(-shape[0])
        return (np.log(y) - eta) * precision, np.full(len(y), precision)

    def constant(self, y: Array, shape: Array) -> Array:
        return -np.log(y) - (shape[0] + np.log(2 * np.pi)) / 2

    def cdf(self, y: Array, eta: Array, shape: Array) -> Array:
        return special.ndtr((np.log(np.maximum(y, 1e-300)) - eta) * np.exp(-shape[0] / 2))

    def parameters(self, shape: Array) -> dict[str, float]:
        return {"sigma": float(np.exp(shape[0] / 2))}

    def log_mean(self, eta: Array, shape: Array) -> tuple[Array, float]:
        return eta + np.exp(shape[0]) / 2, 1.0


class Gamma(Family):
    """`shape` is the log of its own, alpha."""

    name = "gamma"

    def kernel(self, y: Array, eta: Array, shape: Array) -> Array:
        return -np.exp(shape[0]) * (y * np.exp(-eta) + eta)

    def slopes(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array]:
        scaled = y * np.exp(shape[0] - eta)
        return scaled - np.exp(shape[0]), scaled

    def constant(self, y: Array, shape: Array) -> Array:
        alpha = np.exp(shape[0])
        return alpha * shape[0] - special.gammaln(alpha) + (alpha - 1) * np.log(y)

    def cdf(self, y: Array, eta: Array, shape: Array) -> Array:
        return special.gammainc(np.exp(shape[0]), np.maximum(y, 0) * np.exp(shape[0] - eta))

    def parameters(self, shape: Array) -> dict[str, float]:
        return {"alpha": float(np.exp(shape[0]))}


class NegativeBinomial(Family):
    """The variance is mean + mean^2 / alpha, and `shape` is the log of alpha."""

    name = "negative-binomial"

    def kernel(self, y: Array, eta: Array, shape: Array) -> Array:
        return y * eta + (y + np.exp(shape[0])) * special.log_expit(shape[0] - eta)

    def slopes(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array]:
        share, total = special.expit(eta - shape[0]), y + np.exp(shape[0])
        return y - total * share, total * share * (1 - share)

    def constant(self, y: Array, shape: Array) -> Array:
        alpha = np.exp(shape[0])
        ways = special.gammaln(y + alpha) - special.gammaln(alpha) - special.gammaln(y + 1)
        return ways - y * shape[0]

    def cdf(self, y: Array, eta: Array, shape: Array) -> Array:
        below = special.betainc(
            np.exp(shape[0]), np.floor(np.abs(y)) + 1, special.expit(shape[0] - eta)
        )
        return below * (y >= 0)

    def parameters(self, shape: Array) -> dict[str, float]:
        return {"alpha": float(np.exp(shape[0]))}


class Tweedie(Family):
    """A Poisson number of gamma lumps, whose variance is phi mean^power (Dunn and Smyth 2005)."""

    name = "tweedie"

    def start(self, y: Array, offset: Array) -> tuple[float, Array]:
        return super().start(y, offset)[0], np.array([np.log(2 * np.sqrt(y.mean())), 0.0])

    def parameters(self, shape: Array) -> dict[str, float]:
        power = 1 + POWER_MARGIN + (1 - 2 * POWER_MARGIN) * special.expit(shape[1])
        return {"phi": float(np.exp(shape[0])), "power": float(power)}

    def _parts(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array, float]:
        phi, power = self.parameters(shape).values()
        return y * np.exp((1 - power) * eta) / phi, np.exp((2 - power) * eta) / phi, power

    def kernel(self, y: Array, eta: Array, shape: Array) -> Array:
        first, second, power = self._parts(y, eta, shape)
        return first / (1 - power) - second / (2 - power)

    def slopes(self, y: Array, eta: Array, shape: Array) -> tuple[Array, Array]:
        first, second, power = self._parts(y, eta, shape)
        return first - second, (power - 1) * first + (2 - power) * second

    def constant(self, y: Array, shape: Array) -> Array:
        """The series is slow, and smooth, so for many records it is interpolated."""
        from scipy.interpolate import CubicSpline

        (phi, power), logs, found = (
            self.parameters(shape).values(),
            np.log(y[y > 0]),
            np.zeros(len(y)),
        )
        alpha = (2 - power) / (power - 1)
        many = len(logs) > _KNOTS and np.ptp(logs) > 0
        at = np.linspace(logs.min(), logs.max(), _KNOTS) if many else logs
        z = alpha * (at - np.log(power - 1)) - (1 + alpha) * np.log(phi) - np.log(2 - power)
        series = _log_series(alpha, z)
        found[y > 0] = (CubicSpline(at, series)(logs) if many else series) - logs
        return found

    def cdf(self, y: Array, eta: Array, shape: Array) -> Array:
        phi, power = self.parameters(shape).values()
        lumps = np.exp((2 - power) * eta) / (phi * (2 - power))
        scaled = np.maximum(y, 0) / (phi * (power - 1) * np.exp((power - 1) * eta))
        total, weight = np.zeros(len(y)), np.zeros(len(y))
        for j in around(lumps, lumps, least=0)[0].T:
            chance = np.exp(special.xlogy(j, lumps) - lumps - special.gammaln(j + 1))
            below = special.gammainc(np.maximum(j, 1) * (2 - power) / (power - 1), scaled)
            total, weight = total + chance * np.where(j > 0, below, 1.0), weight + chance
        return total / weight * (y >= 0)


def around(centre: Array, variance: Array, *, least: int, count: int = 41) -> tuple[Array, Array]:
    """The whole numbers that matter in a bell-shaped series, a row for each, and their spacing."""
    step = np.maximum(np.floor(np.sqrt(variance) / 1.5), 1)
    first = np.maximum(np.round(centre) - count // 2 * step, least)
    return first[:, None] + step[:, None] * np.arange(count), step


def _log_series(alpha: float, z: Array) -> Array:
    """The log of the sum of exp(j z) / (j! Gamma(alpha j)), from j = 1."""
    peak = np.exp((z - alpha * np.log(alpha)) / (1 + alpha))
    j, step = around(peak, peak / (1 + alpha), least=1)
    terms = j * z[:, None] - special.gammaln(j + 1) - special.gammaln(alpha * j)
    return special.logsumexp(terms, axis=1) + np.log(step)


#: The parts of each model.
FAMILIES: dict[str, tuple[Family, ...]] = {
    "lognormal": (Lognormal(),),
    "delta-lognormal": (Presence(), Lognormal()),
    "delta-gamma": (Presence(), Gamma()),
    "negative-binomial": (NegativeBinomial(),),
    "tweedie": (Tweedie(),),
}
