"""Score every method on assessed stocks that it has not seen, beside a constant."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo.learned.calibration._learned import SHIPPED
from bayes_cmo.plots._style import panels
from reports.common import WORK, fill, kept, save
from reports.real_stocks import fits, train
from reports.real_stocks.cases import KINDS, LIMITS, cases, score

HERE = Path(__file__).parent
SYMBOLS = {"b_bmsy": "B/B_MSY", "f_fmsy": "F/F_MSY", "MSY": "MSY", "change": "change in B"}
INDEX = {"none": "no index", "noisy": "noisy index", "real": "real indices"}


def run(name):
    return kept(f"real-{name}", fits.RUNS[f"real-{name}"])


@cache
def truths():
    return pd.DataFrame(
        {"species": case.facts.species, "quantity": name, "truth": case.truth[name]}
        for case in cases("none")
        for name in LIMITS
    ).dropna()


def with_constant(rows, known=None):
    """Add the constant, which is the spread of the truths of other folds' species."""
    known = truths() if known is None else known
    folds, own = known["species"].map(train.fold_of()), rows.drop_duplicates(["stock", "quantity"])
    constant = pd.DataFrame(
        row
        | {"method": "constant"}
        | score(
            known["truth"][
                (known["quantity"] == row["quantity"]) & (folds != train.fold_of()[row["species"]])
            ],
            row["truth"],
        )
        for row in own.to_dict("records")
    )
    base = constant[["stock", "quantity", "crps"]].rename(columns={"crps": "constant"})
    return pd.concat([constant, rows]).merge(base)


def skill(rows, against="constant"):
    """The fall in mean CRPS, with a 95% interval from resampling species with both scores."""
    sums = rows.groupby("species")[["crps", against]].sum().to_numpy()
    drawn = sums[np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))].sum(axis=1)
    low, high = np.quantile(1 - drawn[:, 0] / drawn[:, 1], [0.025, 0.975])
    return f"{1 - sums[:, 0].sum() / sums[:, 1].sum():.0%} ({low:.0%} to {high:.0%})"


def scores(rows):
    sided = rows["quantity"].iloc[0] in ("B/B_MSY", "F/F_MSY")
    return pd.Series(
        {
            "stocks": len(rows),
            "50% covers": f"{rows['covers_50'].mean():.0%}",
            "90% covers": f"{rows['covers_90'].mean():.0%}",
            "skill": skill(rows),
            "median ratio": f"{np.exp(rows['miss'].median()):.2f}",
            "sure and wrong": f"{rows['wrong'].sum()} of {rows['sure'].sum()}" if sided else "",
        }
    )


def table(rows, *by):
    rows = rows.assign(quantity=rows["quantity"].map(SYMBOLS))
    return pd.DataFrame(
        dict(zip(by, key, strict=True)) | dict(scores(own))
        for key, own in rows.groupby(list(by), sort=False)
    )


def by_group(rows):
    """Coverage of the 90% range in each region, taxon and state with at least ten stocks."""
    parts = []
    for column in ("status", "group", "region"):
        stocks = rows.groupby(column)["stock"].nunique()
        labels = rows[column].where(rows[column].map(stocks) >= 10, f"the rest ({column})")
        shares = rows.pivot_table("covers_90", labels, ["index", "quantity"], sort=False)
        shares = shares.map(lambda share: "" if pd.isna(share) else f"{share:.0%}")
        shares.columns = [f"{SYMBOLS[name]}, {index}" for index, name in shares.columns]
        shares.insert(0, "stocks", rows.groupby(labels)["stock"].nunique())
        parts.append(shares.sort_index())
    return pd.concat(parts).rename_axis("among")


def simulations():
    rows = run("simulated").assign(index=lambda t: np.where(t["index"], "index", "no index"))
    keys = ["index", "life history", "method"]
    covers = rows.pivot_table("covers_90", keys, "quantity", sort=False).map("{:.0%}".format)
    errors = rows.pivot_table("crps", keys, "quantity", sort=False).map("{:.2f}".format)
    return (covers + " / " + errors).rename(columns=SYMBOLS)


def advice():
    rows = pd.concat(run(f"advice-{kind}").assign(index=INDEX[kind]) for kind in KINDS[:2])
    ratios = rows.groupby(["index", "procedure"], sort=False)["ratio"]
    return pd.DataFrame(
        {
            "stocks": ratios.size(),
            "above the catch at F_MSY": ratios.agg(lambda own: f"{(own > 1).mean():.0%}"),
            "above twice that": ratios.agg(lambda own: f"{(own > 2).mean():.0%}"),
            "median ratio": ratios.median().map("{:.2f}".format),
        }
    )


