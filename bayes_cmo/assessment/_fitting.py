"""Fitting every method that one stock's data allow."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from bayes_cmo import advice, priors
from bayes_cmo._runtime.errors import AssessmentWarning, InputError, option, warn
from bayes_cmo._runtime.journal import Condition
from bayes_cmo._runtime.runner import progress_bar
from bayes_cmo.assessment._options import DRAWS, METHODS, Options
from bayes_cmo.assessment._outcome import LEADERS, contest
from bayes_cmo.biology import WIDE_R, F_MSY_from_r, r_from_facts, species
from bayes_cmo.data import Stock
from bayes_cmo.datasets import DatasetUnavailableError
from bayes_cmo.distributions import Prior, remarked
from bayes_cmo.models import (
    OCOM,
    Calibrated,
    CatchMSY,
    FisheryModel,
    Model,
    ProductionModel,
    conditions_of,
)
from bayes_cmo.priors import WIDE_START
from bayes_cmo.results import Fit

#: What a stock's warnings say when trying again might give it a better prior.
PASSING = "The species could not be looked up this time."
#: The default methods of the releases whose folders did not record them.
_FORMER_METHODS = [
    "ocom",
    "ocom-calibrated",
    "catch-msy",
    "schaefer",
    "pella-tomlinson",
    "state-space",
    "calibrated",
]


type Fitted = tuple[dict[str, Fit], dict[str, str]]


class Fitting:
    """One stock's methods, which may be fitted a few at a time. Warnings stay with each fit."""

    def __init__(self, stock: Stock, options: Options, *, lenient: bool = False) -> None:
        self._stock, self._options, self.fits = stock, options, dict[str, Fit]()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)  # they stay with the prior
            r = prior_on_r(stock, options, lenient=lenient)
            self._models, self._not_run = _models(stock, options, r)
        if options.resilience is not None and (options.m, options.species) != (None, None):
            warn(f"{option('resilience')} is not used, since M or the species sets the prior on r.")

    @property
    def leaders(self) -> list[str]:
        """The methods that may lead, with the one that will first."""
        both = dict.fromkeys([contest(self._stock, self._options)["method"], *LEADERS])
        return [name for name in both if name in self._models]

    @property
    def followers(self) -> list[str]:
        return [name for name in self._models if name not in LEADERS]

    def fitted(self, names: Iterable[str]) -> Fitted:
        """Some methods' fits, and the reason for each that failed."""
        options, fits, failed = self._options, {}, {}
        for name in names:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", AssessmentWarning)
                    model = self._models[name]()
                    how = _engine(model, options.engine or "auto")
                    fits[name] = model.fit(options.draws or DRAWS, seed=options.seed, **how)
            except InputError as error:
                failed[name] = f"It failed. {error}"
        return fits, failed

    def add(self, found: Fitted) -> None:
        self.fits |= found[0]
        self._not_run |= found[1]

    def results(self) -> Fitted:
        """Each method's fit so far, and the reason for each that will have none."""
        if not self.fits:
            raise InputError(" ".join(f"[{name}] {why}" for name, why in self._not_run.items()))
        return {name: self.fits[name] for name in self._models if name in self.fits}, dict(
            self._not_run
        )

    def warn(self) -> None:
        """Raise each warning once, with the methods that it is about."""
        said: dict[str, list[str]] = {}
        for name in self._models:
            for text in self.fits[name].warnings if name in self.fits else [self._not_run[name]]:
                said.setdefault(text, []).append(name)
        for text, names in said.items():
            every = len(names) == len(self._models) > 1
            warn(f"{'all methods' if every else ', '.join(names)}: {text}")


def fit_all(stock: Stock, options: Options, *, progress: bool, lenient: bool = False) -> Fitted:
    """Each method's fit, and the reason for each that has none."""
    fitting = Fitting(stock, options, lenient=lenient)
    names = [*fitting.followers, *fitting.leaders]
    with progress_bar(len(names), "Fitting", shown=progress) as advance:
        for name in names:
            fitting.add(fitting.fitted([name]))
            advance(f"Fitted {name}" if name in fitting.fits else f"Could not fit {name}")
    found = fitting.results()
    fitting.warn()
    return found


def _engine(model: Model, engine: str) -> dict[str, str]:
    if isinstance(model, FisheryModel):
        return {"engine": "fast" if engine == "integrate" else engine}
    return {"engine": engine} if isinstance(model, ProductionModel) else {}


