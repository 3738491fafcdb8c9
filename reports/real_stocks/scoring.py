"""Skill against a constant or another method, with paired intervals, and as tables."""

from functools import cache

import numpy as np
import pandas as pd

from reports.real_stocks import train
from reports.real_stocks.cases import LIMITS, cases, score

SYMBOLS = {"b_bmsy": "B/B_MSY", "f_fmsy": "F/F_MSY", "MSY": "MSY", "change": "change in B"}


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

    def others(row):
        unseen = folds != train.fold_of()[row["species"]]
        return known["truth"][(known["quantity"] == row["quantity"]) & unseen]

    constant = pd.DataFrame(
        row | {"method": "constant"} | score(others(row), row["truth"])
        for row in own.to_dict("records")
    )
    return beside(pd.concat([constant, rows]), constant, "constant")


def beside(rows, other, name):
    """The rows that `other` also has, with its CRPS as a column."""
    return rows.merge(other[["stock", "quantity", "crps"]].rename(columns={"crps": name}))


def gain(rows, against):
    """The fall in mean CRPS, and its 95% interval from resampling species with both scores."""
    sums = rows.groupby("species")[["crps", against]].sum().to_numpy()
    drawn = sums[np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))].sum(axis=1)
    low, high = np.quantile(1 - drawn[:, 0] / drawn[:, 1], [0.025, 0.975])
    return 1 - sums[:, 0].sum() / sums[:, 1].sum(), low, high


def skill(rows, against="constant"):
    return "{}% ({} to {})".format(*(round(100 * share) for share in gain(rows, against)))


def across(rows, by, cell):
    """A row for each group, and a `cell` for each quantity."""
    return pd.DataFrame(
        dict(zip(by, key, strict=True))
        | {"stocks": group["stock"].nunique()}
        | {
            symbol: cell(own)
            for name, symbol in SYMBOLS.items()
            if len(own := group[group["quantity"] == name])
        }
        for key, group in rows.groupby(by, sort=False)
    ).fillna("")


def covers(rows):
    return f"{rows['covers_90'].mean():.0%}"


def covers_and_skill(rows):
    return f"{covers(rows)}; {skill(rows)}"