def biology():
    rows = pd.concat(
        with_constant(run(f"biology-{kind}")).assign(index=INDEX[kind]) for kind in KINDS[:2]
    ).query("method != 'constant'")
    keys = ["index", "stock", "quantity"]
    base = rows.query("method == 'nothing'")[[*keys, "crps"]].rename(columns={"crps": "nothing"})
    rows = rows.merge(base).assign(quantity=lambda t: t["quantity"].map(SYMBOLS))
    return pd.DataFrame(
        {"index": index, "quantity": name, "told": method, "stocks": len(own)}
        | {"90% covers": f"{own['covers_90'].mean():.0%}", "skill": skill(own)}
        | {"gain on nothing": "" if method == "nothing" else skill(own, "nothing")}
        for (index, name, method), own in rows.groupby(["index", "quantity", "method"])
    )


def for_reports(every, trees):
    """The figures that a stock's report quotes."""
    found = {"trees": {"above_original": round((trees["retrained"] - trees["original"]).mean(), 3)}}
    for (kind, method, name), rows in every.groupby(["kind", "method", "quantity"]):
        found.setdefault(kind, {}).setdefault(method, {})[name] = {
            "stocks": len(rows),
            "covers_95": round(rows["covers_95"].mean(), 3),
            "median_ratio": round(np.exp(rows["miss"].median()), 3),
            "median_error": round(np.expm1(rows["miss"]).abs().median(), 3),
        }
    return found


def picture(every):
    figure, axes = panels(2, 2, (4.2, 3.8), sharex=True, sharey=True)
    for ax, method in zip(axes, ("state-space", "calibrated"), strict=True):
        rows = every.query("kind == 'noisy' and quantity == 'b_bmsy' and method == @method")
        for held, color in ((True, "#0072B2"), (False, "#D55E00")):
            own = rows[rows["covers_90"] == held]
            label = f"90% range {'holds' if held else 'misses'} it ({len(own) / len(rows):.0%})"
            ax.scatter(
                np.exp(own["truth"]), np.exp(own["truth"] + own["miss"]), 9, color, label=label
            )
        ax.plot([0.02, 10], [0.02, 10], color="grey", linewidth=0.8)
        ax.set(xscale="log", yscale="log", title=method, xlabel="Assessed B/B$_{MSY}$")
        ax.set_xticks(ticks := [0.03, 0.1, 0.3, 1, 3, 10], map(str, ticks))
        ax.set_yticks(ticks, map(str, ticks))
        ax.legend(loc="upper left", fontsize="small")
    axes[0].set_ylabel("Estimated median")
    return figure


def main():
    if not (WORK / f"fold-{train.FOLDS - 1}.npz").is_file():
        train.main()
    every = pd.concat(with_constant(run(k)).assign(kind=k, index=INDEX[k]) for k in KINDS)
    ours, trees, sessf = every.query("method == 'calibrated'"), fits.original_trees(), fits.sessf()
    text = json.dumps(for_reports(every, trees), separators=(",", ":"))
    SHIPPED.with_name("scores.json").write_text(text + "\n")
    futures = pd.concat(
        with_constant(rows := run(f"projection-{k}"), rows.drop_duplicates("stock")).assign(
            index=INDEX[k]
        )
        for k in KINDS
    )
    misses = trees[["original", "retrained"]].sub(trees["assessed"], axis=0)
    higher = sessf["retrained"] - sessf["paper"]
    strange = ours.query("quantity == 'b_bmsy'").groupby("unfamiliar")["covers_90"]
    fill(
        HERE / "README.md",
        calibrated=table(ours, "index", "quantity"),
        **{
            kind: table(every[every["kind"] == kind], "quantity", "method")
            .sort_values("quantity", kind="stable")
            .reset_index(drop=True)
            for kind in KINDS
        },
        groups=by_group(ours[ours["kind"] != "real"]),
        unfamiliar=(
            f"It warned of an unfamiliar stock in {strange.size()[True]} of these "
            f"{strange.size().sum()} fits."
        ),
        projections=table(futures, "index", "method").drop(columns="sure and wrong"),
        simulations=simulations(),
        advice=advice(),
        biology=biology(),
        trees=(
            f"On {len(trees)} stocks, the original trees miss the assessed B/K by "
            f"{misses['original'].abs().mean():.2f} on average, with a bias of "
            f"{misses['original'].mean():+.2f}. The retrained ones, on species that they did not "
            f"see, miss by {misses['retrained'].abs().mean():.2f}, with a bias of "
            f"{misses['retrained'].mean():+.2f}. They put {(higher > 0).sum()} of the "
            f"{len(sessf)} SESSF stocks higher than Zhou 2018 does, by {higher.mean():.2f} on "
            "average."
        ),
    )
    save(picture(every), HERE, "status")


if __name__ == "__main__":
    main()
