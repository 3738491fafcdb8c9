"""Score every method on assessed stocks that it has not seen, beside a constant."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo.learned.calibration._learned import SHIPPED
from bayes_cmo.plots._style import panels
from reports.common import WORK, fill, save
from reports.real_stocks import additions, fits, train
from reports.real_stocks.fits import LEADERS, MAIN, OLDER, run
from reports.real_stocks.scoring import (
    SYMBOLS,
    across,
    beside,
    covers,
    covers_and_skill,
    gain,
    skill,
    with_constant,
)

HERE = Path(__file__).parent
DATA = {
    "none": "catch alone",
    "noisy": "noisy index",
    "survey": "noisy index and one survey",
    "real": "RAM's own indices",
    "recent": "recent, catch alone",
    "surveys": "recent, raw surveys",
}
#: The cases that decide which method leads, for each kind of data that a user may have.
DECIDING = {"catch": ("none", "recent"), "index": ("surveys",), "evidence": ("survey",)}


def every_method(kind):
    names = [*LEADERS, *["older"] * (kind in OLDER)]
    rows = with_constant(pd.concat(run(f"{name}-{kind}") for name in names))
    return rows.assign(kind=kind, data=DATA[kind])


def paired(rows, other):
    """The rows beside another method's on the same cases, whose CRPS is then `other`."""
    return pd.concat(
        beside(own, other[other["kind"] == kind], "other")
        for kind, own in rows.groupby("kind", sort=False)
    )


def leads(fishery, calibrated, regional):
    """For each kind of data, the calibrated answer's gain on the posterior, and so which leads.

    The posterior does unless that gain is beyond its interval. But with catch alone it must also
    cover as many of the stocks that were assessed under 0.3 B_MSY.
    """
    contests = {name: fishery[fishery["kind"].isin(kinds)] for name, kinds in DECIDING.items()}
    found = {}
    for name, rival in (contests | {"region": regional}).items():
        rows = paired(calibrated[calibrated["kind"].isin(rival["kind"])], rival)
        mean, low, high = (round(share, 3) for share in gain(rows, "other"))
        held = [
            own.query("quantity == 'b_bmsy' and truth < log(0.3)")["covers_90"].mean()
            for own in (rival, rows)
        ]
        why = "more accurate" if low > 0 or high < 0 else "as accurate"
        why = "depleted" if name == "catch" and low <= 0 and held[1] > held[0] else why
        method = LEADERS[int(low > 0 or why == "depleted")]
        found[name] = {"method": method, "why": why, "gain": [mean, low, high]}
    return found


def by_state(rows):
    """Coverage of B/B_MSY, by the assessed state and by the estimated one."""
    rows, parts = rows[rows["quantity"] == "b_bmsy"], []
    names = ["under 0.3", "0.3 to 0.7", "0.7 to 1.3", "over 1.3"]
    for how, logs in (("assessed", rows["truth"]), ("estimated", rows["truth"] + rows["miss"])):
        states = pd.cut(np.exp(logs.to_numpy()), [0, 0.3, 0.7, 1.3, np.inf], labels=names)
        cells = rows.groupby(["data", "method", states], sort=False, observed=True)["covers_90"]
        table = cells.agg(lambda own: f"{own.mean():.0%} of {len(own)}").unstack()[names]
        parts.append(table.rename(columns=lambda name, how=how: f"{how} {name}"))
    return pd.concat(parts, axis=1).fillna("")


def by_group(rows):
    """Coverage of the 90% range in each taxon and region with at least ten stocks."""
    parts = []
    for column in ("group", "region"):
        stocks = rows.groupby(column)["stock"].nunique()
        labels = rows[column].where(rows[column].map(stocks) >= 10, f"the rest ({column})")
        shares = rows.pivot_table("covers_90", labels, ["method", "quantity"], sort=False)
        shares = shares.map(lambda share: "" if pd.isna(share) else f"{share:.0%}")
        shares.columns = [f"{SYMBOLS[name]}, {method}" for method, name in shares.columns]
        shares.insert(0, "stocks", rows.groupby(labels)["stock"].nunique())
        parts.append(shares.sort_index())
    return pd.concat(parts).rename_axis("among")


def gains(rows):
    return skill(rows, "other")


def for_reports(every, trees):
    """The figures that a stock's report quotes."""
    found = {"trees": {"above_original": round((trees["retrained"] - trees["original"]).mean(), 3)}}
    quoted = every[every["kind"].isin(["none", "surveys", "survey"])]
    for (kind, method, name), rows in quoted.groupby(["kind", "method", "quantity"]):
        found.setdefault(kind, {}).setdefault(method, {})[name] = {
            "stocks": len(rows),
            "covers_90": round(rows["covers_90"].mean(), 3),
            "median_ratio": round(np.exp(rows["miss"].median()), 3),
            "median_error": round(np.expm1(rows["miss"]).abs().median(), 3),
        }
        if name == "b_bmsy":
            depleted = rows.loc[rows["truth"] < np.log(0.3), "covers_90"]
            found[kind][method][name]["covers_depleted"] = round(depleted.mean(), 3)
    return found


