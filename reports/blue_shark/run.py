"""Geng 2020's study, checks of its fits, and its extension."""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import bayes_cmo as bc
from bayes_cmo import simulation
from reports.blue_shark import figures
from reports.common import WORK, fill, hardware, kept, measured_once

HERE = Path(__file__).parent
ESTIMATOR, CELL = ["prior", "model"], ["catch_series", "steepness", "cv_catch", "cv_cpue"]
EXTENDED_REPLICATES = 10


def against_nuts(study, results):
    rows = []
    for _, row in results.sample(30, random_state=0).iterrows():
        scenario = next(s for s in study.scenarios if s.labels == row[CELL].to_dict())
        estimator = next(
            e for e in study._estimators(scenario) if e.labels == row[ESTIMATOR].to_dict()
        )
        fit = bc.ProductionModel(
            study.data(scenario, row["replicate"])[0], **estimator.settings
        ).fit(seed=1)
        for ours, name in (("msy", "MSY"), ("b_k", "b_k")):
            draws = fit.quantities()[name]
            error = array_stats.mcse(draws.reshape(4, -1), chain_axis=0, draw_axis=1)
            rows.append(
                {
                    "z": float(
                        (row[ours] - draws.mean())
                        / np.hypot(error, row["relative_error"] * row[ours])
                    ),
                    "clean": fit.details["clean"],
                }
            )
    return pd.DataFrame(rows)


def finer(study):
    options = {"engine": "integrate", "tolerance": 0.0005}
    estimators = [dataclasses.replace(one, options=options) for one in study.estimators]
    return dataclasses.replace(study, estimators=estimators, replicates=2).run()


def contrast(results, worse, better, quantity="msy", measure="mare"):
    """The difference between two sets of fits, and its 95% interval from replicate to replicate."""

    def by_replicate(query):
        own = results.query(query)
        error = own[quantity] / own[f"true_{quantity}"] - 1
        if measure == "spread":
            error = error - error.groupby([own[name] for name in CELL + ESTIMATOR]).transform(
                "mean"
            )
        return error.abs().groupby(own["replicate"]).mean()

    first, second = by_replicate(worse), by_replicate(better)
    gap, reach = (first - second).mean(), 1.98 * (first - second).sem()
    verdict = "confirmed" if gap > reach else "reversed" if gap < -reach else "not confirmed"
    return [
        first.mean(),
        second.mean(),
        f"{gap:.3f} ({gap - reach:.3f} to {gap + reach:.3f})",
        verdict,
    ]


def findings(results):
    rising = "catch_series == 'increasing'"
    halved = f"{rising} and prior == 'DEML' and model == 'schaefer'"
    others = simulation.performance(results.query(f"{rising} and not ({halved})"), ESTIMATOR)[
        "mare"
    ].idxmin()
    claims = {
        "Error grows with CPUE noise (0.7 against 0.1)": ("cv_cpue == 0.7", "cv_cpue == 0.1"),
        "Error grows with catch noise (1 against 0.1)": ("cv_catch == 1", "cv_catch == 0.1"),
        "The increasing series is worse than the stable": (rising, "catch_series == 'stable'"),
        "The increasing series is worse than the declining": (
            rising,
            "catch_series == 'declining'",
        ),
        "Pella-Tomlinson has more error than Schaefer": (
            "model != 'schaefer'",
            "model == 'schaefer'",
        ),
        "DEMH is worse than DEM": ("prior == 'DEMH'", "prior == 'DEM'"),
        f"Increasing series: the next best, {' '.join(others)}, is worse than DEML with Schaefer": (
            f"{rising} and prior == '{others[0]}' and model == '{others[1]}'",
            halved,
        ),
    }
    rows = {
        (claim, q): contrast(results, *sets, q)
        for claim, sets in claims.items()
        for q in ("msy", "b_k")
    }
    for q in ("msy", "b_k"):
        rows["Pella-Tomlinson is noisier (scatter within a cell)", q] = contrast(
            results, "model != 'schaefer'", "model == 'schaefer'", q, "spread"
        )
    return pd.DataFrame(rows, ["first", "second", "difference", "verdict"]).T.rename_axis(
        ["finding", "quantity"]
    )


