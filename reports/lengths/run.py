"""Why lengths mislead on real stocks, the error that their evidence needs, and what it is worth."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo.indicators import _bias
from bayes_cmo.terms import PRESSURE_FLOOR, LengthPressure
from reports.common import each, fill, kept
from reports.lengths import signals
from reports.real_stocks import fits
from reports.real_stocks.scoring import SYMBOLS, beside, covers, skill

HERE = Path(__file__).parent
DATA = {"recent": "catch alone", "surveys": "raw surveys"}


def line(real, slope):
    """Given its slope, the line's height and the scatter of a new stock about it."""
    misses = (real["signal"] - slope * real["truth"]).dropna()
    return misses.mean(), slope, misses.std() * np.sqrt(1 + 1 / len(misses))


def slopes():
    rows = signals.simulated().groupby("method")
    return {method: np.polyfit(own["truth"], own["signal"], 1)[0] for method, own in rows}


def _added(job):
    """A stock's scores with and without LIME's evidence, whose error is the other stocks'."""
    kind, case = job
    rows = signals.real().query("method == 'LIME'").set_index("stock")
    own = rows.loc[case.stock.name]
    intercept, slope, scatter = line(rows.drop(own.name), slopes()["LIME"])
    value, sd = (
        np.exp((own["signal"] - intercept) / slope),
        np.hypot(scatter, own["spread"]) / slope,
    )
    piece = LengthPressure(own["year"], value - PRESSURE_FLOOR, sd, own["span"])
    return [
        row | {"data": DATA[kind], "lengths": bool(evidence)}
        for evidence in (None, [piece])
        for row in fits.scored(
            case, fits.fitted(case.stock, fits.LEADERS, evidence=evidence, **fits.unseen(case))
        )
    ]


def worth():
    jobs = [(kind, case) for kind in DATA for case in signals.with_lengths(kind)]
    rows, table = kept("lengths-added", lambda: each(_added, jobs)), {}
    for (data, method, name), own in rows[rows["quantity"] != "MSY"].groupby(
        ["data", "method", "quantity"]
    ):
        without, added = (own[own["lengths"] == used] for used in (False, True))
        table[data, method, SYMBOLS[name]] = {
            "stocks": len(added),
            "fall in CRPS": skill(beside(added, without, "without"), "without"),
            "90% range holds, without": covers(without),
            "with lengths": covers(added),
        }
    return pd.DataFrame.from_dict(table, orient="index").rename_axis(["data", "method", "quantity"])


def tracking(rows, simulated):
    def correlation(table, column):
        return table["signal"].corr(table[column], method="spearman")

    own = simulated[simulated["method"] == rows.name]
    return pd.Series(
        {
            "stocks": str(rows["truth"].count()),
            "median SPR": rows["SPR"].median(),
            "with recent F, simulated": correlation(own, "truth") if len(own) else np.nan,
            "with recent F": correlation(rows, "recent"),
            "with 40 years' F": correlation(rows, "long ago"),
        }
    )


def main():
    real, lines = signals.real(), json.loads(_bias.ERRORS.read_text())
    for method, slope in slopes().items():
        lines[method] = [round(float(v), 3) for v in line(real[real["method"] == method], slope)]
    _bias.ERRORS.write_text(json.dumps(lines) + "\n")
    errors = {name: lines[name][2] / lines[name][1] for name in _bias.FROM_LENGTHS}
    stocks = real[real["method"] == "LIME"].set_index("stock")
    fill(
        HERE / "README.md",
        stocks=stocks[["recent", "SPR"]]
        .rename(columns={"recent": "assessed F/F_MSY", "SPR": "LIME's SPR"})
        .dropna()
        .sort_values("assessed F/F_MSY"),
        tracking=real.groupby("method", sort=False).apply(tracking, signals.simulated()),
        errors=pd.Series(errors, name="scale of its error").rename_axis("method").to_frame(),
        worth=worth(),
    )


if __name__ == "__main__":
    main()
