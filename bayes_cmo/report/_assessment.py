"""Every method that one stock's data allow."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_cmo import advice, diagnostics, priors
from bayes_cmo._errors import AssessmentWarning, InputError, choice, number, warn, whole
from bayes_cmo._files import OUTPUTS, claim, write_csv, write_text
from bayes_cmo._runner import progress_bar
from bayes_cmo.data import Stock
from bayes_cmo.models import OCOM, CatchMSY, ProductionModel
from bayes_cmo.models._base import Model
from bayes_cmo.priors._convert import checked
from bayes_cmo.priors._from_biology import WIDE_R, r_from_facts
from bayes_cmo.results import Fit, compare

METHODS = ("ocom", "ocom-calibrated", "catch-msy", "schaefer", "pella-tomlinson", "state-space")

#: Most trusted first. Schaefer leads the deterministic fits because an estimated shape adds more
#: noise than it removes bias (Geng 2020).
_TRUST = ("state-space", "schaefer", "pella-tomlinson", "ocom-calibrated", "ocom", "catch-msy")


@dataclass(frozen=True)
class Options:
    """The keywords of `assess` that decide its results."""

    m: float | None = None
    resilience: str | None = None
    taxon: str | None = None
    final_b_k: tuple[float, float] | None = None
    methods: Sequence[str] | None = None
    draws: int | None = None
    seed: int = 0
    peels: int = 0
    limit: float = 0.2
    risk: float = 0.1
    years: int = 10

    def __post_init__(self) -> None:
        whole("seed", self.seed, least=0)
        whole("peels", self.peels, least=0, most=50)
        whole("years", self.years, most=100)
        whole("draws", 100 if self.draws is None else self.draws, least=100, most=10**6)
        number("limit", self.limit, above=0, most=1)
        number("risk", self.risk, above=0, most=0.999)
        priors.r_from_mortality(1 if self.m is None else self.m, taxon=self.taxon or "teleost")
        priors.r_from_resilience(self.resilience or "low")
        if self.final_b_k is not None:
            object.__setattr__(
                self, "final_b_k", checked(self.final_b_k, "final_b_k", most=1).support
            )
        if self.methods is not None:
            names = [self.methods] if isinstance(self.methods, str) else self.methods
            object.__setattr__(
                self, "methods", [choice("A method", name, METHODS) for name in names]
            )


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """One stock's fits, by method. `not_run` has the reason for each method that has none."""

    stock: Stock
    fits: Mapping[str, Fit]
    not_run: Mapping[str, str]
    _options: Options = field(default_factory=Options)

    def summary(self) -> pd.DataFrame:
        """`compare`'s table of all the fits."""
        return compare(self.fits)

    @property
    def _peels(self) -> int:
        return min(self._options.peels, len(self.stock.year) - 2)

    @cached_property
    def checks(self) -> dict[str, pd.DataFrame]:
        """Each fit's checklist."""
        return {
            n: diagnostics.check(f, peels=self._peels * (f.kind == "posterior"))
            for n, f in self.fits.items()
        }

    @property
    def preferred(self) -> str:
        """The method to believe: the most trusted of those that fail no check."""
        order = [name for name in _TRUST if name in self.fits]
        return next(
            (name for name in order if not (self.checks[name]["result"] == "fail").any()), order[0]
        )

    def save(self, out: str | PathLike[str], *, fits: bool = True, overwrite: bool = False) -> None:
        """Write ``summary.csv``, ``report.html`` and, with `fits`, each method's ``.nc``."""
        from bayes_cmo.report._page import stock_page  # loads Matplotlib

        claim(folder := Path(out), () if overwrite else OUTPUTS)
        page = stock_page(self)
        for name in METHODS:
            if fits and name in self.fits:
                self.fits[name].save(folder / f"{name}.nc")
            elif overwrite:
                (folder / f"{name}.nc").unlink(
                    missing_ok=True
                )  # it would pass for part of this run
        write_csv(folder / "summary.csv", self.summary())
        write_text(folder / "report.html", page)

    def __repr__(self) -> str:
        from bayes_cmo.report._words import answer, overview

        return "\n".join([repr(self.stock), "", overview(self).to_string(), "", *answer(self)])

    def _repr_html_(self) -> str:
        from html import escape

        from bayes_cmo.report._words import answer, overview

        return "".join(f"<p>{escape(line)}</p>" for line in answer(self)) + overview(self).to_html()


