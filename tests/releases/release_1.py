"""What release 1 offered and answered.

Run against commit 5353772, with a folder as its argument, this wrote the ``release-1`` fixtures.
The tests call the same functions on today's package.
"""

import dataclasses
import inspect
import json
import sys
import warnings
from pathlib import Path

import numpy as np

import bayes_cmo as bc
from bayes_cmo import biology, cli, evidence, priors, simulation

MODULES = ("advice", "biology", "datasets", "diagnostics", "evidence", "plots", "priors")
LEVELS = (0.1, 0.5, 0.9)


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [[p.name, p.kind.name, repr(p.default)] for p in found if not p.name.startswith("_")]


def surface(modules=MODULES, commands=("assess", "study", "train")):
    """Every public name, with its parameters if it can be called."""
    found = {f"cli.{n}": parameters(getattr(cli, n)) for n in commands}
    for module in (bc, simulation, *(getattr(bc, name) for name in modules)):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(thing) if callable(thing) else []
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
                for member in {*dir(thing), *(field.name for field in fields)}:
                    if not member.startswith("_"):
                        own = getattr(thing, member, None)
                        found[f"{path}.{member}"] = parameters(own) if callable(own) else []
    return dict(sorted(found.items()))


def cases():
    """Each model and engine, with the options of its fit."""
    stock, r = bc.datasets.load("simulated"), priors.r_from_mortality(0.2)
    life, survey = biology.LifeHistory.blue_shark(), evidence.Biomass(2000, 9000, 0.2)
    joint = priors.from_equilibrium(life, cv={"M": 0.3, "k": 0.2}, draws=50)
    effort = evidence.Effort({2000: 1.0, 2005: 1.8, 2010: 2.6, 2015: 2.4, 2020: 1.5})
    integrate = {"engine": "integrate"}

    def production(**settings):
        return bc.ProductionModel(stock, **({"r": r} | settings))

    return {
        "ocom": (bc.OCOM(stock, r=r), {}),
        "ocom with cpue": (bc.OCOM(stock, r=r, cpue_weight=1), {"draws": 2000}),
        "ocom with evidence": (bc.OCOM(stock, r=r, evidence=[survey, effort]), {"draws": 4000}),
        "catch-msy": (bc.CatchMSY(stock, resilience="medium"), {}),
        "haddon": (bc.CatchMSY(stock, resilience="low", variant="haddon", stages=1), {}),
        "schaefer, nuts": (production(), {}),
        "schaefer, integrate": (production(), integrate),
        "fox, integrate": (production(shape="fox", evidence=survey), integrate),
        "joint, integrate": (production(**joint), integrate),
        "as ocom, integrate": (production(final_b_k=priors.Beta(3, 3)), integrate),
        "state-space": (production(process_error=True), {}),
        "every error": (
            production(process_error=True, catch_sd=0.1, student_t=5, b_k_bounds=(0.3, 1)),
            {},
        ),
    }


def summarise(fit):
    table = {
        name: np.quantile(fit.draws[name], LEVELS).tolist()
        for name in ("r", "K", "MSY", "final_b_k")
    }
    size = fit.draws["r"].size
    return {"quantiles": table, "ess": min(size, fit.details.get("ess", size)), "kind": fit.kind}


def run_batch(folder):
    stock = bc.datasets.load("simulated")
    stocks = {n: stock.replace(catch=stock.catch * k) for n, k in (("a", 1), ("b", 2), ("c", 3))}
    methods = ["ocom", "catch-msy"]
    return bc.assess_many(
        stocks, folder, methods=methods, draws=500, reports=False, workers=1, progress=False
    )


def run_study(folder):
    catch = dict(zip(range(1990, 2020), np.linspace(100, 3000, 30).tolist(), strict=True))
    truth = simulation.OperatingModel(biology.LifeHistory.blue_shark(), catch, 60_000)
    settings = {"r": priors.r_from_mortality(0.15), "initial_b_k": 1.0}
    estimators = [
        simulation.Estimator(
            {"model": "schaefer"}, bc.ProductionModel, settings, {"engine": "integrate"}
        ),
        simulation.Estimator({"model": "ocom"}, bc.OCOM, settings, {"draws": 500}),
    ]
    study = simulation.Study([simulation.Scenario({"case": "rising"}, truth)], estimators, 3)
    return study.run(folder, workers=1, progress=False)


def write_lines(path, entries):
    """JSON with an entry on each line."""
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write(folder):
    warnings.simplefilter("ignore", bc.AssessmentWarning)
    write_lines(folder / "release-1-names.json", surface())
    fits = {name: model.fit(seed=1, **options) for name, (model, options) in cases().items()}
    write_lines(folder / "release-1-summaries.json", {n: summarise(f) for n, f in fits.items()})
    run_batch(folder / "format-1-batch")
    run_study(folder / "format-1-study")
    short = bc.datasets.load("simulated").select(first_year=2010)
    rushed = bc.ProductionModel(short, process_error=True, catch_sd=0.1)
    rushed.fit(24, seed=1, tune=20, retries=0).save(folder / "format-1-unconverged.nc")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