def scores(results, by):
    columns = {}
    for quantity, label in (("msy", "MSY"), ("b_k", "B/K")):
        table = simulation.performance(results, by, quantity)
        for name in ("mare", "bias"):
            columns[f"{label} {name}"] = [
                f"{v:.2f} ± {2 * e:.2f}"
                for v, e in zip(table[name], table[f"{name}_se"], strict=True)
            ]
        columns[f"{label} coverage"] = table["coverage"].map("{:.0%}".format)
    return pd.DataFrame(columns | {"failed": table["failed"]}, table.index)


if __name__ == "__main__":
    cost = measured_once(
        "blue-shark-run",
        [
            sys.executable,
            "-m",
            "bayes_cmo",
            "study",
            "blue-shark",
            "--out",
            str(WORK / "blue-shark"),
        ],
    )
    study, results = simulation.blue_shark_study(), pd.read_csv(WORK / "blue-shark/results.csv")
    extended = kept(
        "blue-shark-extended",
        lambda: simulation.blue_shark_study(replicates=EXTENDED_REPLICATES, extended=True).run(),
    )
    nuts = kept("blue-shark-nuts", lambda: against_nuts(study, results))
    both = results.merge(
        kept("blue-shark-finer", lambda: finer(study)), on=[*CELL, *ESTIMATOR, "replicate"]
    )
    gaps = np.maximum(*((both[f"{q}_x"] / both[f"{q}_y"] - 1).abs() for q in ("msy", "b_k")))

    best = simulation.best_estimators(results, CELL)
    best.round(4).to_csv(HERE / "best_estimators.csv")
    for quantity in ("msy", "b_k"):
        simulation.performance(results, CELL + ESTIMATOR, quantity).round(4).to_csv(
            HERE / f"performance_{quantity}.csv"
        )
    models = {quantity: simulation.linear_model(results, quantity) for quantity in ("msy", "b_k")}
    pd.concat(models, names=["quantity"]).round(4).to_csv(HERE / "linear_models.csv")
    main_effects = pd.DataFrame(
        {q: t.loc[~t["term"].str.contains(r"\*"), "estimate"] for q, t in models.items()}
    )
    rising = "catch_series == 'increasing'"
    fill(
        HERE / "README.md",
        cost=(
            f"The {len(results):,} fits took {cost['wall'] / 60:.1f} minutes "
            f"({cost['cpu'] / 60:.1f} CPU minutes) and at most "
            f"{cost['megabytes']:,.0f} MB over all processes, on {hardware()}. "
            f"{results['failed'].sum()} failed. Of {gaps.count():,} "
            f"fits integrated again four times as finely, {(gaps < 0.01).sum():,} are within 1% in "
            "both means; the median gap is "
            f"{gaps.median():.2%} and the largest {gaps.max():.1%}. In {len(nuts) // 2} fits "
            "chosen at random and run by NUTS on the "
            f"PyMC model, the means differ by {np.sqrt((nuts['z'] ** 2).mean()):.2f} standard "
            "errors (root mean square), and by at most "
            f"{nuts['z'].abs().max():.1f}."
        ),
        by_noise=simulation.performance(
            results.query(f"{rising} and model == 'schaefer' and cv_catch == 0.1"),
            ["cv_cpue", "prior"],
        )["bias"]
        .map("{:+.2f}".format)
        .unstack(),
    )
    tables = {
        "findings": findings(results),
        "rising": scores(results.query(rising), ESTIMATOR),
        "others": scores(results.query(f"not {rising}"), ESTIMATOR),
        "best": best.groupby(["catch_series", "best"])["clear"].agg(cells="size", clearly="sum"),
        "linear": main_effects,
        "noise_free": figures.without_noise(study),
        "extended_rising": scores(extended.query(rising), ESTIMATOR),
        "extended_others": scores(extended.query(f"not {rising}"), ESTIMATOR),
    }
    for name, table in tables.items():
        table.to_csv(HERE / f"{name}.csv", float_format="%.3g")
    figures.catches(study)
    figures.curves(study, results)
    figures.r_posteriors(study)
