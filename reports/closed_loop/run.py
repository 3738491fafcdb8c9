"""Tune every procedure on one set of scenarios, and report on others."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.plots._style import COLOURS, MARKERS, panels
from reports.closed_loop import study
from reports.closed_loop.scenarios import DATA
from reports.common import fill, save
from reports.real_stocks import fits
from reports.real_stocks.run import DATA as CASES

HERE = Path(__file__).parent
MEASURES = ["risk", "yield", "early risk", "early yield", "first six", "last six", "closed"]
BOUNDS = ["perfect information", "no fishing"]
RIVALS = {
    "share of the catch": "a plain share of the catch",
    "simple index rule": "a simple index rule",
}


def family(names):
    return names.str.partition(":")[0]


def cell(rows):
    return f"{rows['risk'].mean():.0%}, {rows['yield'].mean():.2f}"


def with_interval(rows, name="risk"):
    return f"{rows[name].mean():.1%} ± {196 * rows[name].sem():.1f}"


def grid(rows, down, across="data", cell=cell):
    cells = rows.groupby([*down, across], sort=False)[MEASURES].apply(cell)
    return cells.unstack(sort=False).fillna("").rename_axis(columns=None)


def summary(rows):
    means, starts = rows[MEASURES].mean(), rows.groupby("start")["risk"].mean()
    return pd.Series(
        {
            "risk": with_interval(rows),
            "worst group": f"{starts.max():.0%}",
            "yield": f"{means['yield']:.2f}",
            "early risk": f"{means['early risk']:.0%}",
            "early yield": f"{means['early yield']:.2f}",
            "last six over first six": f"{means['last six'] / means['first six']:.2f}"
            if means["first six"]
            else "",
            "years closed": f"{means['closed']:.0%}",
        }
    )


def at_risk(curve, risk):
    """The most that a family yields at a risk, by mixing two of its settings or no fishing."""
    points = [(0.0, 0.0), *curve[["risk", "yield"]].to_numpy()]
    return max(
        y + (other - y) * (risk - r) / (high - r) if high > risk else y
        for r, y in points
        for high, other in points
        if r <= risk
    )


def matched(runs, ours):
    """Each rival's yield at the default's risk, with its setting picked on these very scenarios."""
    curves = runs.groupby(["data", "procedure"], sort=False)[["risk", "yield"]].mean().reset_index()
    found = {}
    for data, own in ours.groupby("data", sort=False):
        rivals = curves[
            (curves["data"] == data) & ~family(curves["procedure"]).isin(["default", *BOUNDS])
        ]
        found[data] = {"default": own["yield"].mean()} | {
            name: at_risk(curve, own["risk"].mean())
            for name, curve in rivals.groupby(family(rivals["procedure"]), sort=False)
        }
    return pd.DataFrame(found).rename_axis("procedure")


def for_reports(tuned):
    """The figures that a stock's report quotes. The rival is the tuned one that yields most."""
    found = {}
    for data, rows in tuned.groupby("data", sort=False):
        means = rows.groupby("procedure")[["risk", "yield"]].mean()
        names = family(means.index.to_series())
        (ours,), rival = (
            means.index[names == "default"],
            means["yield"][~names.isin(["default", *BOUNDS])].idxmax(),
        )
        starts = rows[rows["procedure"] == ours].groupby("start")["risk"].mean()
        found[data] = {
            "setting": float(ours.partition(":")[2]),
            **means.loc[ours].round(3),
            "worst_risk": round(starts.max(), 3),
            "worst_start": starts.idxmax(),
            "rival": RIVALS.get(names[rival], names[rival]),
            **means.loc[rival].round(3).add_prefix("rival_"),
        }
    return found


