"""Abundance indices.

log I = log q + log B + error, whose variance is the index's own SE squared plus sigma squared.

With normal errors, log q can be integrated out under a flat or lognormal prior; and with no SEs
and a flat prior on log q, so can a gamma precision. They are drawn afterwards from their exact
conditional distributions.
"""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._errors import InputError, listing, number
from bayes_cmo._types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.priors import (
    Fixed,
    Flat,
    GammaPrecision,
    LogFlat,
    LogNormal,
    LogUniform,
    Prior,
    PriorLike,
    as_prior,
    as_range,
    checked,
    drawable,
)
from bayes_cmo.results import caution
from bayes_cmo.terms._by_series import BySeries, each_series, left_after_cut, series_setting
from bayes_cmo.terms._evidence import Evidence
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import LOG_2PI, Prediction, Term

_DEFAULT_Q, _DEFAULT_SIGMA = LogFlat(), GammaPrecision(0.001, 0.001)


@dataclass(frozen=True, eq=False)
class Index(Term):
    """All of a model's indices. `rows` has each observation, one series after another."""

    q: BySeries
    sigma: BySeries
    fixed_sd: float
    student_t: float | None
    _: KW_ONLY
    stock: Stock
    rows: pd.DataFrame
    evidence: Evidence

    @classmethod
    def of(
        cls,
        stock: Stock,
        evidence: Evidence,
        *,
        use_stock: bool = True,
        q: PriorLike = None,
        sigma: PriorLike = None,
        fixed_sd: float = 0.0,
        student_t: float | None = None,
    ) -> "Index":
        """The term for the stock's indices, if `use_stock`, and those that `evidence` gives."""
        rows = stock.observations[: None if use_stock else 0]
        for name, values in evidence.series:
            if name in set(rows["series"]):
                raise InputError(f"Two series are called {name!r}; give the effort another name.")
            more = {"series": name, "year": values.index, "index": values.to_numpy()}
            rows = pd.concat([rows, pd.DataFrame(more)], ignore_index=True)
        rows = rows.fillna({"se": number("fixed_sd", fixed_sd, least=0)})
        counts = rows.groupby("series", sort=False).size()
        q = series_setting(q, _DEFAULT_Q, lambda one: checked(one, "q", improper=True))
        sigma = series_setting(sigma, _DEFAULT_SIGMA, _checked_sigma)
        qs = each_series("q", q, counts.index, _DEFAULT_Q)
        sigmas = each_series("sigma", sigma, counts.index, _DEFAULT_SIGMA)

        notes = []
        if lone := [name for name in qs if counts[name] < 2 and isinstance(qs[name], Flat)]:
            text = "has only one value, which says nothing while q is unknown, so it is not used."
            notes.append(caution("data", f"The index {listing(lone)} {text}"))
            rows = rows[~rows["series"].isin(lone)]
        if len({isinstance(sigmas[name], Fixed) for name in sigmas if name not in lone}) > 1:
            raise InputError("sigma must be fixed for all series or for none; use a narrow prior.")
        for name in (name for name in sigmas if sigmas[name] == Fixed(0)):
            if len(exact := rows["year"][(rows["series"] == name) & (rows["se"] == 0)]):
                raise InputError(
                    f"With sigma=0 the index {name!r} needs a positive SE, but has none in "
                    f"{listing(exact)}."
                )
        degrees = None if student_t is None else number("student_t", student_t, least=1)
        return cls(
            q,
            sigma,
            float(fixed_sd),
            degrees,
            stock=stock,
            rows=rows,
            evidence=evidence,
            notes=tuple(notes),
        )

    @cached_property
    def series(self) -> list[str]:
        """The names of the indices."""
        return list(dict.fromkeys(self.rows["series"].tolist()))

    @property
    def active(self) -> bool:
        return bool(self.series)

    observes = active

    @property
    def obstacle(self) -> str | None:
        return (
            "it needs normal errors and a flat, lognormal or fixed q" if self._samples_q else None
        )

    @cached_property
    def priors(self) -> dict[str, dict[str, Prior]]:
        both = (("q", self.q, _DEFAULT_Q), ("sigma", self.sigma, _DEFAULT_SIGMA))
        return {n: each_series(None, given, self.series, default) for n, given, default in both}

    def cut(self, stock: Stock) -> dict[str, Any]:
        return {
            name: left_after_cut(self.settings[name], self.series_in(stock)) for name in self.priors
        }

    def series_in(self, stock: Stock) -> set[str]:
        """The series that a cut stock still has."""
        evidence = replace(self.evidence, **self.evidence.cut(stock))
        return {*stock.observations["series"], *dict(evidence.series)}

    def without_priors(self) -> Self:
        if self.student_t is not None:
            raise InputError("Maximum likelihood needs normal errors, not Student's t.")
        if any(isinstance(q, Fixed) for q in self.priors["q"].values()):
            raise InputError(
                "Maximum likelihood estimates q; give known biomass as evidence instead."
            )
        if self._conjugate:
            return self
        ranges = {
            name: as_range(prior if drawable(prior) else LogUniform(1e-4, 10))
            for name, prior in self.priors["sigma"].items()
        }
        return replace(self, q=LogFlat(), sigma=ranges)

    def predict(self, s: Scope) -> Prediction:
        log_q = s.xp.log(s.parameter("q", self._q))
        return self._prediction(s, log_q[self._which(s)] + self._log_biomass(s), self._variance(s))

    def observe(self, s: Scope) -> None:
        xp, log_biomass = s.xp, self._log_biomass(s)
        residual = s.column("log_index_observed", self._observed) - log_biomass
        if self._conjugate:
            shape, rate, constant = (s.column(*item) for item in self._gamma.items())
            total = (constant - shape * xp.log(rate + self._squares(s, residual) / 2)).sum(axis=0)
            return s.weigh("log_index_likelihood", total)
        variance = self._variance(s)
        mean, precision = self._centre(s, residual, variance)
        if self._samples_q:
            # q trades off against K, so it is measured from its best fit, in standard errors.
            low, high = (s.column(*item) for item in self._likely_log_q.items())
            score = s.flat("q_score", start=(xp.clip(mean, low, high) - mean) * xp.sqrt(precision))
            log_q = mean + score / xp.sqrt(precision)
            prior = s.log_density("q_prior", self._q, s.record("q", xp.exp(log_q), "series"))
            s.weigh("q_log_prior", (prior + log_q - 0.5 * xp.log(precision)).sum(axis=0))
            seen = self._prediction(s, log_q[self._which(s)] + log_biomass, variance)
            return s.weigh("log_index_likelihood", seen.log_density(s).sum(axis=0))
        k, w, m, constant = (s.column(*item) for item in self._log_q.items())
        each = constant - 0.5 * xp.log(precision + w) + k * (mean + 0.5 / precision)
        each -= 0.5 * (mean - m) ** 2 * w * precision / (precision + w)
        squares = (residual - mean[self._which(s)]) ** 2 / variance + xp.log(variance)
        return s.weigh("log_index_likelihood", each.sum(axis=0) - 0.5 * squares.sum(axis=0))

    def complete(self, s: Scope, rng: np.random.Generator) -> dict[str, Array]:
        if self._samples_q:
            return {}
        found, residual = {}, self._observed[:, None] - self._log_biomass(s)
        if self._conjugate:
            shape, rate, _ = (values[:, None] for values in self._gamma.values())
            found["sigma"] = rng.gamma(shape, 1 / (rate + self._squares(s, residual) / 2)) ** -0.5
        mean, precision = self._centre(s, residual, self._variance(s, found.get("sigma")))
        k, w, m, _ = (values[:, None] for values in self._log_q.values())
        log_q = rng.normal(
            (precision * mean + w * m + k) / (precision + w), (precision + w) ** -0.5
        )
        return found | {"q": np.exp(log_q)}

    def best(self, s: Scope) -> dict[str, Array]:
        found, residual = {}, self._observed[:, None] - self._log_biomass(s)
        if self._conjugate:
            found["sigma"] = np.sqrt(self._squares(s, residual) / self._size[:, None] + 1e-20)
        mean, _ = self._centre(s, residual, self._variance(s, found.get("sigma")))
        return found | {"q": np.exp(mean)}

    def plausible(self, s: Scope) -> dict[str, Array]:
        typical = [p.median() if drawable(p) else max(0.2, 2 * p.support[0]) for p in self._sigma]
        sigma = np.outer(typical, np.ones(len(s.K)))
        residual = self._observed[:, None] - self._log_biomass(s)
        mean, _ = self._centre(s, residual, self._variance(s, sigma))
        low, high = (values[:, None] for values in self._likely_log_q.values())
        return {"sigma": sigma, "q": np.exp(np.clip(mean, low, high))}

    # The formulas, for arrays and tensors alike.

    def _which(self, s: Scope) -> Tensor:
        return s.data("index_series", self._series_of)

    def _log_biomass(self, s: Scope) -> Tensor:
        return s.xp.log(s.K * s.b_k[s.data("index_position", self._position)])

    def _variance(self, s: Scope, sigma: Tensor = None) -> Tensor:
        sigma = s.parameter("sigma", self._sigma) if sigma is None else sigma
        return s.column("index_variance", self._se**2) + (sigma**2)[self._which(s)]

    def _sum(self, s: Scope, values: Tensor) -> Tensor:
        """The sum over each series' observations."""
        which, size = self._which(s), s.column("series_size", self._size)
        if isinstance(values, np.ndarray):
            ends = np.cumsum(self._size).astype(int)
            return np.array([part.sum(axis=0) for part in np.split(values, ends[:-1])])
        return size.zeros_like()[which].inc(values)

    def _centre(self, s: Scope, residual: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        """Each series' precision-weighted mean residual, and its total precision."""
        precision = self._sum(s, 1 / variance)
        return self._sum(s, residual / variance) / precision, precision

    def _squares(self, s: Scope, residual: Tensor) -> Tensor:
        """Each series' sum of squares about its mean residual."""
        mean = self._sum(s, residual) / s.column("series_size", self._size)
        return self._sum(s, (residual - mean[self._which(s)]) ** 2)

    def _prediction(self, s: Scope, expected: Tensor, variance: Tensor) -> Prediction:
        return Prediction(
            "log_index",
            "observation",
            self._observed,
            expected,
            variance,
            self.student_t,
            self._labels,
        )

    # What the formulas need of the observations and the priors.

    @cached_property
    def _labels(self) -> dict[str, Array]:
        return {
            "series": np.array(self.series)[self._series_of],
            "year": self.rows["year"].to_numpy(int),
        }

    @cached_property
    def _series_of(self) -> Array:
        return pd.factorize(self.rows["series"])[0]

    @cached_property
    def _position(self) -> Array:
        return self._labels["year"] - self.stock.year[0]

    @cached_property
    def _observed(self) -> Array:
        return np.log(self.rows["index"].to_numpy(float))

    @cached_property
    def _se(self) -> Array:
        return self.rows["se"].to_numpy(float)

    @cached_property
    def _size(self) -> Array:
        return np.bincount(self._series_of).astype(float)

    @cached_property
    def _q(self) -> list[Prior]:
        """The priors on q, with a fixed one as a lognormal too narrow to tell from it."""
        each = self.priors["q"].values()
        return [LogNormal(q.value, 1e-6) if isinstance(q, Fixed) else q for q in each]

    @property
    def _sigma(self) -> list[Prior]:
        return list(self.priors["sigma"].values())

    @cached_property
    def _samples_q(self) -> bool:
        return self.student_t is not None or not all(
            isinstance(q, Flat | LogNormal) for q in self._q
        )

    @cached_property
    def _conjugate(self) -> bool:
        """Whether sigma is integrated out too."""
        return (
            self.student_t is None
            and not self._se.any()
            and all(isinstance(prior, LogFlat) for prior in self._q)
            and all(isinstance(prior, GammaPrecision) for prior in self._sigma)
        )

    @cached_property
    def _gamma(self) -> dict[str, Array]:
        """The precision's shape after the data and its rate before, and the integral's constant."""
        shape, rate = np.array([(s.shape, s.rate) for s in self._sigma]).T  # type: ignore[attr-defined]
        after = shape + (self._size - 1) / 2
        constant = shape * np.log(rate) - np.log(self._size) / 2 - (self._size - 1) / 2 * LOG_2PI
        constant += special.gammaln(after) - special.gammaln(shape)
        return {
            "precision_shape": after,
            "precision_rate": rate.copy(),
            "series_constant": constant,
        }

    @cached_property
    def _log_q(self) -> dict[str, Array]:
        """k, w and m, for a density of l = log q of exp(k l - w (l - m)^2 / 2); and a constant."""
        each = [
            (0, q.sigma**-2, math.log(q.centre))
            if isinstance(q, LogNormal)
            else (type(q) is Flat, 0, 0)
            for q in self._q
        ]
        k, w, m = np.array(each, float).T.copy()
        constant = (
            np.log(np.where(w > 0, w / (2 * math.pi), 1)) / 2 - (self._size - 1) / 2 * LOG_2PI
        )
        return {"q_tilt": k, "q_precision": w, "q_mean": m, "series_constant": constant}

    @cached_property
    def _likely_log_q(self) -> dict[str, Array]:
        ends = [np.log(q.ppf([0.01, 0.99])) if drawable(q) else (-np.inf, np.inf) for q in self._q]
        return dict(zip(("least_log_q", "most_log_q"), np.transpose(ends).copy(), strict=True))


def _checked_sigma(given: PriorLike) -> Prior:
    return Fixed(0) if as_prior(given, "sigma") == Fixed(0) else checked(given, "sigma")
