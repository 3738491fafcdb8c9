"""The age-structured model on the data sets of `guidance.wrong_life_histories`."""

from pathlib import Path

import numpy as np

import bayes_cmo as bc
from bayes_cmo import priors, simulation
from bayes_cmo.biology import AgeTable, LifeHistory
from bayes_cmo.simulation import Estimator, Study
from reports.blue_shark.guidance import STEEPNESS
from reports.common import fill, kept

REPLICATES = 8


def estimators():
    """Each belief about steepness, in the model with ages and as a prior for one without."""
    for believed, doubt in [*((h, (h - 0.1, h + 0.1)) for h in STEEPNESS), (np.nan, (0.3, 0.9))]:
        life = LifeHistory.blue_shark(np.mean(doubt))
        labels = {"believed": "0.3 to 0.9" if np.isnan(believed) else str(believed)}
        own = {"life": life, "steepness": doubt, "M": priors.LogNormal(AgeTable.of(life).M, 0.2)}
        yield Estimator(
            labels | {"model": "age-structured"},
            bc.AgeStructuredModel,
            own,
            {"draws": 400, "engine": "integrate"},
        )
        joint = priors.from_equilibrium(life, traits={"steepness": doubt}, cv={"M": 0.2})
        how = {"engine": "integrate", "tolerance": 0.01}
        yield Estimator(
            labels | {"model": "production"}, bc.ProductionModel, {"initial_b_k": 1.0, **joint}, how
        )


def main():
    chosen = [
        s for s in simulation.blue_shark_study().scenarios if (s.cv_catch, s.cv_cpue) == (0.1, 0.4)
    ]
    fits = kept("blue-shark-ages", lambda: Study(chosen, list(estimators()), REPLICATES).run())
    gap = np.sign(fits["believed"].replace("0.3 to 0.9", np.nan).astype(float) - fits["steepness"])
    fits["belief"] = gap.map({-1: "too low", 0: "right", 1: "too high"}).fillna("0.3 to 0.9")
    fits["catch"] = np.where(fits["catch_series"] == "increasing", "rising", "levelled or fell")
    table = simulation.performance(fits, ["catch", "model", "belief"])
    cells = table["bias"].map("{:+.0%}".format) + " / " + table["coverage"].map("{:.0%}".format)
    failed = f"{fits['failed'].sum()} of these {len(fits)} fits failed a check."
    columns = ["too low", "right", "too high", "0.3 to 0.9"]
    fill(Path(__file__).with_name("README.md"), ages=cells.unstack()[columns], ages_failed=failed)


if __name__ == "__main__":
    main()
