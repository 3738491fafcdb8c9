"""An assessment that can print and save itself."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_cmo._runtime.errors import InputError, option, warn
from bayes_cmo._runtime.files import write_csv, write_text
from bayes_cmo._runtime.folders import claim, publishing
from bayes_cmo.assessment._fitting import fit_all
from bayes_cmo.assessment._options import METHODS, Options
from bayes_cmo.assessment._outcome import LengthView, Outcome
from bayes_cmo.assessment.report import brief, detail, next_time, overview, the_rest
from bayes_cmo.data import Stock
from bayes_cmo.distributions import PriorLike
from bayes_cmo.terms import Piece

#: What a run may write into a stock's folder.
STOCK_FILES = (
    "report.html",
    "summary.csv",
    "data-as-read.csv",
    *(f"{name}.nc" for name in METHODS),
)


def write_fits(outcome: Outcome, folder: Path, methods: Iterable[str]) -> None:
    """Write some methods' fits."""
    for name in methods:
        outcome.fits[name].save(folder / f"{name}.nc", compact=True)


def write_report(outcome: Outcome, folder: Path, drawn: Mapping[str, Any] | None = None) -> None:
    """Write the page and its tables. `drawn` is as in `stock_page`."""
    from bayes_cmo.assessment.report import stock_page

    write_csv(folder / "summary.csv", outcome.summary())
    write_csv(folder / "data-as-read.csv", outcome.stock.to_frame().reset_index())
    write_text(folder / "report.html", stock_page(outcome, drawn))


class Assessment(Outcome):
    """One stock's fits, by method. `not_run` has the reason for each method that has none."""

    def save(self, out: str | PathLike[str], *, fits: bool = True, overwrite: bool = False) -> None:
        """Write the report, the summary, the data as read and, with `fits`, each method's fit.

        The files are ``report.html``, ``summary.csv``, ``data-as-read.csv`` and ``METHOD.nc``. If
        any cannot be replaced, none is.
        """
        folder = Path(out)
        claim(folder, STOCK_FILES, overwrite=overwrite)
        with publishing(folder, STOCK_FILES) as fresh:
            write_fits(self, fresh, self.fits if fits else ())
            write_report(self, fresh)

    def describe(self) -> str:
        """The answer in full: its reasons, its record, every method, and the call for next time."""
        table = overview(self).to_string()
        return "\n\n".join([repr(self.stock), *brief(self), *detail(self), table, *next_time(self)])

    def __repr__(self) -> str:
        return "\n\n".join([*brief(self), the_rest(self, ".describe()")])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in repr(self).split("\n\n"))


def assess(
    stock: Stock,
    *,
    m: float | None = None,
    resilience: str | None = None,
    taxon: str | None = None,
    final_b_k: tuple[float, float] | None = None,
    methods: Sequence[str] | None = None,
    draws: int | None = None,
    seed: int = Options.seed,
    peels: int = Options.peels,
    limit: float = Options.limit,
    risk: float = Options.risk,
    years: int = Options.years,
    progress: bool = True,
    initial_b_k: tuple[float, float] | None = None,
    species: str | None = None,
    evidence: Piece | Sequence[Piece] | None = None,
    lengths: pd.DataFrame | None = None,
    traits: Mapping[str, PriorLike] | None = None,
    q_drift: float | None = None,
    interim_catch: float | None = None,
    engine: str | None = None,
    calibration: str | PathLike[str] | None = None,
    region: str | None = None,
    managed_since: int | None = None,
    last_advice: float | None = None,
    rule: str | None = None,
) -> Assessment:
    """Fit every method that the data allow, all with one prior on F_MSY, and advise a catch.

    Parameters
    ----------
    m, taxon, species, resilience
        The prior on Schaefer's r comes from `m` (cut at 2), or else the scientific name of the
        `species`, or else `resilience`, or else what came with the stock; with none it is wide,
        and says so. Catch-MSY takes its central 95% as its range.
    initial_b_k
        A range of B/K in the first year, for every method. The production models otherwise allow
        anything from 0.1 to 1.
    final_b_k
        A range of final B/K for OCOM and Catch-MSY, in place of their priors from the catch. It
        also updates the fishery model and the calibrated answer.
    region
        The fishery model takes what was learned of this region. An unknown name lists those known.
    evidence
        Further observations for every method, from `bayes_cmo.evidence` or `bayes_cmo.indicators`.
    lengths, traits
        Counts by length class and year. LIME's SPR from them is shown beside the answer, and plays
        no part in it. ``L_inf``, ``M_k``, ``L50`` and ``L95`` are from `traits`, or else from the
        species.
    q_drift
        The share by which each index's catchability grows in a year, such as 0.02.
    interim_catch
        The catch in the year after the last, which puts the advice a year later.
    managed_since, last_advice
        The first year whose catch followed advice, and the advice now in force. Without them this
        is taken to be the stock's first assessment.
    rule
        ``default``, which sets a level once and then follows the index; ``ices``, which is ICES's
        rule on the leading fit; or ``draw-by-draw``, its stricter form at the 20th percentile.
    methods
        Some of ``fishery``, ``calibrated``, ``ocom``, ``ocom-calibrated``, ``catch-msy``,
        ``schaefer``, ``pella-tomlinson`` and ``state-space``.
    draws, engine
        The draws in each fit, by default 1,600; and the posteriors' engine, by default ``auto``,
        which is their fast one and falls back on NUTS.
    calibration
        A file from `train_calibration`, in place of the one shipped.
    peels
        Retrospective peels for the checklist of each posterior and of the calibrated answer.
    limit, risk, years
        For the report's table of constant catches: the largest with at most this `risk` of B/K
        under `limit` after `years`.
    """
    options = Options(
        m=m,
        resilience=resilience,
        taxon=taxon,
        species=species,
        initial_b_k=initial_b_k,
        final_b_k=final_b_k,
        evidence=[evidence] if isinstance(evidence, Piece) else evidence,
        q_drift=q_drift,
        region=region,
        managed_since=managed_since,
        last_advice=last_advice,
        rule=rule,
        interim_catch=interim_catch,
        methods=methods,
        draws=draws,
        engine=engine,
        calibration=None if calibration is None else fspath(calibration),
        seed=seed,
        peels=peels,
        limit=limit,
        risk=risk,
        years=years,
    )
    if traits and lengths is None:
        raise InputError(f"{option('traits')} is only used with {option('lengths')}.")
    return assess_with(stock, options, progress=progress, lengths=lengths, traits=traits)


def assess_with(
    stock: Stock,
    options: Options,
    *,
    progress: bool,
    lenient: bool = False,
    lengths: pd.DataFrame | None = None,
    traits: Mapping[str, PriorLike] | None = None,
) -> Assessment:
    """`assess`, given its options."""
    view = view_of(stock, lengths, traits, options)
    for note in view.notes if view else ():
        warn(f"lengths: {note}")
    fits, not_run = fit_all(stock, options, progress=progress, lenient=lenient)
    return Assessment(stock, fits, not_run, options, view)


def view_of(
    stock: Stock,
    lengths: pd.DataFrame | None,
    traits: Mapping[str, PriorLike] | None,
    options: Options,
) -> LengthView | None:
    """What any lengths say."""
    if lengths is None:
        return None
    from bayes_cmo.assessment._lengths import length_view  # loads the indicators

    counts = lengths.to_frame() if isinstance(lengths, pd.Series) else lengths
    return length_view(stock, counts, traits or {}, options)
