"""An assessment that can print and save itself."""

from collections.abc import Sequence
from html import escape
from os import PathLike
from pathlib import Path

from bayes_cmo._files import OUTPUTS, claim, write_csv, write_text
from bayes_cmo.assessment import METHODS, Options, Outcome, fit_all
from bayes_cmo.data import Stock
from bayes_cmo.report._words import answer, overview


class Assessment(Outcome):
    """One stock's fits, by method. `not_run` has the reason for each method that has none."""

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
        return "\n".join([repr(self.stock), "", overview(self).to_string(), "", *answer(self)])

    def _repr_html_(self) -> str:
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
    options = Options(
        m, resilience, taxon, final_b_k, methods, draws, seed, peels, limit, risk, years
    )
    return assess_with(stock, options, progress=progress)


def assess_with(stock: Stock, options: Options, *, progress: bool) -> Assessment:
    """`assess`, given its options."""
    return Assessment(stock, *fit_all(stock, options, progress=progress), options)
