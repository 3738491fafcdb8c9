"""Whether more would help: one method's answer as a feature of the other's, and a batch's own."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from reports.real_stocks import train
from reports.real_stocks.cases import LEVELS
from reports.real_stocks.fits import QUANTILES


def _median(rows):
    return rows["truth"] + rows["miss"]


def shifted(rows, features):
    """The rows, moved by a ridge regression of the other folds' misses. `before` is their CRPS."""
    parts = []
    for _, own in rows.groupby("quantity"):
        x, folds = features.loc[own.index], own["species"].map(train.fold_of())
        x, shift = x - x.mean(), pd.Series(0.0, own.index)
        for fold in folds.unique():
            seen = folds != fold
            model = Ridge(alpha=3, fit_intercept=False).fit(x[seen], -own["miss"][seen])
            shift[~seen] = model.predict(x[~seen])

        def crps(quantiles, own=own):
            miss = own[["truth"]].to_numpy() - quantiles
            return 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)

        quantiles = own[QUANTILES].to_numpy()
        moved = quantiles + shift.to_numpy()[:, None]
        parts.append(own.assign(before=crps(quantiles), crps=crps(moved)))
    return pd.concat(parts)


def stacked(calibrated, fishery):
    """The calibrated answer, told the posterior's median and width."""
    keys = ["stock", "quantity"]
    ours = calibrated.set_index(keys, drop=False).rename_axis([None, None])
    theirs = fishery.set_index(keys).reindex(ours.index)
    gap, wider = _median(theirs) - _median(ours), np.log(theirs["width"] / ours["width"])
    return shifted(ours, pd.DataFrame({"gap": gap, "wider": wider}).fillna(0))


def shared(fishery):
    """The posterior, told the mean estimates of the other stocks of its region.

    That is what a batch could learn with no assessed truth.
    """
    rows = fishery.reset_index(drop=True)
    each = rows.assign(median=_median(rows)).pivot(
        index=["region", "stock"], columns="quantity", values="median"
    )
    each = (each - each.mean()).fillna(0)
    regions = each.groupby("region")
    others = (regions.transform("sum") - each) / (regions.transform("count") + 2)
    return shifted(rows, others.droplevel("region").loc[rows["stock"]].set_axis(rows.index))
