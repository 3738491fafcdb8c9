"""The study's runs. Each resumes, and is kept as one row for each replicate of each procedure."""

import pandas as pd

from bayes_cmo.simulation import ClosedLoop
from reports.closed_loop import real, rivals, scenarios
from reports.closed_loop.scenarios import DATA, TRIALS
from reports.common import WORK, kept

YEARS, LIMIT = 50, 0.3
REPLICATES = {"choose": 3, "report": 8, "trials": 1}
#: A setting is chosen for its mean yield, among those whose risk is within these.
RISKS = {"catch alone": 0.04, "good index": 0.02, "drifting index": 0.08}


def by_run(rows):
    year, run = rows["year"], (rows["year"] == 0).cumsum()
    low, catch = (rows["b_bmsy"] < LIMIT).astype(float), rows["catch_msy"]
    late = year >= YEARS // 2
    parts = {
        "risk": low.where(late),
        "yield": catch.where(late),
        "early risk": low.where(~late),
        "early yield": catch.where(~late),
        "first six": catch.where(year < 6),
        "last six": catch.where(year >= YEARS - 6),
        "closed": (rows["advice"] == 0).astype(float),
        "failed": (rows["failure"] != "").astype(float).where(rows["assessed"]),
    }
    labels = rows.loc[:, :"replicate"].groupby(run).first()
    return labels.join(pd.DataFrame(parts).groupby(run).mean())


def _run(name, fisheries, procedures, **how):
    loop = ClosedLoop(fisheries, procedures, years=YEARS, **how)
    return kept(f"loop-{name}", lambda: by_run(loop.run(WORK / f"loop-{name}", progress=False)))


def quick(role):
    """Every setting of the procedures that do not refit, on the scenarios of one role."""
    how = {"replicates": REPLICATES[role], "seed": int(role == "report")}
    runs = []
    for data in DATA:
        every = rivals.quick(data) + rivals.BOUNDS * (role == "report")
        for whose in ("default", "rivals"):
            own = [p for p in every if p.name.startswith("default") == (whose == "default")]
            runs.append(_run(f"{role}-{whose}-{data}", scenarios.fisheries(role, data), own, **how))
    return pd.concat(runs)


def choice():
    """Each setting's risk and yield where it is tuned, and whether it is its family's choice.

    One setting serves both kinds of index, since nobody knows which kind theirs is.
    """
    table = (
        quick("choose")
        .groupby(["data", "procedure"], sort=False)[["risk", "yield"]]
        .mean()
        .reset_index()
    )
    table["index"] = table["data"] != "catch alone"
    table["excess"] = (table["risk"] - table["data"].map(RISKS)).clip(lower=0)
    each = table.groupby(["index", "procedure"], as_index=False)[["excess", "yield"]].mean()
    each = each.sort_values(["excess", "yield"], ascending=[True, False])
    best = each.groupby(["index", each["procedure"].str.partition(":")[0]]).head(1)
    table = table.merge(best[["index", "procedure"]].assign(chosen=True), how="left")
    return table.assign(chosen=table["chosen"].notna()).drop(columns=["index", "excess"])


def chosen(data, families=("default", "share of the catch", "simple index rule")):
    names = choice().query("chosen and data == @data")["procedure"].tolist()
    return [p for p in rivals.quick(data) if p.name in names and p.name.startswith(families)]


def refitting():
    """One replicate of half the scenarios to report: each start by one history, taken in turn."""
    runs = []
    for data in DATA:
        every = scenarios.fisheries("report", data)
        half = [one for at, one in enumerate(every) if at % 2 == at // 10 % 2]
        runs.append(_run(f"refitting-{data}", half, rivals.refitting(data), replicates=1, seed=1))
    return pd.concat(runs)


def trials():
    return pd.concat(
        _run(
            f"trial-{at}-{data}",
            scenarios.fisheries("report", data, trial),
            chosen(data),
            replicates=REPLICATES["trials"],
            seed=1,
            lag=3 if trial == "data are three years old" else 1,
        ).assign(trial=trial)
        for at, trial in enumerate(TRIALS)
        for data in DATA
        if not (data == "catch alone" and trial.startswith("the index"))
    )


def real_stocks():
    return pd.concat(
        _run(
            f"real-{data}", real.fisheries(data), chosen(data) + rivals.BOUNDS, replicates=1, seed=1
        )
        for data in DATA
    )
