"""What a full assessment would say of a stock, as learned from assessed stocks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike, fspath
from typing import Any, NoReturn

import numpy as np

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, NoViableDrawsError
from bayes_cmo._runtime.threads import serial_blas
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import F_MSY_from_r
from bayes_cmo.distributions import (
    Fixed,
    LogNormal,
    Prior,
    PriorLike,
    Uniform,
    b_k_setting,
    effective_size,
    resample,
)
from bayes_cmo.engines import FEW_DRAWS, FREE_START, Posterior, Problem
from bayes_cmo.learned.calibration import (
    Calibration,
    Forecast,
    Signal,
    large_catch,
    load_calibration,
)
from bayes_cmo.learned.status import MIN_YEARS
from bayes_cmo.models._base import Model, schaefer_r, unmanaged_years
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.results import Finding, Fit, Sample, caution, failure
from bayes_cmo.terms import (
    Evidence,
    Growth,
    Index,
    Limits,
    Piece,
    ProcessError,
    QDrift,
    Size,
    Start,
)

#: Fox's shape, whose B_MSY/K of 0.37 is near that of most assessments. Its growth rate has no
#: limit as the stock vanishes, so production is reduced below this B/K.
_LOW_BIOMASS = 0.1
_CANDIDATES, _MOST_BATCHES = 4, 6
#: With fewer independent draws than this, a percentile is a guess.
_TOO_FEW = 30
#: The chance, before its evidence is seen, that a stock is far larger than its catches.
_BARELY_FISHED = 0.02


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibrated(Model):
    """Status, fishing pressure and MSY, with ranges that hold on stocks that it has not seen.

    The joint distribution of last B/B_MSY and MSY is predicted from the catch, the biology and any
    indices, by a model learned from assessed stocks. Each draw is then made a whole stock, with
    Fox's shape and autocorrelated process error, whose biomass follows the catch and the index.

    It predicts what a full assessment would say of a stock like those that it learned from, which
    are mostly large and managed. It is not a posterior, and its kind is ``calibrated``. Its
    ``stated_prior`` is assessed stocks in general, and its ``prior`` is what catch alone says.

    Parameters
    ----------
    r, resilience, F_MSY
        Productivity, as in `ProductionModel`. `r` is Schaefer's, and so twice F_MSY.
    initial_b_k, final_b_k, interim_b_k
        Your own beliefs about B/K in the first and the last catch year, and ranges by year between
        them. They multiply what was learned. B_MSY is at a B/K of 0.37.
    q_drift, interim_catch, evidence
        As in `ProductionModel`. Evidence multiplies what was learned by its likelihood.
    calibration
        A file from ``bayes-cmo train``, in place of the one shipped.
    managed_since
        The first year whose catch followed advice. Status is predicted for the year before, and
        from then on follows the index and the catches that were taken.
    """

    _title = "Calibrated answer"
    _method = "calibrated"

    r: PriorLike = None
    resilience: str | None = None
    F_MSY: PriorLike = None
    initial_b_k: PriorLike = None
    final_b_k: PriorLike = None
    interim_b_k: Mapping[int, tuple[float, float]] | None = None
    q_drift: PriorLike | Mapping[str, PriorLike] = None
    interim_catch: float | None = None
    evidence: Piece | Sequence[Piece] = ()
    calibration: str | PathLike[str] | None = None
    managed_since: int | None = None

    @cached_property
    def _learned(self) -> Calibration:
        return load_calibration(self.calibration)

    @property
    def _checksum(self) -> str:
        return self._learned.model.checksum

    @cached_property
    def _r(self) -> Prior:
        """The prior on Schaefer's r."""
        return schaefer_r(self.stock, self.r, self.resilience, self.F_MSY)

    @cached_property
    def _observations(self) -> tuple[Evidence, Index, QDrift]:
        evidence = Evidence.of(self.stock, self.evidence)
        index = Index.of(self.stock, evidence, interim_catch=self.interim_catch)
        return evidence, index, QDrift.of(index, self.q_drift)

    @cached_property
    def _signal(self) -> Signal | None:
        _, index, drift = self._observations
        return _signal(index, drift, len(self.stock.year))

    @cached_property
    def _free(self) -> int:
        """The number of years whose catch did not follow advice."""
        return unmanaged_years(self.stock, self.managed_since)

    def _assemble(self) -> tuple[Problem, dict[str, Any]]:
        stock = self.stock
        F_MSY = F_MSY_from_r(self._r) if self.F_MSY is None else self.F_MSY
        growth = Growth.of(
            stock,
            F_MSY=F_MSY,
            r=None,
            resilience=None,
            shape="fox",
            p=None,
            low_biomass=_LOW_BIOMASS,
        )
        first = b_k_setting(stock, "initial_b_k", self.initial_b_k, lambda: FREE_START)
        if isinstance(first, Fixed):
            first = Uniform(
                0.95 * first.value, 1.05 * first.value, source="within 5% of that given"
            )
        last = None
        if self.final_b_k is not None or "final_b_k" in stock.info:
            last = b_k_setting(stock, "final_b_k", self.final_b_k, lambda: None)
        MSY = LogNormal(
            0.7 * large_catch(stock.catch[: self._free]), 0.7, source="assessed stocks in general"
        )
        size = Size(
            K=None,
            final_b_k=last,
            final_year=int(stock.year[-1]),
            K_range=None,
            MSY=MSY,
            stock=stock,
            growth=growth,
        )
        interim = stock.info.get("interim_b_k") if self.interim_b_k is None else self.interim_b_k

        evidence, index, drift = self._observations
        signal = self._signal
        if signal is not None:
            own = index.rows.table.groupby("series", sort=False)["se"].agg(
                lambda se: (se**2).mean()
            )
            extra = np.sqrt(np.maximum(signal.noise**2 - own, 0.05**2))
            index = replace(index, sigma={name: Fixed(sd) for name, sd in extra.items()})
        sd, keep = self._learned.process_error(self._r)
        noise = ProcessError.of(
            stock, True, process_sd=sd, process_from=None, process_autocorrelation=keep
        )
        others = noise, index, drift, *evidence.terms
        problem = Problem(
            stock, growth, Start(first), size, Limits.of(stock, interim_b_k=interim), others
        )
        resolved = {"r": self._r if self.F_MSY is None else None}
        resolved |= {"F_MSY": None if self.F_MSY is None else growth.F_MSY}
        return problem, resolved | {"calibration": self.calibration and fspath(self.calibration)}

    def _cut(self, stock: Any) -> dict[str, Any]:
        return {n: value for n, value in super()._cut(stock).items() if n != "final_year"}

    def to_pymc(self, form: str = "stated") -> NoReturn:
        """There is none: this answer is learned, and has no likelihood to write down."""
        raise InputError(
            "A calibrated answer is learned from assessed stocks, and is not a PyMC model. Add to "
            "it with evidence=, or extend a ProductionModel."
        )

    def fit(self, draws: int = 4000, *, seed: int | None = None) -> Fit:
        """Draw whole stocks."""
        seed = self._seed(draws, seed)
        rng = np.random.default_rng(seed)
        problem, catch, draws = self._problem, self.stock.catch[: self._free], int(draws)
        signal, back = self._signal, len(self.stock.year) - self._free
        earlier = _signal(*self._observations[1:], self._free) if back else signal
        forecast = self._learned.forecast(catch, self._r, earlier)
        with serial_blas():
            answer, details = _stocks(problem, forecast, signal, draws, rng, back)
            prior = answer
            if problem.observed:
                unseen = replace(problem, others=tuple(t for t in problem.others if t.has_states))
                alone = self._learned.forecast(catch, self._r, None)
                prior = _stocks(unseen, alone, None, min(draws, 1000), rng, back)[0]
        stated = _in_general(problem, self._learned.constant(catch), draws, rng)
        findings = list(self._doubts(forecast, answer, details, rng))
        options = {"draws": draws, "seed": seed}
        run = Run(
            options,
            stated,
            prior,
            {},
            Posterior(answer, details, {}),
            findings=findings,
            bounds={},
            layer="calibrated",
        )
        return finish(self._identity, run, rng)

    def _doubts(
        self, forecast: Forecast, answer: Sample, details: dict[str, Any], rng: np.random.Generator
    ) -> Iterator[Finding]:
        years = self._free
        if years < MIN_YEARS:
            yield caution(
                "unfamiliar",
                f"{years} years of catch are too few: the calibration learned from {MIN_YEARS} or "
                "more. The fishery is taken to have begun earlier, at about its first catches, and "
                "the ranges are widened. Add evidence or a range of final B/K if you have any.",
            )
        if details["ess"] < min(_TOO_FEW, len(answer) / 4):
            yield failure(
                "few-draws",
                "Next to no history meets your ranges of B/K and your evidence while it follows "
                "the catch and the index, so they contradict each other. Widen or drop a range.",
            )
        if forecast.unfamiliar:
            yield caution(
                "unfamiliar",
                "This stock's catch, index or biology is unlike any that the calibration learned "
                "from. Check the data for errors of unit or reporting, and set the answer beside "
                "the other methods'.",
            )
        if details["impossible_share"] > 0.05:
            yield caution(
                "dropped-draws",
                f"For {details['impossible_share']:.0%} of the status and MSY that were predicted, "
                "no history could have yielded the catches, so they were dropped. Check the "
                "largest catches, and the prior on productivity.",
            )
        learned = forecast.draw(2000, rng)[0] / math.e
        if not 0.025 < np.mean(learned < np.median(answer.by_year["b_k"][years - 1])) < 0.975:
            yield caution(
                "prior",
                "Your ranges of B/K or your evidence put status where under one in twenty such "
                "assessed stocks are. The answer follows them, so make sure of them.",
            )


