"""The design of Geng 2020."""

import itertools

import numpy as np

from bayes_cmo import datasets, priors
from bayes_cmo.biology import LifeHistory
from bayes_cmo.models import OCOM, CatchMSY, ProductionModel
from bayes_cmo.simulation._operating_model import OperatingModel
from bayes_cmo.simulation._study import Estimator, Scenario, Study

#: The paper's demographic r at each steepness, with its halves and its value if all pups survive.
_R = {0.4: (0.1, 0.05), 0.6: (0.16, 0.08), 0.79: (0.25, 0.13)}
_R_ALL_PUPS = 0.38

#: The paper describes these two only in words, so ours join these points with straight lines.
_OUTLINES = {
    "stable": {1950: 0, 1970: 60_000, 1986: 15_000, 2015: 15_000},
    "declining": {1950: 0, 1980: 48_000, 1995: 30_000, 2015: 0},
}
_INTEGRATE = {"engine": "integrate"}


def blue_shark_study(*, replicates: int = 100, seed: int = 0, extended: bool = False) -> Study:
    """Geng's study: 3 steepnesses, 3 catch series, 3 by 3 levels of error, and 8 estimators.

    The increasing series is the real catch, which is downloaded. With `extended`, the same data
    also go to OCOM, OCOM with CPUE, Catch-MSY, the equilibrium-model prior, and DEM and DEML with
    an SD of 0.05.
    """
    real = datasets.load("blue-shark")
    series = {"increasing": real.catch}
    series |= {
        name: np.interp(real.year, list(at), list(at.values())) for name, at in _OUTLINES.items()
    }
    scenarios = [
        Scenario(
            {"catch_series": name, "steepness": h, "cv_catch": cv_catch, "cv_cpue": cv_cpue},
            OperatingModel.blue_shark(dict(zip(real.year, series[name], strict=True)), h),
            cv_catch,
            cv_cpue,
        )
        for name, h, cv_catch, cv_cpue in itertools.product(
            series, _R, (0.1, 0.5, 1.0), (0.1, 0.4, 0.7)
        )
    ]
    estimators = [one for h in _R for one in _estimators(h, extended)]
    return Study(scenarios, estimators, replicates, seed)


def _estimators(steepness: float, extended: bool) -> list[Estimator]:
    def four(sd: float) -> dict[str, priors.Prior]:
        r, half = _R[steepness]
        return priors.geng_2020(r, _R_ALL_PUPS, sd=sd) | {
            "DEML": priors.geng_2020(2 * half, sd=sd)["DEML"]
        }

    def estimator(
        prior: str, model: str, kind: type, options: dict, **settings: object
    ) -> Estimator:
        labels = {"prior": prior, "model": model}
        return Estimator(
            labels, kind, {"initial_b_k": 1.0, **settings}, options, {"steepness": steepness}
        )

    on_r = four(0.2) | (
        {f"{name} narrow": four(0.05)[name] for name in ("DEM", "DEML")} if extended else {}
    )
    found = [
        estimator(name, shape, ProductionModel, _INTEGRATE, r=r, shape=shape)
        for shape in ("schaefer", "pella-tomlinson")
        for name, r in on_r.items()
    ]
    if extended:
        doubt = (steepness - 0.1, steepness + 0.1)
        life = LifeHistory.blue_shark(steepness)
        joint = priors.from_equilibrium(life, traits={"steepness": doubt}, cv={"M": 0.2})
        found += [
            estimator("equilibrium", "pella-tomlinson", ProductionModel, _INTEGRATE, **joint),
            estimator("DEM", "ocom", OCOM, {"draws": 2000}, r=on_r["DEM"]),
            estimator("DEM", "ocom-cpue", OCOM, {"draws": 500}, r=on_r["DEM"], cpue_weight=1.0),
            estimator(
                "low resilience", "catch-msy", CatchMSY, {"proposals": 10_000}, resilience="low"
            ),
        ]
    return found
