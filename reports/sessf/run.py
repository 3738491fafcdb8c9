"""Zhou 2018 Tables 1 to 3 and S1."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import plots, priors
from reports.common import fill, save

HERE = Path(__file__).parent
QUANTITIES = ["K", "F_MSY", "MSY", "b_k"]
published = pd.read_csv(HERE / "published.csv", index_col="stock")
stocks = bc.datasets.load("sessf")


def columns(prefix):
    return published.filter(like=f"{prefix}_").rename(
        columns=lambda c: c.removeprefix(f"{prefix}_")
    )


def ocom(mortality, final_b_k):
    return {
        name: bc.OCOM(
            stock, r=priors.r_from_mortality(mortality(stock)), final_b_k=final_b_k(stock)
        ).fit(seed=1)
        for name, stock in stocks.items()
    }


def medians(fits):
    return pd.DataFrame({name: fit.summary()["q50"] for name, fit in fits.items()}).T[QUANTITIES]


def beside(ours, theirs):
    pairs = {
        f"{q} {who}": table[q].astype(float)
        for q in QUANTITIES
        if q in theirs
        for who, table in (("paper", theirs), ("ours", ours))
    }
    return pd.DataFrame(pairs).rename_axis("stock")


def errors(ours):
    error = ours[QUANTITIES] - columns("ss")
    relative = error / columns("ss")
    return pd.DataFrame(
        {
            "ME": error.mean(),
            "MAE": error.abs().mean(),
            "MRE": relative.mean(),
            "MARE": relative.abs().mean(),
        }
    )


def own_M(stock):
    return stock.info["M"]


def as_published(stock):
    return priors.zhou_b_k(published.loc[stock.name, "estimate"])


fits = {
    "OCOM, the paper's priors": ocom(own_M, as_published),
    "OCOM, retrained trees": ocom(own_M, lambda stock: priors.b_k_from_catch(stock, "zhou")),
    "OCOM, calibrated prior": ocom(own_M, priors.b_k_from_catch),
}
catch_msy = {
    name: bc.CatchMSY(stock, resilience=published.loc[name, "resilience"]).fit(3000, seed=1)
    for name, stock in stocks.items()
}
geometric = pd.DataFrame(
    {name: fit.geometric_summary()["geometric_mean"] for name, fit in catch_msy.items()}
).T
geometric["b_k"] = medians(catch_msy)["b_k"]
results = {"OCOM, as printed": columns("ocom")} | {
    label: medians(each) for label, each in fits.items()
}
results |= {"Catch-MSY, as printed": columns("cmsy"), "Catch-MSY, ours": geometric}
scores = pd.concat(
    {label: errors(table) for label, table in results.items()}, names=["method", "quantity"]
)

fill(
    HERE / "README.md",
    table_1=beside(results["OCOM, the paper's priors"], columns("ocom")),
    table_2=beside(geometric, columns("cmsy")),
    table_3=scores.swaplevel().sort_index(level=0, sort_remaining=False),
    table_s1=beside(
        medians(ocom(lambda s: published.loc[s.name, "fishbase_M"], as_published)),
        columns("fishbase"),
    ),
)

figure, axes = plt.subplots(5, 3, figsize=(11, 12), layout="constrained")
for ax, (name, fit) in zip(axes.flat, fits["OCOM, the paper's priors"].items(), strict=False):
    plots.trajectory(fit, "biomass", ax=ax)
    ax.bar(fit.stock.year, fit.stock.catch, color="grey")
    ax.get_legend().remove()
    ax.set_title(name)
for ax in axes.flat[13:]:
    ax.remove()
save(figure, HERE, "biomass")
table = pd.concat(
    bc.compare({label.removeprefix("OCOM, "): each[name] for label, each in fits.items()})
    for name in stocks
)
figure = plots.methods(table, ["MSY", "b_k"], stock=stocks["Redfish"])
for ax, quantity in zip(figure.axes, ["MSY", "b_k"], strict=True):
    ax.plot(columns("ss")[quantity], range(13), "kx", zorder=5)
save(figure, HERE, "methods")