def picture(every):
    figure, axes = panels(3, 3, (3.4, 3.6), sharex=True, sharey=True)
    for ax, method in zip(axes, ("state-space", *LEADERS), strict=True):
        rows = every.query("kind == 'surveys' and quantity == 'b_bmsy' and method == @method")
        for held, color in ((True, "#0072B2"), (False, "#D55E00")):
            own = rows[rows["covers_90"] == held]
            label = f"90% range {'holds' if held else 'misses'} it ({len(own) / len(rows):.0%})"
            truth, median = np.exp(own["truth"]), np.exp(own["truth"] + own["miss"])
            ax.scatter(truth, median, 9, color, label=label)
        ax.plot([0.02, 10], [0.02, 10], color="grey", linewidth=0.8)
        ax.set(xscale="log", yscale="log", title=method, xlabel="Assessed B/B$_{MSY}$")
        ax.set_xticks(ticks := [0.03, 0.1, 0.3, 1, 3, 10], map(str, ticks))
        ax.set_yticks(ticks, map(str, ticks))
        ax.legend(loc="upper left", fontsize="small")
    axes[0].set_ylabel("Estimated median")
    return figure


def about_trees(trees):
    misses, sessf = trees[["original", "retrained"]].sub(trees["assessed"], axis=0), fits.sessf()
    higher = sessf["retrained"] - sessf["paper"]
    return (
        f"On {len(trees)} stocks, the original trees miss the assessed B/K by "
        f"{misses['original'].abs().mean():.2f} on average, with a bias of "
        f"{misses['original'].mean():+.2f}. The retrained ones, on species that they did not "
        f"see, miss by {misses['retrained'].abs().mean():.2f}, with a bias of "
        f"{misses['retrained'].mean():+.2f}. They put {(higher > 0).sum()} of the "
        f"{len(sessf)} SESSF stocks higher than Zhou 2018 does, by {higher.mean():.2f} on average."
    )


def ideas(kind):
    fishery, calibrated = (run(f"{name}-{kind}") for name in LEADERS)
    tried = {
        "calibrated, told the posterior": additions.stacked(calibrated, fishery),
        "fishery, told its batch": additions.shared(fishery),
    }
    rows = pd.concat(own.assign(idea=name, data=DATA[kind]) for name, own in tried.items())
    return across(rows, ["idea", "data"], lambda own: skill(own, "before"))


def main():
    if not (WORK / f"fold-{train.FOLDS - 1}.npz").is_file():
        train.main()
    every, trees = pd.concat(map(every_method, DATA)), fits.original_trees()
    ours = every[every["method"].isin(LEADERS)]
    fishery, calibrated = (ours[ours["method"] == name] for name in LEADERS)
    regional = pd.concat(run(f"region-{k}").assign(kind=k, data=DATA[k]) for k in MAIN)
    leading = leads(fishery, calibrated, regional)
    text = json.dumps(for_reports(every, trees) | {"leads": leading}, separators=(",", ":"))
    SHIPPED.with_name("scores.json").write_text(text + "\n")
    futures = pd.concat(
        with_constant(rows := run(f"projection-{k}"), rows.drop_duplicates("stock")).assign(
            data=DATA[k]
        )
        for k in MAIN
    )
    status, keys = ours[ours["quantity"] == "b_bmsy"], ["data", "method"]
    failed = status.groupby("method")["failed"].agg(["sum", "size"])
    fill(
        HERE / "README.md",
        main=across(ours, keys, covers_and_skill),
        leads=pd.DataFrame(
            {"data": name, "calibrated's gain": "{:.0%} ({:.1%} to {:.1%})".format(*own["gain"])}
            | {"leads": own["method"]}
            for name, own in leading.items()
        ),
        former=across(paired(ours, run("former")), keys, gains),
        regions=across(paired(regional, fishery), ["data"], lambda r: f"{covers(r)}; {gains(r)}"),
        ideas=pd.concat(map(ideas, MAIN)).sort_values("idea", kind="stable"),
        states=by_state(ours[ours["kind"] != "real"]),
        groups=by_group(ours[ours["kind"] == "noisy"]),
        failures=" ".join(
            f"Of {own['size']:,} {name} fits, {own['sum']} failed their own checks."
            for name, own in failed.iterrows()
        ),
        older=across(
            every[~every["method"].isin(LEADERS) & every["kind"].isin(OLDER)],
            keys,
            covers_and_skill,
        ),
        projections=across(futures, keys, covers_and_skill),
        trees=about_trees(trees),
    )
    save(picture(every), HERE, "status")


if __name__ == "__main__":
    main()