def _signal(index: Index, drift: QDrift, years: int) -> Signal | None:
    """The first `years` of the indices as one trajectory, less the drift that is expected."""
    rows = index.rows
    logs = np.full((max(years, rows.position.max(initial=0) + 1), len(rows.series)), np.nan)
    rates = np.log1p([prior.median() for prior in drift.priors["q_drift"].values()])
    logs[rows.position, rows.series_of] = rows.log_index - rates[rows.series_of] * rows.position
    se = np.zeros(logs.shape)
    se[rows.position, rows.series_of] = rows.se
    kept = years + (years == len(rows.stock.year))  # a survey may follow the last catch
    return Signal.of(logs[:kept], years, se[:kept])


def _stocks(
    problem: Problem,
    forecast: Forecast,
    signal: Signal | None,
    draws: int,
    rng: np.random.Generator,
    back: int,
) -> tuple[Sample, dict[str, Any]]:
    """Whole stocks from a forecast, in more batches while evidence leaves too few that count."""
    final, parts, logs, possible = problem.size.final_b_k, [], [], []
    shape = None if signal is None else signal.log_biomass
    weighed = any(term.observes and not term.shapes_history for term in problem.terms)
    seen = int(weighed) if shape is None else len(shape)
    for _ in range(_MOST_BATCHES):
        status = None if final is None or back else math.e * final.sample(20 * draws, seed=rng)
        b_bmsy, MSY = forecast.draw(draws, rng, status)
        sample, weights = engines.histories(
            problem, b_bmsy, MSY, shape, _CANDIDATES, rng, back=back
        )
        possible.append(weights.sum() / draws)
        parts.append(sample)
        logs.append(np.log(weights) + engines.updates(problem, sample, seen))
        if final is not None and back:
            logs[-1] += final.logpdf(sample.by_year["b_k"][-2])
        if weighed and final is None:
            sample, weights = _barely_fished(problem, shape, draws, rng)
            parts.append(sample)
            logs.append(np.log(weights) + engines.updates(problem, sample, seen))
        every = np.concatenate(logs)
        top = every.max(initial=-np.inf)
        if not np.isfinite(top):
            continue
        ess = min(effective_size(np.exp(every - top)), len(possible) * draws)
        if ess >= min(2 * FEW_DRAWS, draws / 2):
            break
    if not np.isfinite(top):
        raise NoViableDrawsError(
            f"{problem.stock.name}: no history meets the ranges of B/K and yields the catches. "
            "Widen the ranges."
        )
    details = {"ess": ess, "impossible_share": max(0.0, 1 - float(np.mean(possible)))}
    return Sample.join(parts)[resample(np.exp(every - top), draws, rng)], details


def _barely_fished(
    problem: Problem, shape: Array | None, draws: int, rng: np.random.Generator
) -> tuple[Sample, Array]:
    """Stocks far larger than their catches, which few assessed ones are, but evidence may show."""
    b_bmsy = rng.lognormal(1.05, 0.3, draws)
    MSY = large_catch(problem.stock.catch) * 2 * 2000 ** rng.random(draws)
    sample, weights = engines.histories(problem, b_bmsy, MSY, shape, _CANDIDATES, rng)
    return sample, _BARELY_FISHED * weights


def _in_general(
    problem: Problem, forecast: Forecast, draws: int, rng: np.random.Generator
) -> Sample:
    """Assessed stocks in general, which have a last year and no history."""
    status, MSY = forecast.draw(draws, rng)
    r = problem.priors["F_MSY"].sample(draws, seed=rng)
    b_k = np.broadcast_to(status / math.e, (problem.years + 1, draws))
    return Sample({"r": r, "K": math.e * MSY / r, "p": np.zeros(draws)}, {"b_k": b_k})
