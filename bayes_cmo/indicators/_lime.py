"""The age-structured model on lengths alone (Rudd and Thorson 2018)."""

import secrets
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, listing, number, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import AtAge
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, Gamma, Prior, PriorLike
from bayes_cmo.engines import AgeProblem, Coordinates, Drawn, Replayed
from bayes_cmo.indicators import _bias
from bayes_cmo.indicators._doubted import Layered, Tabled
from bayes_cmo.models import (
    LengthSettings,
    LifeLike,
    gear_layout,
    life_terms,
    recruitment_prior,
    term_notes,
)
from bayes_cmo.results import Finding, Sample, by_chain, caution, describe, failure, failures
from bayes_cmo.terms import (
    MOST_F,
    FreeFishing,
    Growth,
    LengthCounts,
    Limits,
    Pressure,
    Recruitment,
    Size,
    Start,
)

_YEARLY = ("SPR", "F", "F_M", "recruitment_deviation")
#: The SD of log F that selectivity may account for before the two are said to be confounded.
_CONFOUNDED_SD = 0.25
_GEAR = ("SL50", "SL_width", "dome_sd")
_CHAINS = 2


@dataclass(frozen=True, eq=False, repr=False)
class LIMEFit(Layered):
    """The result of `LIME.fit`. `idata` has the ``prior``, the ``posterior`` and the data."""

    idata: xr.DataTree
    findings: tuple[Finding, ...]

    _title = "LIME"

    def summary(self, layer: str = "posterior") -> pd.DataFrame:
        """The mean and percentiles by year of ``SPR``, ``F``, ``F_M`` and recruitment's deviation.

        A year's SPR is what its F would leave in the long run, and not the state of the stock.
        """
        draws = self.idata["posterior"]
        tables = {
            name: pd.DataFrame(describe(self._draws(name, layer)), draws.indexes["year"])
            for name in _YEARLY
            if name in draws
        }
        return pd.concat(tables, names=["quantity"])

    def parameters(self, layer: str = "posterior") -> pd.DataFrame:
        """The same of selectivity, and of all else that does not change by year."""
        names = [str(name) for name in self.idata["posterior"] if name not in _YEARLY]
        values = np.column_stack([self._draws(name, layer) for name in names])
        return pd.DataFrame(describe(values), pd.Index(names, name="quantity"))

    @property
    def recent_years(self) -> tuple[int, int]:
        """The first and last of the years whose fishing the last sample remembers."""
        years = self.idata["posterior"].indexes["year"]
        span = _bias.span_for(float(np.median(self._draws("M"))))
        return int(max(years[0], years[-1] - span)), int(max(years[0], years[-1] - 1))

    @property
    def recent_spr(self) -> Array:
        """Draws of the mean SPR in `recent_years`."""
        spr = self.idata["posterior"]["SPR"].sel(year=slice(*self.recent_years))
        return spr.mean("year").to_numpy().ravel()

    def evidence(self) -> Pressure:
        """All the samples as one piece of evidence, of the fishing before the last of them."""
        if failed := failures(self.findings):
            raise InputError(f"LIME failed a check, so it gives no evidence. {failed[0].message}")
        year, M = self.idata["posterior"].indexes["year"][-1], np.median(self._draws("M"))
        return _bias.pressure(
            "LIME", _bias.signal_of(self.recent_spr), int(year), float(M), self.findings
        )


@dataclass(frozen=True, eq=False, repr=False)
class LIMEEstimates(Tabled):
    """The result of `LIME.maximum_likelihood`: single `estimates`, and a `trajectory` by year."""

    estimates: pd.Series
    trajectory: pd.DataFrame
    negative_log_likelihood: float
    findings: tuple[Finding, ...]

    _title = "LIME by marginal maximum likelihood"

    def summary(self) -> pd.DataFrame:
        """The `trajectory`."""
        return self.trajectory


