"""Zhou 2019: pooled M, Methods 1 to 3, and sub-stocks."""

from pathlib import Path

import pandas as pd

import bayes_cmo as bc
from bayes_cmo import biology, plots, priors
from reports.common import fill, save

HERE = Path(__file__).parent
settings = pd.read_csv(HERE / "published_settings.csv", index_col="species")
traits = pd.read_csv(HERE / "published_traits.csv", index_col="species")
published = pd.read_csv(HERE / "published_medians.csv", index_col=["method", "stock"])
mapping = pd.read_csv(HERE / "published_substocks.csv", index_col=["fleet", "area"])["substock"]

# Table 23 cuts fleet codes to three letters, and uses FAO's numbers for the two halves of the
# ocean.
catch = bc.datasets.load("iotc-catch").query("year <= 2017")
catch = catch.assign(
    fleet=catch["fleet"].str[:3], area=catch["area"].map({"IRWESIO": "F51", "IREASIO": "F57"})
)

pooled, whole, parts, retrained, missed = {}, [], [], [], {}
for species, row in settings.iterrows():
    own, M = catch[catch["species"] == species], biology.pool_mortality(traits.loc[species])
    pooled[species] = M.summary()
    known = {"M": M, **row[["sigma", "resilience"]]}
    stock = bc.read_stock(own[["year", "catch"]], stock=species, duplicates="sum").replace(unit="t")
    for method in (1, 2, 3):
        chosen = priors.zhou_2019(stock, method=method, estimate=row["estimate"], **known)
        whole.append(bc.compare({f"Method {method}": bc.OCOM(stock, **chosen).fit(seed=1)}))
    substocks, unassigned = bc.split_catch(
        own, (species + "_" + mapping).to_dict(), by=["fleet", "area"], unit="t"
    )
    missed[species] = unassigned["share"].sum()
    for substock in substocks.values():
        for tables, estimate in ((parts, row["estimate"]), (retrained, None)):
            chosen = priors.zhou_2019(substock, method=3, estimate=estimate, **known)
            fit = bc.OCOM(substock, survival="appendix", **chosen).fit(seed=1)
            tables.append(bc.compare({"Method 3": fit}))


def beside(tables):
    ours = pd.concat(tables).pivot(index=["method", "stock"], columns="quantity", values="q50")
    ours.index = pd.MultiIndex.from_tuples(
        [(int(m[-1]), s) for m, s in ours.index], names=["method", "stock"]
    )
    paper, columns = published.loc[ours.index].astype(float), {}
    for name in ("K", "MSY"):
        columns |= {
            f"{name} paper": paper[name],
            f"{name} ours": ours[name],
            f"{name} ratio": ours[name] / paper[name],
        }
    return pd.DataFrame(columns | {"B/K paper": paper["b_k"], "B/K ours": ours["b_k"]})


ours = pd.DataFrame(pooled).T
mortality = {
    f"{name} {who}": values
    for name in ("mean", "sd", "median")
    for who, values in (("paper", settings[f"M_{name}"]), ("ours", ours[name]))
}
fill(
    HERE / "README.md",
    mortality=pd.DataFrame(mortality | {"n": ours["n"].astype(int)}).rename_axis("species"),
    methods=beside(whole),
    substocks=beside(parts)
    .join(beside(retrained)[["MSY ratio", "B/K ours"]].add_suffix(", trees"))
    .droplevel(0),
    unassigned=(
        f"The most catch that the mapping misses, for any species, is {max(missed.values()):.2%}."
    ),
)
save(plots.methods(pd.concat(whole), ["r", "MSY", "b_bmsy"], stock=stock), HERE, "methods")
save(plots.methods(pd.concat(parts), stock=stock), HERE, "substocks")
