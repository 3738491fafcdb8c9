"""Abundance indices.

log I = log q + log B + error, whose variance is the index's own SE squared plus sigma squared.

With normal errors, log q can be integrated out under a flat or lognormal prior; and with no SEs
and a flat prior on log q, so can a gamma precision. They are drawn afterwards from their exact
conditional distributions.
"""

import math
from collections import Counter
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.errors import InputError, listing, number, option
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.data import Stock
from bayes_cmo.distributions import (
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
from bayes_cmo.terms._doubled import between_indices
from bayes_cmo.terms._evidence import Evidence
from bayes_cmo.terms._guide import Guide, Sighting
from bayes_cmo.terms._index_rows import Rows
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import LOG_2PI, Prediction, Term

_DEFAULT_Q, _DEFAULT_SIGMA = LogFlat(), GammaPrecision(0.001, 0.001)
_IN_INTERIM = "A survey falls within"


@dataclass(frozen=True, eq=False)
class Index(Term):
    """All of a model's indices."""

    q: BySeries
    sigma: BySeries
    fixed_sd: float
    student_t: float | None
    interim_catch: float | None
    _: KW_ONLY
    rows: Rows
    evidence: Evidence
    keeps_sigma: bool = False
    keeps_q: bool = False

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
        interim_catch: float | None = None,
    ) -> "Index":
        """The term for the stock's indices, if `use_stock`, and those that `evidence` gives."""
        rows = stock.observations[: None if use_stock else 0]
        for name, values in evidence.series:
            if name in set(rows["series"]):
                raise InputError(f"Two series are called {name!r}; give the effort another name.")
            more = {"series": name, "year": values.index, "index": values.to_numpy()}
            rows = pd.concat([rows, pd.DataFrame(more)], ignore_index=True)
        usual = {"se": number("fixed_sd", fixed_sd, least=0), "time": 0.0}
        rows, counts = rows.fillna(usual) if len(rows) else rows, Counter(rows["series"].tolist())
        q = series_setting(q, _DEFAULT_Q, lambda one: checked(one, "q", improper=True))
        sigma = series_setting(sigma, _DEFAULT_SIGMA, _checked_sigma)
        qs = each_series("q", q, list(counts), _DEFAULT_Q)
        sigmas = each_series("sigma", sigma, list(counts), _DEFAULT_SIGMA)

        notes = list(between_indices(rows))
        if lone := [name for name in qs if counts[name] < 2 and isinstance(qs[name], Flat)]:
            text = "has only one value, which says nothing while q is unknown, so it is not used."
            notes.append(caution("data", f"The index {listing(lone)} {text}"))
            rows = rows[~rows["series"].isin(lone)]
        if len({isinstance(sigmas[name], Fixed) for name in sigmas if name not in lone}) > 1:
            raise InputError("sigma must be fixed for all series or for none; use a narrow prior.")
        for name in (name for name in sigmas if sigmas[name] == Fixed(0)):
            exact = rows["year"][(rows["series"] == name) & (rows["se"] == 0)]
            if len(exact):
                raise InputError(
                    f"With sigma=0 the index {name!r} needs a positive SE, but has none in "
                    f"{listing(exact)}."
                )
        degrees = None if student_t is None else number("student_t", student_t, least=1)
        used = Rows(stock, rows, interim_catch)
        if interim_catch is not None:
            number("interim_catch", interim_catch, least=0)
            if not used.needs_interim:
                raise InputError(
                    f"interim_catch is for a survey during {stock.year[-1] + 1}, and there is none."
                )
        elif used.needs_interim:
            used = replace(used, interim_catch=float(stock.catch[-1]))
            text = (
                f"{_IN_INTERIM} {stock.year[-1] + 1}, whose catch is not known, so it is "
                f"assumed to equal the last, {stock.catch[-1]:,.6g}. Give it with "
                f"{option('interim_catch')}."
            )
            notes.append(caution("data", text))
        return cls(
            q=q,
            sigma=sigma,
            fixed_sd=float(fixed_sd),
            student_t=degrees,
            interim_catch=interim_catch,
            rows=used,
            evidence=evidence,
            notes=tuple(notes),
        )

    def seeing(self, rows: Rows) -> "Index":
        """The term for a model that sees biomass in its own way, and takes no interim catch."""
        notes = [note for note in self.notes if not note.message.startswith(_IN_INTERIM)]
        if self.rows.needs_interim:
            year = rows.stock.year[-1] + 1
            notes.append(caution("data", f"A survey during {year} is taken to be from its start."))
        return replace(self, rows=rows, notes=tuple(notes))

    @property
    def active(self) -> bool:
        return bool(self.rows.series)

    observes = shapes_history = active

    @property
    def obstacle(self) -> str | None:
        return (
            "it needs normal errors and a flat, lognormal or fixed q" if self._samples_q else None
        )

    @cached_property
    def priors(self) -> dict[str, dict[str, Prior]]:
        both = (("q", self.q, _DEFAULT_Q), ("sigma", self.sigma, _DEFAULT_SIGMA))
        return {
            n: each_series(None, given, self.rows.series, default) for n, given, default in both
        }

    def cut(self, stock: Stock) -> dict[str, Any]:
        left = {n: left_after_cut(self.settings[n], self.series_in(stock)) for n in self.priors}
        return left | (
            {} if Rows(stock, stock.observations).needs_interim else {"interim_catch": None}
        )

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
        return self._prediction(
            s, log_q[self.rows.which(s)] + self.rows.expected(s), self._variance(s)
        )

    def observe(self, s: Scope) -> None:
        xp, log_biomass = s.xp, self.rows.expected(s)
        residual = s.column("log_index_observed", self.rows.log_index) - log_biomass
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
            seen = self._prediction(s, log_q[self.rows.which(s)] + log_biomass, variance)
            return s.likelihood(seen)
        k, w, m, constant = (s.column(*item) for item in self._log_q.items())
        each = constant - 0.5 * xp.log(precision + w) + k * (mean + 0.5 / precision)
        each -= 0.5 * (mean - m) ** 2 * w * precision / (precision + w)
        squares = (residual - mean[self.rows.which(s)]) ** 2 / variance + xp.log(variance)
        return s.weigh("log_index_likelihood", each.sum(axis=0) - 0.5 * squares.sum(axis=0))

    def explicit(self) -> Self:
        return replace(self, keeps_sigma=True)

    def pointwise(self) -> Self:
        return replace(self, keeps_sigma=True, keeps_q=True)

    def sketch(self, s: Scope, guide: Guide) -> None:
        rows, (_, precision, mean, _) = self.rows, self._log_q.values()
        seen = rows.log_index[:, None] - np.log(s.K) - rows.drift(s)
        when = rows.time, rows.series_of
        guide.sightings.append(
            Sighting(rows.position, seen, self._variance(s), *when, mean, precision)
        )
        guide.interim_catch = rows.interim_catch or 0.0

    def forecast(self, s: Scope) -> dict[str, float]:
        stock = self.rows.stock
        table = self.rows.table.groupby("series", sort=False).tail(1)
        rows = replace(
            self.rows,
            table=table.assign(year=stock.year[-1] + 1),
            interim_catch=float(stock.catch[-1]),
        )
        with np.errstate(all="ignore"):
            index = np.nan_to_num(s.parameter("q", self._q) * np.exp(rows.expected(s)))
        return dict(zip(rows.series, np.median(index, axis=1), strict=True))

    def complete(self, s: Scope, rng: np.random.Generator) -> dict[str, Array]:
        if self._samples_q:
            return {}
        found, residual = {}, self.rows.log_index[:, None] - self.rows.expected(s)
        if self._conjugate and "sigma" not in s.sample.values:  # type: ignore[attr-defined]
            shape, rate, _ = (values[:, None] for values in self._gamma.values())
            found["sigma"] = rng.gamma(shape, 1 / (rate + self._squares(s, residual) / 2)) ** -0.5
        mean, precision = self._centre(s, residual, self._variance(s, found.get("sigma")))
        k, w, m, _ = (values[:, None] for values in self._log_q.values())
        log_q = rng.normal(
            (precision * mean + w * m + k) / (precision + w), (precision + w) ** -0.5
        )
        return found | {"q": np.exp(log_q)}

    def best(self, s: Scope) -> dict[str, Array]:
        found, residual = {}, self.rows.log_index[:, None] - self.rows.expected(s)
        if self._conjugate:
            found["sigma"] = np.sqrt(self._squares(s, residual) / self.rows.size[:, None] + 1e-20)
        mean, _ = self._centre(s, residual, self._variance(s, found.get("sigma")))
        return found | {"q": np.exp(mean)}

    def plausible(self, s: Scope) -> dict[str, Array]:
        typical = [p.median() if drawable(p) else max(0.2, 2 * p.support[0]) for p in self._sigma]
        sigma = np.outer(typical, np.ones(len(s.K)))
        residual = self.rows.log_index[:, None] - self.rows.expected(s)
        mean, _ = self._centre(s, residual, self._variance(s, sigma))
        low, high = (values[:, None] for values in self._likely_log_q.values())
        return {"sigma": sigma, "q": np.exp(np.clip(mean, low, high))}

    # The formulas, for arrays and tensors alike.

    def _variance(self, s: Scope, sigma: Tensor = None) -> Tensor:
        sigma = s.parameter("sigma", self._sigma) if sigma is None else sigma
        return s.column("index_variance", self.rows.se**2) + (sigma**2)[self.rows.which(s)]

    def _centre(self, s: Scope, residual: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        """Each series' precision-weighted mean residual, and its total precision."""
        precision = self.rows.total(s, 1 / variance)
        return self.rows.total(s, residual / variance) / precision, precision

    def _squares(self, s: Scope, residual: Tensor) -> Tensor:
        """Each series' sum of squares about its mean residual."""
        mean = self.rows.total(s, residual) / s.column("series_size", self.rows.size)
        return self.rows.total(s, (residual - mean[self.rows.which(s)]) ** 2)

    def _prediction(self, s: Scope, expected: Tensor, variance: Tensor) -> Prediction:
        return Prediction(
            "log_index",
            "observation",
            self.rows.log_index,
            expected,
            variance,
            self.student_t,
            self.rows.labels,
        )

    # What the formulas need of the observations and the priors.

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
        return (
            self.keeps_q
            or self.student_t is not None
            or not all(isinstance(q, Flat | LogNormal) for q in self._q)
        )

    @cached_property
    def _conjugate(self) -> bool:
        """Whether sigma is integrated out too."""
        return (
            self.student_t is None
            and not self.keeps_sigma
            and not self.rows.se.any()
            and all(isinstance(prior, LogFlat) for prior in self._q)
            and all(isinstance(prior, GammaPrecision) for prior in self._sigma)
        )

    @cached_property
    def _gamma(self) -> dict[str, Array]:
        """The precision's shape after the data and its rate before, and the integral's constant."""
        gammas = [prior for prior in self._sigma if isinstance(prior, GammaPrecision)]
        shape, rate = np.array([(prior.shape, prior.rate) for prior in gammas]).T
        after = shape + (self.rows.size - 1) / 2
        constant = (
            shape * np.log(rate) - np.log(self.rows.size) / 2 - (self.rows.size - 1) / 2 * LOG_2PI
        )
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
            np.log(np.where(w > 0, w / (2 * math.pi), 1)) / 2 - (self.rows.size - 1) / 2 * LOG_2PI
        )
        return {"q_tilt": k, "q_precision": w, "q_mean": m, "series_constant": constant}

    @cached_property
    def _likely_log_q(self) -> dict[str, Array]:
        ends = [np.log(q.ppf([0.01, 0.99])) if drawable(q) else (-np.inf, np.inf) for q in self._q]
        return dict(zip(("least_log_q", "most_log_q"), np.transpose(ends).copy(), strict=True))


def _checked_sigma(given: PriorLike) -> Prior:
    return Fixed(0) if as_prior(given, "sigma") == Fixed(0) else checked(given, "sigma")
