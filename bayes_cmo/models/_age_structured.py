"""One age-structured model, whose data decide what it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, choice, listing
from bayes_cmo.biology import Species
from bayes_cmo.biology.ages import MOST_HARVEST
from bayes_cmo.distributions import Fixed, LogUniform, PriorLike, b_k_setting, checked
from bayes_cmo.engines import AgeProblem, MaximumLikelihood
from bayes_cmo.models import _cautions
from bayes_cmo.models._base import Model
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.models._length_terms import (
    LengthSettings,
    LifeLike,
    gear_layout,
    life_terms,
    recruitment_prior,
)
from bayes_cmo.models._posterior import Sampling
from bayes_cmo.results import Finding, Fit, Sample, caution
from bayes_cmo.terms import (
    Evidence,
    Growth,
    Index,
    LengthCounts,
    Limits,
    Piece,
    QDrift,
    Recruitment,
    Removals,
    SelectedRows,
    Size,
    Start,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeStructuredModel(Model):
    """Cohorts with Beverton and Holt's recruitment, from which the catch is taken at mid-year.

    With an index it is the age-structured production model. With catch alone and `final_b_k`, it
    solves for K as `OCOM` does, and gives an implied prior. With `lengths` it has recruitment
    deviations and estimates selectivity. Any mix of these and of evidence may be given.

    K, B/K and biomass are of the spawners, in the catch's unit. An index follows the selected
    biomass, and F_MSY and ``harvest_rate`` are shares of that. ``R0`` is unfished recruitment.
    r and p are those of the Pella-Tomlinson curve with the same MSY and B_MSY.

    Parameters
    ----------
    life
        Arrays from `biology.at_age`, a `LifeHistory`, or a species' scientific name.
    M, steepness
        By default the life history's values, or for a species' name, priors.
    recruitment_sd
        The log SD of recruitment. By default it is zero, or with lengths has LIME's prior.
    initial_b_k
        The stock starts in the equilibrium that has this B/K, by default 1.
    K, final_b_k, final_year, K_range
        As in `ProductionModel`. By default K is log-uniform from a fifth of the largest catch to
        20 / M times it, which is also where it is solved for.
    lengths
        Counts of the catch, indexed by the midpoint of each class, with a column a year.
    selectivity, SL50, SL_width, dome_sd
        ``given`` is the life history's. With lengths it is by default ``logistic``: a half at
        `SL50`, and 95% at `SL_width` more. A ``dome`` then falls as a normal curve with `dome_sd`.
    theta, length_cv
        A sample of n fish is worth about n theta / (1 + theta); ``math.inf`` makes it multinomial.
        And the CV of length at age.
    q, sigma, fixed_sd, student_t, q_drift, evidence
        As in `ProductionModel`.
    """

    _title = "Age-structured model"
    _method = "age-structured"

    life: LifeLike = field(kw_only=False)
    M: PriorLike = None
    steepness: PriorLike = None
    recruitment_sd: PriorLike = None
    initial_b_k: PriorLike = None
    K: PriorLike = None
    final_b_k: PriorLike = None
    final_year: int | None = None
    K_range: tuple[float, float] | None = None
    lengths: pd.DataFrame | LengthCounts | None = None
    selectivity: str | None = None
    SL50: PriorLike = None
    SL_width: PriorLike = None
    dome_sd: PriorLike = None
    theta: PriorLike = None
    length_cv: float = 0.1
    q: PriorLike | Mapping[str, PriorLike] = None
    sigma: PriorLike | Mapping[str, PriorLike] = None
    fixed_sd: float = 0.0
    student_t: float | None = None
    q_drift: PriorLike | Mapping[str, PriorLike] = None
    evidence: Piece | Sequence[Piece] = ()

    def _assemble(self) -> tuple[AgeProblem, dict[str, Any]]:
        stock, (counts, unused) = self.stock, self._samples()
        table, life = life_terms(self.life, self.M, self.steepness)
        how = LengthSettings.of(self)
        gear, lengths = how.terms(table, counts, int(stock.year[0]))
        evidence = Evidence.of(stock, self.evidence)
        index = Index.of(
            stock,
            evidence,
            q=self.q,
            sigma=self.sigma,
            fixed_sd=self.fixed_sd,
            student_t=self.student_t,
        )
        index = index.seeing(SelectedRows(stock, index.rows.table))
        spread = recruitment_prior(self.recruitment_sd, lengths=lengths.active)
        others = (
            life,
            gear,
            Recruitment(spread, years=len(stock.year)),
            Removals(),
            lengths,
            index,
            QDrift.of(index, self.q_drift),
            *evidence.terms,
        )
        size = self._size(life.M.median())
        notes = (*unused, *self._doubts(size, observed=any(term.observes for term in others)))
        key, middles, guesses = gear_layout(gear, lengths)
        problem = AgeProblem(
            stock,
            Growth(None, "fox", Fixed(0)),
            Start.of(stock, self.initial_b_k, lambda: 1.0, most=1),
            replace(size, notes=notes),
            Limits.of(stock),
            others,
            table=table,
            key=key,
            middles=middles,
            first_guesses=guesses,
        )
        name = self.life.name if isinstance(self.life, Species) else self.life
        return problem, {"life": name, "selectivity": how.kind(counts)}

    def _samples(self) -> tuple[LengthCounts | None, list[Finding]]:
        """The lengths of the years that the model has, and a note of any others."""
        if self.lengths is None:
            return None, []
        every, (first, last) = LengthCounts.of(self.lengths), self.stock.year[[0, -1]]
        kept = every.between(first, last + 1)
        if kept is None:
            raise InputError(
                f"The lengths are from {listing(every.years)}, but the catches from {first} to "
                f"{last}. Head each column of the lengths with its year."
            )
        left = sorted(set(every.years) - set(kept.years))
        text = f"The lengths of {listing(left)} are outside the catch years, and are not used."
        return kept, [caution("data", text)] * bool(left)

    def _size(self, M: float) -> Size:
        stock, largest = self.stock, float(self.stock.catch.max())
        span, final_b_k = (0.2 * largest, 20 * largest / min(M, 1)), None
        if self.final_b_k is not None or "final_b_k" in stock.info:
            final_b_k = b_k_setting(stock, "final_b_k", self.final_b_k, lambda: None)
        K = None if self.K is None else checked(self.K, "K")
        if K is None and final_b_k is None:
            K = LogUniform(*span, source="a fifth of the largest catch, to 20 / M times it")
        K_range = self.K_range or (span if K is None else None)
        size = Size.of(stock, K=K, final_b_k=final_b_k, final_year=self.final_year, K_range=K_range)
        return replace(size, by_level=False)

    def _doubts(self, size: Size, *, observed: bool) -> Iterator[Finding]:
        stock = self.stock
        if not observed and size.final_b_k is None:
            yield caution(
                "data",
                "Catch alone cannot size a stock, so the result is only the prior on K. Give an "
                "index, lengths, evidence or final_b_k.",
            )
        assumed = self.initial_b_k is None and "initial_b_k" not in stock.info
        if assumed and stock.catch[:3].mean() > stock.catch.max() / 2:
            yield caution(
                "prior",
                f"The stock is taken to be unfished in {stock.year[0]}, but its catches were "
                "already large. If the fishery is older, give initial_b_k.",
            )

    def maximum_likelihood(self, *, seed: int = 0) -> MaximumLikelihood:
        """The parameters that fit the data best, for a model with no recruitment deviations.

        Priors play no part, except that a fixed value stays fixed and the search keeps within
        each prior's range.
        """
        if self.settings["recruitment_sd"] != Fixed(0):
            raise InputError("Maximum likelihood needs recruitment_sd=0. Otherwise use fit().")
        return MaximumLikelihood(self._problem, seed)

    def fit(self, draws: int = 2000, *, seed: int | None = None, engine: str = "auto") -> Fit:
        """Draw from the stated and implied priors, and from any posterior.

        Parameters
        ----------
        engine
            ``integrate`` is fast, but takes no recruitment deviations and no lengths. ``auto``
            uses it where it can be trusted, and otherwise ``nuts``.
        """
        seed, problem = self._seed(draws, seed), self._problem
        rng = np.random.default_rng(seed)
        how = Sampling(
            draws=int(draws),
            engine=choice("engine", engine, ("auto", "integrate", "nuts")),
            chains=2,
            tune=500,
            retries=1,
            tolerance=0.01,
        )
        stated, implied, share = engines.prior_layers(problem, int(draws), rng)
        posterior, details = how.posterior(problem, implied, rng)
        answer = implied if posterior is None else posterior.sample
        findings = list(_answer_doubts(answer))
        if posterior is None:
            findings += _cautions.uninformative_catch(self.stock, implied.by_year["b_k"])
            findings += _cautions.dropped(share) * problem.size.solved
        options = {"draws": draws, "seed": seed, "engine": engine}
        run = Run(
            options, stated, implied, {"viable_share": share} | details, posterior, None, findings
        )
        return finish(self._identity, run, rng)


def _answer_doubts(answer: Sample) -> Iterator[Finding]:
    if np.median(answer.values["F_MSY"]) > 0.99 * MOST_HARVEST:
        yield caution(
            "selectivity",
            f"Yield still rises when {MOST_HARVEST:.0%} of the selected fish are taken each year, "
            "so that is given as F_MSY. Check that fish really spawn so long before they are "
            "caught, and that steepness is so high.",
        )
    if np.mean(answer.by_year["harvest_rate"][:-1].max(axis=0) >= MOST_HARVEST) > 0.2:
        yield caution(
            "data",
            f"In some year the catch is {MOST_HARVEST:.0%} or more of the selected fish, so the "
            "stock's size is set by its largest catches. Check those, and the selectivity.",
        )
