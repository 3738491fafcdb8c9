"""The likelihood of indices and other evidence, for NumPy and PyTensor alike.

log I = log q + log B + error, whose variance is the index's own SE squared plus sigma squared.
With normal errors, log q can be integrated out under a flat or lognormal prior; and with no SEs
and a flat prior on log q, so can a gamma precision. They are drawn afterwards from their exact
conditional distributions.

The formulas take a mapping of arrays, or of `pm.Data`, and `xp`, NumPy or `pytensor.tensor`.
Observations run along the last axis.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayes_cmo._types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.models._evidence import Estimate
from bayes_cmo.priors import Fixed, Flat, GammaPrecision, LogFlat, LogNormal, Prior
from bayes_cmo.priors._unconstrained import packed
from bayes_cmo.results._layers import Sample, by_chain

type Data = Mapping[str, Tensor]

_LOG_2PI = math.log(2 * math.pi)


def by_series(values: Tensor, data: Data) -> Tensor:
    """The sum over each series' observations, which are consecutive."""
    series, size = data["index_series"], data["series_size"]
    if isinstance(values, np.ndarray):
        return np.add.reduceat(values, np.searchsorted(series, np.arange(len(size))), axis=-1)
    return size.zeros_like()[series].inc(values)


def centre(residual: Tensor, variance: Tensor, data: Data) -> tuple[Tensor, Tensor]:
    """Each series' precision-weighted mean residual, and its total precision."""
    precision = by_series(1 / variance, data)
    return by_series(residual / variance, data) / precision, precision


def variances(sigma: Tensor, data: Data) -> Tensor:
    """Each observation's variance."""
    return data["index_variance"] + (sigma**2)[..., data["index_series"]]


def scatter(residual: Tensor, data: Data) -> tuple[Tensor, Tensor]:
    """Each series' plain mean residual, and the sum of squares about it."""
    mean = by_series(residual, data) / data["series_size"]
    return mean, by_series((residual - mean[..., data["index_series"]]) ** 2, data)


def without_q_and_sigma(residual: Tensor, data: Data, xp: Any) -> Tensor:
    """The log likelihood integrated over a flat log q and a gamma precision."""
    rate = data["precision_rate"] + scatter(residual, data)[1] / 2
    return (data["series_constant"] - data["precision_shape"] * xp.log(rate)).sum(axis=-1)


def without_q(residual: Tensor, sigma: Tensor, data: Data, xp: Any) -> Tensor:
    """The log likelihood integrated over a log q of density exp(k l - w (l - m)^2 / 2)."""
    variance = variances(sigma, data)
    mean, precision = centre(residual, variance, data)
    squares = (residual - mean[..., data["index_series"]]) ** 2 / variance
    k, w, m = data["q_tilt"], data["q_precision"], data["q_mean"]
    each = (
        data["series_constant"]
        - 0.5 * xp.log(precision + w)
        - 0.5 * (mean - m) ** 2 * w * precision / (precision + w)
        + k * (mean + 0.5 / precision)
    )
    return each.sum(axis=-1) - 0.5 * (squares + xp.log(variance)).sum(axis=-1)


def error_density(error: Tensor, variance: Tensor, data: Data, xp: Any) -> Tensor:
    """The log density of each observation's error: Student's t if there are degrees of freedom."""
    if "degrees" not in data:
        return -0.5 * (error**2 / variance + xp.log(variance) + _LOG_2PI)
    tails = (data["degrees"] + 1) / 2 * xp.log1p(error**2 / variance / data["degrees"])
    return data["t_constant"] - 0.5 * xp.log(variance) - tails


def expected_evidence(b_k: Tensor, K: Tensor, catch: Tensor, data: Data, xp: Any) -> Tensor:
    """The log of what each estimate measures. Years run along the last axis."""
    of_b_k, of_K, of_catch = (data["evidence_powers"][i] for i in range(3))
    return (
        of_b_k * xp.log(b_k[..., data["evidence_position"]])
        + of_K * xp.log(K)[..., None]
        + of_catch * xp.log(catch[..., data["evidence_catch_position"]])
    )


