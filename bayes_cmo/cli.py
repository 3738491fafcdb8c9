"""The `bayes-cmo` command. Private: use the command, or the functions that it calls."""

import io
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter

from bayes_cmo._errors import AssessmentWarning, InputError
from bayes_cmo._version import __version__

app = App(
    name="bayes-cmo",
    help="Assess data-limited fish stocks, and see how much of each answer is only the prior.",
    version=__version__,
    default_parameter=Parameter(negative=(), show_default=False),
)

Several = Annotated[list[str] | None, Parameter(consume_multiple=True)]


@app.command
def assess(
    file: Path | None = None,
    /,
    *,
    out: Path,
    index: Path | None = None,
    se: Path | None = None,
    stock: str | None = None,
    m: float | None = None,
    resilience: str | None = None,
    final_b_k: tuple[float, float] | None = None,
    taxon: str | None = None,
    settings: Path | None = None,
    dataset: str | None = None,
    config: Path | None = None,
    methods: Several = None,
    draws: int | None = None,
    seed: int | None = None,
    peels: int | None = None,
    limit: float | None = None,
    risk: float | None = None,
    years: int | None = None,
    unit: str | None = None,
    columns: Several = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    gaps: str | None = None,
    duplicates: str | None = None,
    bad_index: str | None = None,
    save_fits: Annotated[bool | None, Parameter(negative="--no-save-fits")] = None,
    reports: Annotated[bool | None, Parameter(negative="--no-reports")] = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> None:
    """Run every method that the data allow, on one stock or on all in a file.

    Parameters
    ----------
    file
        Catch by year, with any index. With no file, a simulated stock is used.
    out
        The folder for the report, summary and fits.
    index
        A separate file of indices.
    se
        A separate file of the indices' SEs.
    stock
        One stock from a file of several.
    m
        Natural mortality, which sets the prior on r.
    resilience
        very low, low, medium or high: sets the prior on r if there is no M.
    final_b_k
        LOW HIGH: a range of final B/K for the catch-only methods.
    taxon
        teleost (the default), chondrichthyan or invertebrate, for use with M.
    settings
        A table of each stock's settings, such as CMSY's ID file.
    dataset
        A public dataset in place of a file, such as albacore.
    config
        A TOML file of any of these options. Those given here override it.
    methods
        Only these: ocom, ocom-calibrated, catch-msy, schaefer, pella-tomlinson, state-space.
    draws
        Draws in each fit; by default 10,000 without an index and 4,000 with one.
    seed
        The seed; 0 by default.
    peels
        Retrospective peels for the checklist; none by default.
    limit
        The limit B/K for catch advice; 0.2 by default.
    risk
        The accepted chance of ending below the limit; 0.1 by default.
    years
        Years to project; 10 by default.
    unit
        The unit of catch, if the file does not give it.
    columns
        ROLE=HEADER pairs, such as catch=Landings index=Survey. Repeat a role for several.
    sheet
        The worksheet to read.
    encoding
        The text encoding.
    decimal
        The decimal mark, . or ,
    gaps
        Fill missing catch with: zero, interpolate.
    duplicates
        Settle a repeated year by: sum, mean, first, last.
    bad_index
        With drop, treat an index at or below zero as missing.
    save_fits
        Whether to write the .nc files; by default for one stock, but not for many.
    reports
        Whether each of many stocks gets its own report; by default it does.
    workers
        Local processes for many stocks; one a core by default.
    scheduler
        The address of a Dask scheduler, for many stocks.
    overwrite
        Replace results already in the folder.
    """
    from bayes_cmo.report import Settings, run

    given = Settings(
        file=file,
        index=index,
        se=se,
        stock=stock,
        m=m,
        resilience=resilience,
        final_b_k=final_b_k,
        taxon=taxon,
        settings=settings,
        dataset=dataset,
        methods=methods,
        draws=draws,
        seed=seed,
        peels=peels,
        limit=limit,
        risk=risk,
        years=years,
        unit=unit,
        columns=None if columns is None else _by_role(columns),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        gaps=gaps,
        duplicates=duplicates,
        bad_index=bad_index,
        save_fits=save_fits,
        reports=reports,
    )
    run(given, out=out, config=config, workers=workers, scheduler=scheduler, overwrite=overwrite)


def _by_role(pairs: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in pairs:
        role, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--columns takes ROLE=HEADER, such as catch=Landings, not {pair!r}.")
        found.setdefault(role, []).extend([header] if header else [])
    return found


@app.command
def study(
    name: Literal["blue-shark"],
    /,
    *,
    out: Path,
    replicates: int = 100,
    seed: int = 0,
    extended: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> None:
    """Run the simulation study of Geng 2020. Run it again to resume.

    Parameters
    ----------
    name
        The study.
    out
        The folder for results.csv.
    replicates
        Data sets for each scenario; 100 by default.
    seed
        The seed; 0 by default.
    extended
        Add the catch-only methods, the equilibrium prior and narrower priors.
    workers
        Local processes; one a core by default.
    scheduler
        The address of a Dask scheduler.
    overwrite
        Start afresh, whatever the folder holds.
    """
    from bayes_cmo.simulation import blue_shark_study, performance

    design = blue_shark_study(replicates=replicates, seed=seed, extended=extended)
    results = design.run(out, workers=workers, scheduler=scheduler, overwrite=overwrite)
    table = performance(results, ["model", "prior"])[["mare", "bias", "coverage", "fits", "failed"]]
    print(f"Error in MSY, over all scenarios\n{table.round(3)}\nWrote {out / 'results.csv'}")


@app.command
def train(
    table: Path,
    /,
    *,
    out: Path,
    species: Path | None = None,
    credit: str = "",
    seed: int = 0,
    overwrite: bool = False,
) -> None:
    """Train the priors on B/K from catch on your own assessed stocks.

    Parameters
    ----------
    table
        A CSV file with the columns stock, species, year, catch and b_bmsy.
    out
        The model file to write, for priors.b_k_from_catch(stock, model=FILE).
    species
        A CSV file with the columns stock and species, if the table has no species.
    credit
        Whose data these are, to record in the model.
    seed
        The seed; 0 by default.
    overwrite
        Replace an existing model file.
    """
    import pandas as pd

    from bayes_cmo._files import claim
    from bayes_cmo.priors import train_status_model

    claim(out.parent, () if overwrite else (out.name,))
    try:
        rows = pd.read_csv(table)
        if species is not None:
            names = pd.read_csv(species, usecols=["stock", "species"])
            rows = rows.merge(names, "left", "stock", validate="many_to_one")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"Cannot read the training table: {error}") from error
    train_status_model(rows, out, credit=credit, seed=seed)
    print(f"Wrote {out}")


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    label = "Warning" if issubclass(category, AssessmentWarning) else category.__name__
    print(f"{label}: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input ends it with a message and status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, result_action="return_value")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
