"""Each prior under a wrong life history, when it sets the catch, and on the real stock."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import plots, priors, simulation
from bayes_cmo.biology import LifeHistory, leslie_r
from bayes_cmo.simulation import ClosedLoop, Estimator, Fishery, ICESRule, Procedure, Study
from reports.common import WORK, fill, kept, save

HERE = Path(__file__).parent
STEEPNESS = (0.4, 0.6, 0.79)
INTEGRATE = {"engine": "integrate", "tolerance": 0.01}


def candidates(steepness):
    """The settings of each prior, for an assessor who believes in this steepness."""
    life = LifeHistory.blue_shark(steepness)
    wide, narrow = (priors.geng_2020(leslie_r(life), sd=sd) for sd in (0.2, 0.05))
    found = {name: {"r": wide[name]} for name in ("DEM", "DEML", "NON")}
    found |= {f"{name} narrow": {"r": narrow[name]} for name in ("DEM", "DEML")}
    for name, doubt in (("narrow", (steepness - 0.1, steepness + 0.1)), ("wide", (0.3, 0.9))):
        found[f"equilibrium, {name}"] = priors.from_equilibrium(
            life, traits={"steepness": doubt}, cv={"M": 0.2}
        )
    return found


def wrong_life_histories():
    base = simulation.blue_shark_study()
    scenarios = [s for s in base.scenarios if (s.cv_catch, s.cv_cpue) == (0.1, 0.4)]
    estimators = [
        Estimator(
            {"prior": name, "believed": h},
            bc.ProductionModel,
            {"initial_b_k": 1.0, **settings},
            INTEGRATE,
        )
        for h in STEEPNESS
        for name, settings in candidates(h).items()
    ]
    table = kept("blue-shark-wrong", lambda: Study(scenarios, estimators, 30).run())
    belief = np.sign(table["believed"] - table["steepness"]).map(
        {-1: "too low", 0: "right", 1: "too high"}
    )
    return table.assign(belief=belief)


def in_closed_loop():
    """The real catches, a CPUE with a CV of 0.4, and the ICES rule on a Schaefer fit."""
    real, tables = bc.datasets.load("blue-shark"), []
    catch = dict(zip(real.year.tolist(), real.catch.tolist(), strict=True))
    for h, r in zip(STEEPNESS, (0.1, 0.16, 0.25), strict=True):
        truth = simulation.OperatingModel.blue_shark(catch, h)
        fishery = Fishery(
            {"steepness": h},
            truth.life_history,
            float(truth.trajectory()["b_bmsy"].iloc[-1]),
            catch=catch,
            recruitment_sd=0.2,
            recruitment_autocorrelation=0.3,
            index_years=len(catch),
            index_sd=0.385,
        )
        procedures = [
            Procedure(
                name,
                ICESRule(),
                Estimator(
                    {},
                    bc.ProductionModel,
                    {"r": prior, "initial_b_k": 1.0},
                    INTEGRATE | {"draws": 300},
                ),
            )
            for name, prior in priors.geng_2020(r, 0.38).items()
        ]
        loop = ClosedLoop(
            [fishery],
            [*procedures, Procedure("perfect information", ICESRule(), "truth")],
            replicates=12,
        )
        tables.append(loop.run(WORK / f"blue-shark-loop-{h}"))
    return pd.concat(tables, ignore_index=True)


def real_stock():
    stock, life = bc.datasets.load("blue-shark"), LifeHistory.blue_shark()
    four = priors.geng_2020(0.25, 0.38)
    joint = priors.from_equilibrium(life, traits={"steepness": (0.69, 0.89)}, cv={"M": 0.2})
    models = {
        f"{name}, Schaefer": bc.ProductionModel(stock, r=r, initial_b_k=1)
        for name, r in four.items()
    }
    models["equilibrium"] = bc.ProductionModel(stock, initial_b_k=1, **joint)
    fits = {name: model.fit(seed=1, engine="integrate") for name, model in models.items()}
    fits["equilibrium, state-space"] = (
        models["equilibrium"].replace(process_error=True).fit(seed=1, engine="auto")
    )
    save(plots.methods(fits), HERE, "real")
    save(
        plots.index_fit(
            {name: fits[name] for name in ("DEML, Schaefer", "equilibrium, state-space")}
        ),
        HERE,
        "real-indices",
    )
    rows = {}
    for name, fit in fits.items():
        summary, checks = fit.summary(), bc.diagnostics.check(fit)["result"]
        rows[name] = {
            q: "{1:{3}} ({0:{3}} to {2:{3}})".format(
                *summary.loc[q, ["q2.5", "q50", "q97.5"]], form
            )
            for q, form in (("MSY", ",.0f"), ("b_k", ".2f"), ("r", ".2f"))
        }
        rows[name] |= {
            "r is": bc.diagnostics.prior_influence(fit).loc["r", "verdict"],
            "checks not passed": ", ".join(checks.index[checks != "pass"]),
        }
    return pd.DataFrame(rows).T.rename_axis("prior and model")


if __name__ == "__main__":
    fits, loop = wrong_life_histories(), in_closed_loop()
    every = simulation.performance(fits, ["prior", "believed", "steepness", "catch_series"])
    every.round(3).to_csv(HERE / "wrong_life_histories.csv")
    fits["catch"] = np.where(fits["catch_series"] == "increasing", "rising", "levelled or fell")
    table = simulation.performance(fits, ["catch", "prior", "belief"])
    cells = table["bias"].map("{:+.0%}".format) + " / " + table["coverage"].map("{:.0%}".format)
    managed = simulation.loop_performance(loop, ["steepness", "procedure"])
    managed.round(3).to_csv(HERE / "closed_loop.csv")
    late = loop[loop["year"] >= 15].groupby(["steepness", "procedure"])["b_bmsy"].median()
    words = (
        late.reindex(managed.index).map("{:.2f}".format)
        + managed["risk"].map(" / {:.0%}".format)
        + managed["yield"].map(" / {:.2f}".format)
    )
    fill(
        HERE / "README.md",
        wrong=cells.unstack()[["too low", "right", "too high"]],
        loop=words.rename(index="steepness {}".format, level=0).unstack(0),
        real=real_stock(),
    )