@dataclass(frozen=True)
class Likelihood:
    """The observations of one model. `index` and `se` are year by series."""

    stock: Stock
    index: pd.DataFrame
    se: pd.DataFrame
    q: Sequence[Prior]
    sigma: Sequence[Prior]
    degrees: float | None = None
    estimates: Sequence[Estimate] = ()

    @property
    def series(self) -> list[str]:
        """The names of the indices."""
        return list(self.index.columns)

    @cached_property
    def samples_q(self) -> bool:
        """Whether q has to be sampled, rather than integrated out."""
        conjugate = all(isinstance(prior, Flat | LogNormal | Fixed) for prior in self.q)
        return bool(self.series) and not (conjugate and self.degrees is None)

    @cached_property
    def samples_sigma(self) -> bool:
        """Whether sigma has to be sampled, being neither fixed nor integrated out."""
        return bool(self.series) and not (self._conjugate or isinstance(self.sigma[0], Fixed))

    @cached_property
    def _conjugate(self) -> bool:
        return (
            self.degrees is None
            and not self.se.to_numpy().any()
            and all(isinstance(prior, LogFlat) for prior in self.q)
            and all(isinstance(prior, GammaPrecision) for prior in self.sigma)
        )

    @cached_property
    def smooth_q(self) -> list[Prior]:
        """The priors on q, with a fixed one as a lognormal too narrow to tell from it."""
        return [LogNormal(q.value, 1e-6) if isinstance(q, Fixed) else q for q in self.q]

    @cached_property
    def data(self) -> dict[str, Array]:
        """Everything that the formulas need."""
        data = self._index_data() if self.series else {}
        if self.estimates:
            position = np.array([one.year - self.stock.year[0] for one in self.estimates])
            powers = np.array([one._powers for one in self.estimates], float).T.copy()
            data |= {
                "evidence_position": position,
                # Where catch plays no part, any year with a positive catch will do.
                "evidence_catch_position": np.where(powers[2], position, self.stock.catch.argmax()),
                "evidence_powers": powers,
                "evidence_log": np.log([one.value for one in self.estimates]),
                "evidence_sd": np.array([one.sd for one in self.estimates]),
            }
        return data

    def _index_data(self) -> dict[str, Array]:
        values = self.index.to_numpy().T
        series, position = np.nonzero(~np.isnan(values))
        size = np.bincount(series).astype(float)
        data = {
            "index_position": position,
            "index_series": series,
            "index_log": np.log(values[series, position]),
            "index_variance": self.se.to_numpy().T[series, position] ** 2,
            "series_size": size,
        }
        constant = -(size - 1) / 2 * _LOG_2PI
        if isinstance(self.sigma[0], Fixed):
            data["sigma_fixed"] = np.array([prior.median() for prior in self.sigma])
        if self.degrees is not None:
            half = self.degrees / 2
            log_norm = (
                math.lgamma(half + 0.5) - math.lgamma(half) - math.log(2 * half * math.pi) / 2
            )
            data |= {"degrees": np.array(self.degrees, float), "t_constant": np.array(log_norm)}
        if self.samples_q:
            return data | {"q_prior": packed(self.smooth_q)}
        if self._conjugate:
            shape, rate = np.array([(s.shape, s.rate) for s in self.sigma]).T  # type: ignore[attr-defined]
            after = shape + (size - 1) / 2
            constant += shape * np.log(rate) - np.log(size) / 2
            constant += special.gammaln(after) - special.gammaln(shape)
            return data | {
                "precision_shape": after,
                "precision_rate": rate,
                "series_constant": constant,
            }
        tilt, precision, mean = np.array(
            [
                (0, q.sigma**-2, math.log(q.centre)) if isinstance(q, LogNormal)
                else (type(q) is Flat, 0, 0)
                for q in self.smooth_q
            ],
            float,
        ).T  # fmt: skip
        constant += 0.5 * np.log(np.where(precision > 0, precision / (2 * math.pi), 1))
        return data | {
            "q_tilt": tilt,
            "q_precision": precision,
            "q_mean": mean,
            "series_constant": constant,
        }

    def residuals(self, sample: Sample) -> Array:
        """log I - log B, draw by observation."""
        biomass = sample.by_year["b_k"][self.data["index_position"]]
        biomass *= sample.values["K"]
        return self.data["index_log"] - np.log(biomass, out=biomass).T

    def marginal(self, sample: Sample) -> Array:
        """Each draw's log likelihood, integrated over q, and over sigma unless it is sampled.

        Where q has to be sampled this uses a flat log q and normal errors: a guide for starts.
        """
        data, total = self.data, np.zeros(len(sample))
        if "precision_shape" in data:
            total += without_q_and_sigma(self.residuals(sample), data, np)
        elif self.series:
            if self.samples_q:
                flat = ("q_tilt", "q_precision", "q_mean", "series_constant")
                data = data | dict.fromkeys(flat, np.zeros(()))
            total += without_q(self.residuals(sample), self.sigma_of(sample), data, np)
        if self.estimates:
            total += self.evidence_density(sample).sum(axis=-1)
        return total

    def sigma_of(self, sample: Sample) -> Array:
        """Sigma, draw by series, where it is sampled or fixed."""
        if "sigma" in sample.values:
            return sample.values["sigma"].T
        return np.broadcast_to(self.data["sigma_fixed"], (len(sample), len(self.series)))

    def q_scores(self, sample: Sample) -> Array:
        """Starting values for a sampled q: its best fit, unless its prior is far from there.

        A score is log q's distance from the mean residual, in standard errors.
        """
        variance = variances(self.sigma_of(sample), self.data)
        mean, precision = centre(self.residuals(sample), variance, self.data)
        plausible = [
            np.log(q.ppf([0.01, 0.99])) if q._drawable else (-np.inf, np.inf) for q in self.smooth_q
        ]
        return (np.clip(mean, *np.transpose(plausible)) - mean) * np.sqrt(precision)

    def plausible(self, sample: Sample) -> dict[str, Array]:
        """A sigma and a q that suit both their priors and the draws, series by draw."""
        typical = [s.median() if s._drawable else max(0.2, 2 * s.support[0]) for s in self.sigma]
        sigma = np.outer(typical, np.ones(len(sample)))
        sample = Sample(sample.values | {"sigma": sigma}, sample.by_year)
        mean, precision = centre(self.residuals(sample), variances(sigma.T, self.data), self.data)
        return {"sigma": sigma, "q": np.exp(mean + self.q_scores(sample) / np.sqrt(precision)).T}

    def with_prior_draws(self, sample: Sample, rng: np.random.Generator) -> Sample:
        """The sample with prior draws of q and of sigma, each if all its priors can be drawn."""
        values = dict(sample.values)
        for name, priors in (("q", self.q), ("sigma", self.sigma)):
            if priors and all(p._drawable for p in priors) and not isinstance(priors[0], Fixed):
                values[name] = np.array([p.sample(len(sample), seed=rng) for p in priors])
        return Sample(values, sample.by_year)

    def complete(self, sample: Sample, rng: np.random.Generator) -> Sample:
        """The sample with draws of whichever of q and sigma were integrated out."""
        if not self.series or "q" in sample.values:
            return sample
        data, residual = self.data, self.residuals(sample)
        values = dict(sample.values)
        if self._conjugate:
            rate = data["precision_rate"] + scatter(residual, data)[1] / 2
            values["sigma"] = rng.gamma(data["precision_shape"], 1 / rate).T ** -0.5
        mean, precision = centre(residual, variances(self.sigma_of(Sample(values)), data), data)
        k, w, m = (data.get(name, 0.0) for name in ("q_tilt", "q_precision", "q_mean"))
        log_q = rng.normal(
            (precision * mean + w * m + k) / (precision + w), (precision + w) ** -0.5
        )
        return Sample(values | {"q": np.exp(log_q).T}, sample.by_year)

    def groups(
        self, sample: Sample, chains: int, rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        """The observed data, pointwise log likelihood and posterior predictive draws."""
        data, observed, density, predicted = self.data, {}, {}, {}
        coords: dict[str, Any] = {}
        if self.series:
            log_q = np.log(sample.values["q"]).T[:, data["index_series"]]
            error = self.residuals(sample) - log_q
            variance = variances(self.sigma_of(sample), data)
            noise = (
                rng.standard_normal(error.shape)
                if self.degrees is None
                else rng.standard_t(self.degrees, error.shape)
            )
            observed["log_index"] = ("observation", data["index_log"])
            density["log_index"] = (error_density(error, variance, data, np).T, "observation")
            again = data["index_log"] - error + noise * np.sqrt(variance)
            predicted["log_index"] = (again.T, "observation")
            coords |= {
                "observation": np.arange(error.shape[1]),
                "series": ("observation", np.array(self.series)[data["index_series"]]),
                "year": ("observation", self.stock.year[data["index_position"]]),
            }
        if self.estimates:
            expected = self._expected_evidence(sample)
            observed["log_evidence"] = ("estimate", data["evidence_log"])
            density["log_evidence"] = (self.evidence_density(sample).T, "estimate")
            predicted["log_evidence"] = (rng.normal(expected, data["evidence_sd"]).T, "estimate")
            coords |= {"estimate": np.arange(len(self.estimates))}
        return {
            "observed_data": xr.Dataset(observed, coords),
            "log_likelihood": by_chain(density, chains, coords),
            "posterior_predictive": by_chain(predicted, chains, coords),
        }

    def _expected_evidence(self, sample: Sample) -> Array:
        catch = sample.by_year.get("catch", self.stock.catch).T
        return expected_evidence(sample.by_year["b_k"].T, sample.values["K"], catch, self.data, np)

    def evidence_density(self, sample: Sample) -> Array:
        """The log likelihood of the estimates, draw by estimate."""
        error = self.data["evidence_log"] - self._expected_evidence(sample)
        return error_density(error, self.data["evidence_sd"] ** 2, {}, np)