def picture(every, ours):
    means = every.groupby(["data", "procedure"], sort=False)[["risk", "yield"]].mean().reset_index()
    names = list(dict.fromkeys(family(means["procedure"])))
    figure, axes = panels(3, 3, (3.9, 4.6), sharex=True, sharey=True)
    lines = {}
    for ax, data in zip(axes, DATA, strict=True):
        own = means[means["data"] == data].sort_values(["risk", "yield"])
        for name, curve in own.groupby(family(own["procedure"])):
            at = names.index(name)
            look = {
                "color": [*COLOURS, "#888888", "#8B5A2B"][at],
                "marker": (MARKERS + "PX*")[at],
                "markersize": 5,
            }
            (lines[name],) = ax.plot(100 * curve["risk"], curve["yield"], linewidth=1, **look)
        chosen = ours[ours["data"] == data]
        ring = {"s": 170, "facecolors": "none", "edgecolors": "black"}
        lines["default, as chosen"] = ax.scatter(
            100 * chosen["risk"].mean(), chosen["yield"].mean(), **ring
        )
        ax.set_xscale("symlog", linthresh=2)
        ax.set_xticks(ticks := [0, 1, 2, 5, 10, 20, 50], map(str, ticks))
        ax.set(title=data, xlabel="Years under 0.3 B$_{MSY}$ (%)", xlim=(-0.2, 100))
    axes[0].set_ylabel("Yield over MSY")
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
    return figure


def assessed_stocks():
    rows = {}
    for kind in ("none", "noisy", "real", "recent", "surveys"):
        own = fits.run(f"advice-{kind}")
        low, well = own[own["b_bmsy"] < 0.3], own[own["b_bmsy"] > 1]
        cut = well["advice"] <= well["last"] / 2
        more = low["advice"] > np.maximum(low["last"], low["mean"]) * (1 + 1e-9)
        rows[CASES[kind]] = {
            "under 0.3 B_MSY: advised more": f"{more.sum()} of {len(low)}",
            "over B_MSY: cut by half": f"{cut.sum()} of {len(well)}",
            "over B_MSY: closed": f"{(well['advice'] == 0).sum()}",
            "withheld": f"{own['advice'].isna().sum()}",
        }
    return pd.DataFrame(rows).T.rename_axis("data")


def main():
    choice, quick, slow = study.choice(), study.quick("report"), study.refitting()
    choice.round(4).to_csv(HERE / "choice.csv", index=False)
    picked = choice.query("chosen")[["data", "procedure"]]
    tuned = pd.concat([quick.merge(picked), quick[quick["procedure"].isin(BOUNDS)]])
    ours = tuned[family(tuned["procedure"]) == "default"]
    text = json.dumps(for_reports(tuned), indent=1)
    Path(bc.advice.__file__).with_name("tested.json").write_text(text + "\n")
    worlds = slow[["data", "life_history", "start", "history", "replicate"]].drop_duplicates()
    keys = ["data", "life_history", "start", "history"]
    worst = ours.groupby(keys, as_index=False)["risk"].mean().nlargest(6, "risk")
    trials, real = study.trials(), study.real_stocks()
    trials, real = (own.assign(procedure=family(own["procedure"])) for own in (trials, real))
    tuned = tuned.sort_values("data", key=lambda names: names.map([*DATA].index), kind="stable")
    fill(
        HERE / "README.md",
        tuned=tuned.groupby(["data", "procedure"], sort=False).apply(summary),
        matched=matched(quick, ours).map(lambda y: "" if pd.isna(y) else f"{y:.2f}"),
        groups=grid(ours, ["start"], cell=lambda r: f"{with_interval(r)}, {r['yield'].mean():.2f}"),
        worst=worst.assign(risk=worst["risk"].map("{:.0%}".format), start=worst["start"].map(str)),
        refitting=grid(
            pd.concat([ours.merge(worlds).assign(procedure="default"), slow]), ["procedure"]
        ),
        trials=grid(trials.query("procedure == 'default'"), ["trial"]).join(
            grid(best_rival(trials), ["trial"]).add_suffix(": rival")
        ),
        real=grid(real[real["procedure"] != "no fishing"], ["procedure"]),
        real_groups=grid(
            real[real["procedure"] == "default"].sort_values("start", kind="stable"), ["start"]
        ),
        assessed=assessed_stocks(),
        failed=f"Of the default's assessments, {ours['failed'].mean():.1%} were withheld.",
    )
    save(picture(pd.concat([quick, slow]), ours), HERE, "trade-off")


def best_rival(rows):
    """The plain share with catch alone, and otherwise the simple index rule."""
    wanted = np.where(rows["data"] == "catch alone", "share of the catch", "simple index rule")
    return rows[rows["procedure"] == wanted]


if __name__ == "__main__":
    main()