@dataclass(frozen=True, eq=False)
class LIME:
    """F and SPR by year from lengths, in a stock whose recruitment and fishing both vary.

    It is `AgeStructuredModel` with no catch. F is instantaneous, and takes a random walk from a
    first year that is in equilibrium.

    Parameters
    ----------
    lengths
        Counts, indexed by the midpoint of each length class, with a column a year. Years may be
        missing.
    life, M, steepness, recruitment_sd, selectivity, SL50, SL_width, dome_sd, theta, length_cv
        As in `AgeStructuredModel`. Arrays with no steepness have 1.
    F_step_sd
        The SD of F's change from one year to the next.
    """

    lengths: pd.DataFrame
    life: LifeLike
    _: KW_ONLY
    M: PriorLike = None
    steepness: PriorLike = None
    recruitment_sd: PriorLike = None
    F_step_sd: float = 0.2
    selectivity: str | None = None
    SL50: PriorLike = None
    SL_width: PriorLike = None
    dome_sd: PriorLike = None
    theta: PriorLike = None
    length_cv: float = 0.1

    def __post_init__(self) -> None:
        number("F_step_sd", self.F_step_sd, above=0, most=1)
        assert self._problem.observed

    @cached_property
    def _counts(self) -> LengthCounts:
        lone = isinstance(self.lengths, pd.Series) and not str(self.lengths.name).isdigit()
        return LengthCounts.of(self.lengths.rename(1) if lone else self.lengths)

    @cached_property
    def _years(self) -> Array:
        return np.arange(self._counts.years[0], self._counts.years[-1] + 1)

    @cached_property
    def _problem(self) -> AgeProblem:
        first, count = int(self._years[0]), max(len(self._years) - 1, 2)
        years = Stock(first + np.arange(count), np.ones(count))  # its catches are not used
        level = isinstance(self.life, AtAge) and not (self.life.steepness or self.steepness)
        table, life = life_terms(self.life, self.M, 1.0 if level else self.steepness)
        gear, lengths = LengthSettings.of(self).terms(table, self._counts, first)
        key, middles, guesses = gear_layout(gear, lengths)
        M, spread = life.M.median(), recruitment_prior(self.recruitment_sd, lengths=True)
        others = (
            life,
            gear,
            Recruitment(spread, years=count, free=True),
            FreeFishing(Gamma(1, 0.4 / M).truncate(0, MOST_F), self.F_step_sd, years=count),
            lengths,
        )
        return AgeProblem(
            years,
            Growth(None, "fox", Fixed(0)),
            Start(Fixed(1.0)),
            Size(Fixed(1.0), None, first, None, stock=years),
            Limits.of(years),
            others,
            table=table,
            key=key,
            middles=middles,
            first_guesses=guesses | {"yearly_F": np.array(M)},
        )

    @property
    def priors(self) -> dict[str, Prior]:
        """Every prior. F's is for the first year."""
        return {n: p for n, p in self._problem.priors.items() if n not in ("K", "initial_b_k")}

    def _prior(self, draws: int, rng: np.random.Generator) -> Sample:
        s = Drawn(draws, rng)
        (fishing,) = (term for term in self._problem.terms if isinstance(term, FreeFishing))
        s.sample.latent["yearly_F"] = fishing.walks(draws, rng)
        Coordinates(self._problem, None).run(s)
        return s.sample

    def to_pymc(self) -> Any:
        """The model as a `pm.Model`, to extend and to sample."""
        coordinates, rng = Coordinates(self._problem, None), np.random.default_rng(0)
        starts = coordinates.starts(1, self._prior(10, rng), rng)
        return engines.sampling_form(coordinates, {name: own[0] for name, own in starts.items()})

    def _values(self, sample: Sample) -> dict[str, Array]:
        """What a result shows of some draws."""
        s, shown = Replayed(self._problem, sample), slice(len(self._years))
        found = {n: own[shown] for n, own in sample.by_year.items() if n in _YEARLY}
        found["SPR"] = np.array([s.population.spr(F) for F in found["F"]])
        found["F_M"] = found["F"] / s.traits.M
        free = {n for n, prior in self.priors.items() if not isinstance(prior, Fixed)} | {"M"}
        return found | {name: own for name, own in s.sample.values.items() if name in free}

    def fit(self, draws: int = 2000, *, seed: int | None = None) -> LIMEFit:
        """Draw from the prior, and by NUTS from the posterior."""
        draws = _CHAINS * -(-whole("draws", draws, least=20, most=100_000) // _CHAINS)
        rng = np.random.default_rng(secrets.randbits(32) if seed is None else seed)
        prior, problem = self._prior(draws, rng), self._problem
        posterior = engines.nuts(
            problem,
            prior,
            rng,
            draws=draws,
            chains=_CHAINS,
            tune=500,
            target_accept=0.85,
            retries=1,
        )
        values = {"prior": self._values(prior), "posterior": self._values(posterior.sample)}
        groups = {
            layer: by_chain(
                {n: (v, "year") for n, v in own.items()}, _CHAINS, {"year": self._years}
            )
            for layer, own in values.items()
        }
        groups |= engines.observed_groups(problem, posterior.sample, _CHAINS, rng)
        statistics = {name: (own, "") for name, own in posterior.statistics.items()}
        groups["sample_stats"] = by_chain(statistics, _CHAINS, {})
        findings = *posterior.findings, *self._doubts(values["posterior"])
        fit = LIMEFit(xr.DataTree.from_dict(groups), findings)
        fit._warn("LIME")
        return fit

    def maximum_likelihood(self, *, seed: int = 0) -> LIMEEstimates:
        """The published fit: recruitment's deviations are integrated out, and the rest maximised.

        Of the priors, only that on `recruitment_sd` counts. The others bound the search.
        """
        if self.priors.get("recruitment_sd") is None:
            raise InputError("Marginal maximum likelihood needs a recruitment_sd above zero.")
        rng, coordinates = np.random.default_rng(seed), Coordinates(self._problem, None)
        best = engines.marginal_likelihood(
            coordinates, self._prior(10, rng), rng, penalties=["recruitment_sd"]
        )
        values = self._values(best.sample)
        text = "The search did not settle, so these may not be the best values. Use fit()."
        findings = [failure("convergence", text)] * (not best.converged)
        found = LIMEEstimates(
            pd.Series({n: own[0] for n, own in values.items() if own.ndim == 1}, name="estimate"),
            pd.DataFrame({n: values[n][:, 0] for n in _YEARLY}, pd.Index(self._years, name="year")),
            best.negative_log_likelihood,
            (*findings, *self._doubts(values)),
        )
        found._warn("LIME")
        return found

    def _doubts(self, values: dict[str, Array]) -> Iterator[Finding]:
        yield from term_notes(self._problem)
        hard = np.median(values["F_M"], axis=1) > 3
        if hard.any() and "dome_sd" not in values:
            yield caution(
                "selectivity",
                f"F/M is over 3 in {listing(self._years[hard])}, because large fish are scarce. "
                "Gear that misses them, or too large an L_inf, looks the same. Try "
                "selectivity='dome' before you conclude that fishing is this heavy.",
            )
        gear = [np.log(values[name]) for name in _GEAR if name in values]
        log_F = np.log(values["F"].mean(axis=0))
        sd = log_F.std() * np.sqrt(_explained(log_F, gear)) if gear and len(log_F) > 10 else 0
        if sd > _CONFOUNDED_SD:
            yield caution(
                "selectivity",
                "F and selectivity cannot be told apart: doubt about which fish the gear takes "
                f"moves mean F by about {sd:.0%} either way. Give a prior on SL50, or on dome_sd, "
                "from what is known of the gear.",
            )


def _explained(outcome: Array, causes: list[Array]) -> float:
    """The share of its variance that a straight line in the causes accounts for."""
    design = np.column_stack([np.ones(len(outcome)), *causes])
    return float((design @ np.linalg.lstsq(design, outcome)[0]).var() / outcome.var())
