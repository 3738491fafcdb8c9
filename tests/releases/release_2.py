"""What release 2 offered, answered and saved.

Run against commit 532c218, with a folder as its argument, this wrote the ``release-2`` fixtures.
The tests call the same functions on today's package.
"""

import contextlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import release_1

import bayes_cmo as bc
from bayes_cmo import biology, cli, evidence, priors, simulation

MODULES = (*release_1.MODULES, "indicators")
COMMANDS = ("assess", "check", "procedures", "study", "train")
CALIBRATION = "release-2-calibration.npz"


def surface():
    """Every public name, with its parameters if it can be called."""
    return release_1.surface(MODULES, commands=())


def flags():
    """Every name of every option of each command."""
    options = {name: cli.app[name].assemble_argument_collection() for name in COMMANDS}
    return {name: sorted({flag for one in options[name] for flag in one.names}) for name in options}


def cases():
    """Each model, with the settings that were new in this release, and the options of its fit."""
    stock, r = bc.datasets.load("simulated"), priors.r_from_mortality(0.2)
    F_MSY, pressure = priors.F_MSY_from_mortality(0.2), evidence.Pressure(2015, 1.2, 0.4)
    integrate = {"engine": "integrate"}

    def production(**settings):
        return bc.ProductionModel(stock, **settings), integrate

    return {
        "ocom": (bc.OCOM(stock, r=r), {}),
        "ocom, fox": (bc.OCOM(stock, F_MSY=F_MSY, shape="fox"), {"draws": 2000}),
        "ocom, status from catch": (
            bc.OCOM(stock, r=r, final_b_k=priors.b_k_from_catch(stock)),
            {"draws": 2000},
        ),
        "ocom with pressure": (bc.OCOM(stock, r=r, evidence=pressure), {"draws": 4000}),
        "catch-msy": (bc.CatchMSY(stock, resilience="medium"), {}),
        "haddon": (bc.CatchMSY(stock, resilience="low", variant="haddon"), {"draws": 2000}),
        "schaefer, nuts": (bc.ProductionModel(stock, r=r), {}),
        "schaefer": production(r=r),
        "shape and MSY": production(F_MSY=F_MSY, bmsy_k=(0.3, 0.5), MSY=(300, 3000)),
        "drift and a break": production(r=r, q_drift=0.02, q_break=2010),
        "a shift in productivity": production(r=r, productivity_shift=2005),
        "state-space": production(r=r, process_error=True, process_autocorrelation=(0, 0.6)),
    }


def assessed_stocks():
    """Invented Schaefer stocks of 25 species, as `train_calibration` takes them."""
    rng, rows = np.random.default_rng(2), []
    for at in range(25):
        M, b, pressure = rng.uniform(0.1, 0.4), 2.0, rng.uniform(0.2, 0.6)
        for year in range(1990, 2015):
            pressure = min(pressure * rng.lognormal(0.05, 0.15), 2.5)
            rows.append((f"s{at}", f"species {at}", year, 100 * b * pressure, b, pressure, 100, M))
            b *= (1 + M * (2 - b - pressure)) * rng.lognormal(0, 0.08)
    columns = ["stock", "species", "year", "catch", "b_bmsy", "f_fmsy", "msy", "m"]
    return pd.DataFrame(rows, columns=columns)


def region():
    stock = bc.datasets.load("simulated")
    return {n: stock.replace(catch=stock.catch * k) for n, k in (("a", 1), ("b", 2), ("c", 3))}


def run_batch(folder, **options):
    how = {"methods": ["calibrated", "ocom"], "m": 0.2, "draws": 500, "reports": False}
    return bc.assess_many(region(), folder, workers=1, progress=False, **how | options)


def run_own_batch(folder):
    """A batch on the user's calibration, which is beside its folder."""
    with contextlib.chdir(folder.parent):
        return run_batch(Path(folder.name), calibration=CALIBRATION)


def run_command(folder):
    """A batch from the command, on a file that is beside its folder."""
    rows = (s.to_frame().assign(stock=name) for name, s in region().items())
    pd.concat(rows).round(3).to_csv(source := folder.parent / "region.csv")
    options = "--m 0.2 --draws 500 --no-reports --workers 1 --methods calibrated"
    cli.main(["assess", str(source), "--out", str(folder), *options.split()])
    source.unlink()


def run_study(folder):
    catch = dict(zip(range(1990, 2020), np.linspace(100, 3000, 30).tolist(), strict=True))
    truth = simulation.OperatingModel(biology.LifeHistory.blue_shark(), catch, 60_000)
    r, F_MSY = priors.r_from_mortality(0.15), priors.F_MSY_from_mortality(0.15)
    estimators = [
        simulation.Estimator({"model": "calibrated"}, bc.Calibrated, {"r": r}, {"draws": 500}),
        simulation.Estimator(
            {"model": "fox"},
            bc.ProductionModel,
            {"F_MSY": F_MSY, "shape": "fox"},
            {"engine": "integrate", "draws": 1000},
        ),
    ]
    study = simulation.Study([simulation.Scenario({"case": "rising"}, truth)], estimators, 3)
    return study.run(folder, workers=1, progress=False)


def four_fifths(review):
    return 0.8 * review.stock.catch[-1]


def _loop(folder, procedures):
    fishery = simulation.Fishery.preset("groundfish", 0.6)
    loop = simulation.ClosedLoop([fishery], procedures, replicates=3, years=6)
    return loop.run(folder, workers=1, progress=False)


def _standard(*names):
    return [one for one in simulation.standard_procedures(index=True) if one.name in names]


def run_loop(folder):
    own = simulation.Procedure("four fifths", four_fifths)
    return _loop(folder, [*_standard("last catch", "Tier 4"), own])


def run_ices_loop(folder):
    return _loop(folder, _standard("rb", "calibrated, ICES 35"))


def saved_fits():
    """Fits whose files name most of the package's classes. They read the user's calibration."""
    stock, r = bc.datasets.load("simulated"), priors.r_from_mortality(0.2, cap=2)
    pieces = [evidence.Biomass(2000, 9000, 0.3), evidence.Pressure(2015, 1.2, 0.4)]
    status = priors.b_k_from_catch(stock, "zhou", model=CALIBRATION)
    return {
        "calibrated": bc.Calibrated(stock, r=r, evidence=pieces, calibration=CALIBRATION),
        "ocom": bc.OCOM(stock, r=r, final_b_k=status),
    }


RUNS = {
    "batch": run_batch,
    "own-batch": run_own_batch,
    "command": run_command,
    "study": run_study,
    "loop": run_loop,
    "ices-loop": run_ices_loop,
}


def write(folder):
    warnings.simplefilter("ignore", bc.AssessmentWarning)
    release_1.write_lines(folder / "release-2-names.json", surface())
    release_1.write_lines(folder / "release-2-flags.json", flags())
    fits = {name: model.fit(seed=1, **options) for name, (model, options) in cases().items()}
    summaries = {name: release_1.summarise(fit) for name, fit in fits.items()}
    release_1.write_lines(folder / "release-2-summaries.json", summaries)
    bc.train_calibration(assessed_stocks(), folder / CALIBRATION, credit="An invented agency")
    for name, run in RUNS.items():
        run(folder / f"release-2-{name}")
    with contextlib.chdir(folder):
        for name, model in saved_fits().items():
            model.fit(100, seed=1).save(f"release-2-{name}.nc", compact=True)


if __name__ == "__main__":
    write(Path(sys.argv[1]).resolve())
