"""Choose the default advice on one set of scenarios, and report on another."""

from pathlib import Path

import pandas as pd

from bayes_cmo import plots
from bayes_cmo.simulation import loop_performance
from reports.closed_loop.study import results
from reports.common import fill, save

HERE = Path(__file__).parent
RISK, USEFUL = 0.1, 0.25


def worded(table, measures=("risk", "green", "yield", "variation")):
    def text(name):
        form = "{:.2f}" if name in ("yield", "variation") else "{:.0%}"
        value, low, high = (table[name + end].map(form.format) for end in ("", "_low", "_high"))
        return value + " (" + low + " to " + high + ")" if name in ("risk", "yield") else value

    shares = {name: table[name].map("{:.0%}".format) for name in ("failed", "capped")}
    return pd.DataFrame({name: text(name) for name in measures} | shares)


def main():
    rows = results()
    rows["index"] = (rows["data"] != "catch only").map({True: "index", False: "catch only"})
    choosing, reporting = (rows[rows["set"] == role] for role in ("choose", "report"))
    first = loop_performance(choosing, ["index", "procedure"])
    first["chosen"] = first.index.isin(
        first[first["risk"] <= RISK].groupby("index")["yield"].idxmax()
    )
    first.round(4).to_csv(HERE / "choice.csv")
    keys = ["set", "data", "life_history", "start", "procedure"]
    cells = loop_performance(rows, keys)
    cells.round(3).to_csv(HERE / "scenarios.csv")
    chosen = reporting.merge(first[first["chosen"]].index.to_frame(index=False))
    by_stock = loop_performance(chosen, ["life_history", "start", "data"])
    by_stock = (
        by_stock["risk"].map("{:.0%}".format) + " / " + by_stock["yield"].map("{:.2f}".format)
    )
    useful = cells["risk"].where(cells["yield"] >= USEFUL, 1).groupby(keys[:-1]).min()
    table = loop_performance(reporting, ["data", "procedure"])
    fill(
        HERE / "README.md",
        choose=worded(first, ("risk", "yield")).assign(
            chosen=first["chosen"].map({True: "yes", False: ""})
        ),
        report=worded(table),
        default=by_stock.unstack(sort=False),
        unsafe=f"In {(useful > RISK).sum()} of the {len(useful)} scenarios of both sets, no "
        f"procedure that yields {USEFUL:.0%} of MSY keeps the risk within {RISK:.0%}: "
        + "; ".join(", ".join(key[1:]) for key in useful.index[useful > RISK])
        + ".",
    )
    shared = table.loc["catch only"].index.intersection(table.loc["good index"].index)
    figure, axes = plots.panels(3, 1, (7.5, 3.0))
    for ax, data in zip(axes, table.index.unique("data"), strict=True):
        own = table.loc[data]  # those in every panel go first, to keep their colours
        own = own.sort_index(key=lambda names: ~names.isin(shared), kind="stable")
        plots.trade_off(own, risk=RISK, ax=ax)
        ax.set(title=data, xlim=(0, table["risk_high"].max() + 0.02))
    save(figure, HERE, "trade-off")


if __name__ == "__main__":
    main()