def prior_on_r(stock: Stock, options: Options, *, lenient: bool) -> Prior:
    """Schaefer's r: from M, a species or resilience, as options or else as the stock's facts.

    With an M, the species gives the taxon. One that cannot be looked up is an error if it was
    asked for and is all that there is to go on, unless `lenient`; otherwise it is a caution.
    """
    given = {"M": options.m, "species": options.species, "resilience": options.resilience}
    facts: dict[str, Any] = {name: v for name, v in given.items() if v is not None} or dict(
        stock.info
    )
    name, taxon = (
        options.species or stock.info.get("species"),
        options.taxon or stock.info.get("taxon"),
    )
    for_r = "species" in facts and not {"r", "M"} & set(facts)
    for_taxon = "M" in facts and "r" not in facts and taxon is None
    cautions = []
    if name is not None and (for_r or for_taxon):
        try:
            fish = species(name)
        except InputError as error:
            if for_r and not lenient and options.species is not None:
                raise
            why = (
                PASSING
                if isinstance(error, DatasetUnavailableError)
                else "The species was not used."
            )
            then = f" It was taken to be a teleost: if not, give {option('taxon')}." * for_taxon
            cautions.append(f"{why}{then} {error}")
        else:
            if for_r:
                return fish.r
            taxon = fish.taxon
    prior = r_from_facts(facts | {"taxon": taxon or "teleost"})
    return remarked(prior, prior.source, tuple(cautions)) if cautions else prior


def conditions(stocks: Iterable[Stock], options: Options) -> list[Condition]:
    """What decides the assessments of some stocks besides their options."""
    methods = options.methods or METHODS
    found = [own for name in methods for own in conditions_of(METHODS[name], options.calibration)]
    defaults = {
        "draws": (options.draws, DRAWS, 1600),
        "methods": (options.methods, [*METHODS], _FORMER_METHODS),
    }
    for name, (given, now, formerly) in defaults.items():
        if given is None:
            found.append(
                Condition(f"the default {name}", str(now), ours=True, formerly=str(formerly))
            )
    for facts in (stock.info for stock in stocks):
        both = (options.m or facts.get("M")) and (options.species or facts.get("species"))
        if both and not (options.taxon or facts.get("taxon")):
            found.append(Condition("the taxon", "the species'", ours=True, formerly="teleost"))
    return list(dict.fromkeys(found))


def _models(
    stock: Stock, options: Options, r: Prior
) -> tuple[dict[str, Callable[[], Model]], dict[str, str]]:
    """How to make each method's model, and why the others are left out."""
    final, learned_from = options.final_b_k, options.calibration
    first, evidence = options.initial_b_k, options.evidence or ()
    q_drift = options.q_drift if stock.has_index else None
    seen, managed_since = stock.observations, options.managed(stock).since
    surveyed_in_interim = ((seen["year"] > stock.year[-1]) & (seen["time"] > 0)).any()
    interim_catch = options.interim_catch if surveyed_in_interim else None
    start_unknown = first is None and "initial_b_k" not in stock.info
    catch_only = partial(OCOM, stock, r=r, initial_b_k=first, evidence=evidence)
    production = partial(
        ProductionModel,
        stock,
        initial_b_k=WIDE_START if start_unknown else first,
        evidence=evidence,
        q_drift=q_drift,
        interim_catch=interim_catch,
    )

    def ocom() -> Model:
        own = learned_from is not None and final is None and "final_b_k" not in stock.info
        status = priors.predicted_b_k(stock, method="zhou", model=learned_from) if own else final
        return catch_only(final_b_k=status)

    def catch_msy() -> Model:
        source = (
            r.source
            if r.source == WIDE_R.source
            else f"central 95% of the shared prior: {r.source}"
        )
        central = priors.LogUniform(*r.ppf([0.025, 0.975]), source=source)
        return CatchMSY(stock, r=central, final_b_k=final, initial_b_k=first, evidence=evidence)

    models: dict[str, Callable[[], Model]] = {
        "ocom": ocom,
        "ocom-calibrated": lambda: catch_only(
            final_b_k=priors.b_k_from_catch(stock, model=learned_from)
        ),
        "catch-msy": catch_msy,
        "schaefer": lambda: production(r=r),
        "pella-tomlinson": lambda: production(F_MSY=F_MSY_from_r(r), shape="pella-tomlinson"),
        "state-space": lambda: production(r=r, process_error=True),
        "calibrated": lambda: Calibrated(
            stock,
            r=r,
            final_b_k=final,
            calibration=learned_from,
            initial_b_k=first,
            evidence=evidence,
            q_drift=q_drift,
            interim_catch=interim_catch,
            managed_since=managed_since,
        ),
        "fishery": lambda: FisheryModel(
            stock,
            r=r,
            region=options.region,
            calibration=learned_from,
            initial_b_k=first,
            final_b_k=final,
            evidence=evidence,
            q_drift=q_drift,
            managed_since=managed_since,
        ),
    }
    allowed = advice.available_methods(stock)
    not_run = {
        name: allowed.loc[name, "note"]
        for name, model in METHODS.items()
        if model == "ProductionModel" and not allowed.loc[name, "possible"]
    }
    if options.methods is not None:
        not_run |= {
            name: "It was not asked for." for name in METHODS if name not in options.methods
        }
    elif final is not None or "final_b_k" in stock.info:
        not_run["ocom-calibrated"] = (
            "A range of final B/K was given, so none is predicted from the catch."
        )
    return {name: make for name, make in models.items() if name not in not_run}, not_run
