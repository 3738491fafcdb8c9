"""The `bayes-cmo` command. Private: use the command, or the functions that it calls."""

import io
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter

from bayes_cmo._runtime.errors import AssessmentWarning, InputError, on_command_line
from bayes_cmo._runtime.version import __version__
from bayes_cmo.cli._options import RUNNING, USUAL, Assessing, Biology, Reading, Whole, gathered
from bayes_cmo.cli._process import take_over

app = App(
    name="bayes-cmo",
    help="Assess data-limited fish stocks.\n\nExample: bayes-cmo assess hake.csv --m 0.2",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=(), show_default=False),
)


@app.command
def assess(
    file: Annotated[Path | None, Parameter(group=USUAL)] = None,
    /,
    *,
    out: Annotated[Path, Parameter(group=USUAL)] = Path("assessment"),
    verbose: Annotated[bool, Parameter(group=RUNNING)] = False,
    json: Annotated[bool, Parameter(group=RUNNING)] = False,
    overwrite: Annotated[bool, Parameter(group=RUNNING)] = False,
    config: Annotated[Path | None, Parameter(group=RUNNING)] = None,
    workers: Annotated[Whole | None, Parameter(group=RUNNING)] = None,
    scheduler: Annotated[str | None, Parameter(group=RUNNING)] = None,
    reading: Reading | None = None,
    biology: Biology | None = None,
    assessing: Assessing | None = None,
) -> None:
    """Assess one stock, or all in a file, and advise a catch.

    Example: bayes-cmo assess hake.csv --m 0.2

    Parameters
    ----------
    file
        Catch by year, with any index. With no file, a simulated stock is used.
    out
        The folder for the report, summary and fits; assessment by default.
    verbose
        Print every method's figures and warnings too.
    json
        Print the answer as JSON, and nothing else.
    overwrite
        Replace results already in the folder.
    config
        A TOML file of any of these options. Those given here override it.
    workers
        Local processes for many stocks; one a core by default.
    scheduler
        The address of a Dask scheduler, for many stocks.
    """
    from bayes_cmo.cli import _run

    given = _run.Settings(**gathered(file, reading, biology, assessing))
    output = _run.Output(out=out, overwrite=overwrite, verbose=verbose, json=json)
    _run.run(given, output, config=config, workers=workers, scheduler=scheduler)


@app.command
def check(file: Path | None = None, /, *, reading: Reading | None = None) -> None:
    """Show what is read from a file, and every note on it. Nothing is fitted.

    Parameters
    ----------
    file
        Catch by year, with any index.
    """
    from bayes_cmo.cli import _run

    _run.check(_run.Settings(**gathered(file, reading)))


@app.command
def cpue(
    file: Path,
    /,
    *,
    out: Path = Path("index"),
    catch: str | None = None,
    effort: str | None = None,
    year: str | None = None,
    terms: str = "auto",
    family: str | None = None,
    only: list[str] | None = None,
    grid: Path | None = None,
    area: str | None = None,
    compare: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    overwrite: bool = False,
) -> None:
    """Standardise records of catch and effort, and write an index for assess --index.

    Parameters
    ----------
    file
        A row for each tow, set or trip, including those with no catch.
    out
        The folder for the index and its page; index by default.
    catch
        The column of catch, if its name does not show that.
    effort
        The column of effort, likewise; or none.
    year
        The column of years or dates, likewise.
    terms
        Such as "C(month) + s(depth) + (1|vessel)". By default they are proposed from the columns.
    family
        lognormal, delta-lognormal, delta-gamma, negative-binomial or tweedie. By default the first
        if no catch is zero, and otherwise the second.
    only
        COLUMN=VALUE: use only these records. Repeat it for several.
    grid
        A file of cells to predict for, in place of the records.
    area
        The grid's column of areas.
    compare
        Also compare the families by cross-validation.
    sheet
        The worksheet to read.
    encoding
        The text encoding.
    decimal
        The decimal mark, . or ,
    overwrite
        Replace results already in the folder.
    """
    from bayes_cmo.cli._cpue import run

    how = {"catch": catch, "effort": effort, "year": year, "terms": terms, "family": family}
    how |= {"area": area, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    run(file, grid, how, only=only or [], compare=compare, out=out, overwrite=overwrite)


@app.command
def procedures(
    file: Path | None = None,
    /,
    *,
    out: Path = Path("procedures"),
    replicates: Whole = 50,
    risk: float = 0.1,
    seed: Whole = 0,
    workers: Whole | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    reading: Reading | None = None,
    biology: Biology | None = None,
) -> None:
    """Find which management procedure suits a stock, in closed loop. Run it again to resume.

    Parameters
    ----------
    file
        Catch by year, with any index. With no file, a simulated stock is used.
    out
        The folder for the results; procedures by default.
    replicates
        Futures for each procedure; 50 by default.
    risk
        The accepted long-run chance of being under 0.3 B_MSY; 0.1 by default.
    seed
        The seed; 0 by default.
    workers
        Local processes; one a core by default.
    scheduler
        The address of a Dask scheduler.
    overwrite
        Start afresh, whatever the folder holds.
    """
    from bayes_cmo.cli import _run

    given = _run.Settings(risk=risk, seed=seed, **gathered(file, reading, biology))
    _run.procedures(
        given,
        out=out,
        replicates=replicates,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )


@app.command
def study(
    name: Literal["blue-shark"],
    /,
    *,
    out: Path = Path("study"),
    replicates: Whole = 100,
    seed: Whole = 0,
    extended: bool = False,
    workers: Whole | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> None:
    """Run the simulation study of Geng 2020. Run it again to resume.

    Parameters
    ----------
    name
        The study.
    out
        The folder for results.csv; study by default.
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
    seed: Whole = 0,
    overwrite: bool = False,
) -> None:
    """Train the calibrated method, and the priors on B/K from catch, on your own assessed stocks.

    Parameters
    ----------
    table
        A CSV file with the columns stock, species, year, catch and b_bmsy, and if possible f_fmsy,
        msy and m.
    out
        The file to write, for assess --calibration FILE.
    species
        A CSV file with a row for each stock, and its species and any other facts that the table
        lacks.
    credit
        Whose data these are, to record in the model.
    seed
        The seed; 0 by default.
    overwrite
        Replace an existing model file.
    """
    import pandas as pd

    from bayes_cmo._runtime.folders import claim
    from bayes_cmo.learned import train_calibration

    read = [table, *filter(None, [species])]
    claim(out.parent, [out.name], overwrite=overwrite, read=read, alone=False)
    try:
        rows = pd.read_csv(table)
        if species is not None:
            names = pd.read_csv(species)
            names = names[["stock", "species", *names.columns.difference([*rows, "species"])]]
            rows = rows.merge(names, "left", "stock", validate="many_to_one")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"Cannot read the training table: {error}") from error
    train_calibration(rows, out, credit=credit, seed=seed)
    print(f"Wrote {out}")


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    label = "Warning" if issubclass(category, AssessmentWarning) else category.__name__
    print(f"{label}: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input ends it with a message and status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    if arguments is None:
        take_over()
    token = on_command_line.set(True)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, result_action="return_value")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            on_command_line.reset(token)