def assess(
    stock: Stock,
    *,
    m: float | None = None,
    resilience: str | None = None,
    taxon: str | None = None,
    final_b_k: tuple[float, float] | None = None,
    methods: Sequence[str] | None = None,
    draws: int | None = None,
    seed: int = 0,
    peels: int = 0,
    limit: float = 0.2,
    risk: float = 0.1,
    years: int = 10,
    progress: bool = True,
) -> Assessment:
    """Fit every method that the data allow, all with one prior on r.

    Parameters
    ----------
    m, taxon, resilience
        The prior on r comes from `m` (cut at 2), or else `resilience`, or else what came with the
        stock; with none it is wide, and says so. Catch-MSY takes its central 95% as its range.
    final_b_k
        A range of final B/K for OCOM and Catch-MSY, in place of their priors from the catch.
    methods
        Some of ``ocom``, ``ocom-calibrated``, ``catch-msy``, ``schaefer``, ``pella-tomlinson`` and
        ``state-space``.
    peels
        Retrospective peels for each posterior's checklist.
    limit, risk, years
        The report advises the largest catch with at most this `risk` of B/K under `limit` after
        `years`.
    """
    given = {name: value for name, value in locals().items() if name not in ("stock", "progress")}
    return assess_with(stock, Options(**given), progress=progress)


def assess_with(stock: Stock, options: Options, *, progress: bool) -> Assessment:
    """`assess`, given its options."""
    models, not_run = _models(stock, options)
    fits, size = {}, {} if options.draws is None else {"draws": options.draws}
    with progress_bar(len(models), "Fitting", shown=progress) as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # they stay with each fit
        for name, make in models.items():
            try:
                fits[name] = make().fit(seed=options.seed, **size)
            except InputError as error:
                not_run[name] = f"It failed. {error}"
            advance(f"Fitted {name}" if name in fits else f"Could not fit {name}")
    if not fits:
        raise InputError(" ".join(f"[{name}] {reason}" for name, reason in not_run.items()))
    said: dict[str, list[str]] = {}
    for name in models:
        for text in fits[name].warnings if name in fits else [not_run[name]]:
            said.setdefault(text, []).append(name)
    for text, names in said.items():
        warn(f"{'all methods' if len(names) == len(models) > 1 else ', '.join(names)}: {text}")
    return Assessment(stock, fits, not_run, options)


def _models(
    stock: Stock, options: Options
) -> tuple[dict[str, Callable[[], Model]], dict[str, str]]:
    """How to make each method's model, and why the others are left out."""
    facts: dict[str, Any] = dict(stock.info)
    if options.m is not None or options.resilience is not None:
        facts = {"M": options.m} if options.m is not None else {"resilience": options.resilience}
    facts["taxon"] = options.taxon or stock.info.get("taxon", "teleost")
    r, final = r_from_facts(facts), options.final_b_k

    def catch_msy() -> Model:
        source = r.source if r is WIDE_R else f"central 95% of the shared prior: {r.source}"
        central = priors.LogUniform(*r.ppf([0.025, 0.975]), source=source)
        return CatchMSY(stock, r=central, final_b_k=final)

    models: dict[str, Callable[[], Model]] = {
        "ocom": lambda: OCOM(stock, r=r, final_b_k=final),
        "ocom-calibrated": lambda: OCOM(stock, r=r, final_b_k=priors.b_k_from_catch(stock)),
        "catch-msy": catch_msy,
        "schaefer": lambda: ProductionModel(stock, r=r),
        "pella-tomlinson": lambda: ProductionModel(stock, r=r, shape="pella-tomlinson"),
        "state-space": lambda: ProductionModel(stock, r=r, process_error=True),
    }
    allowed = advice.available_methods(stock)
    not_run = {
        name: allowed.loc[name, "note"] for name in METHODS[3:] if not allowed.loc[name, "possible"]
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
