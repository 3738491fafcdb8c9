"""Assessed stocks as test cases, and the score of an answer against their assessments."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayes_cmo as bc
from reports.common import beside_data

#: The kinds of case: RAM Legacy's stocks with each kind of index, and the recent assessments.
KINDS = ("surveys", "real", "noisy", "none", "recent")
LEVELS = np.arange(0.025, 1, 0.05)
#: Truths and draws are clipped to these, so that one collapsed stock cannot decide a mean.
LIMITS = {"b_bmsy": (0.02, 10), "f_fmsy": (0.02, 10), "MSY": (0.05, 20)}


@dataclass(frozen=True)
class Case:
    stock: bc.Stock
    facts: pd.Series
    rows: pd.DataFrame
    #: Keywords of `assess`.
    biology: dict
    #: Each quantity's log, or NaN where the assessment gave none.
    truth: dict


def table():
    """Every stock's series beside its facts, as `train_calibration` takes them."""
    return pd.read_csv(beside_data("ram/series.csv")).merge(
        pd.read_csv(beside_data("ram/stocks.csv"))
    )


def surveyed_table():
    """The recent assessments in the same form, with each raw index and its SEs as columns."""
    series, stocks, indices = (
        pd.read_csv(beside_data(f"surveyed/{name}.csv")) for name in ("series", "stocks", "indices")
    )
    indices = indices[indices.groupby(["stock", "index"])["year"].transform("size") >= 5]
    number = indices.groupby("stock")["index"].rank(method="dense").astype(int)
    wide = indices.assign(number=number).pivot(index=["stock", "year"], columns="number")
    wide = wide["value"].add_prefix("index_").join(wide["se"].add_prefix("se_index_"))
    facts = stocks[["stock", "species", "region", "msy", "m", "source"]]
    return series.merge(facts).merge(wide.astype(float).reset_index(), how="left")


def both_tables():
    return pd.concat([table(), surveyed_table()], ignore_index=True)


def logs(stock, name, values):
    """On the scale of the score. MSY is relative to the largest quarter of the catches."""
    large = np.sort(stock.catch)[-max(3, len(stock.catch) // 4) :].mean()
    return np.log(np.clip(np.ravel(values) / (large if name == "MSY" else 1), *LIMITS[name]))


def cases(kind):
    """RAM Legacy stocks with 20 years of catch and status, up to their last assessed year.

    The index is ``none``; ``noisy``, the assessed biomass of the last 12 to 40 years with a log SD
    of 0.2, which is kinder than any survey; or ``real``, the stock's own if it has 10 years. The
    recent assessments come with their raw ``surveys``, or all of them as ``recent`` catch alone.
    """
    if kind in ("surveys", "recent"):
        yield from _recent(kind)
        return
    for name, rows in table().groupby("stock"):
        rows = rows[rows.year <= rows.year[rows.b_bmsy.notna()].max()].reset_index(drop=True)
        if (rows.b_bmsy > 0).sum() < 20 or not (np.diff(rows.year) == 1).all():
            continue
        if not (rows.b_bmsy.iloc[-1] > 0 and rows.catch.max() > 0 and rows.catch.min() >= 0):
            continue
        index = None
        if kind == "noisy":
            rng = np.random.default_rng(zlib.crc32(name.encode()))
            seen = rows.index >= len(rows) - rng.integers(12, 41)
            noisy = rows.b_bmsy * rng.lognormal(0, 0.2, len(rows))
            index = noisy.where(seen & (noisy > 0)).to_frame("cpue")
        elif kind == "real":
            index = rows[["cpue", "survey"]].where(lambda values: values > 0)
            if (index := index.loc[:, index.count() >= 10]).empty:
                continue
        yield _case(bc.Stock(rows.year, rows.catch, index, name=name), rows)


def _recent(kind):
    """A stock has surveys if one index has 10 values, and one reaches its last three years."""
    for name, rows in surveyed_table().groupby("stock"):
        rows, index, se = rows.reset_index(drop=True), None, None
        if kind == "surveys":
            index = rows.filter(regex="^index_").dropna(axis=1, how="all")
            if index.empty or index.count().max() < 10 or index[-3:].isna().all(axis=None):
                continue
            se = rows[[f"se_{own}" for own in index]].set_axis(index.columns, axis=1)
            se = se.where(se > 0)
        yield _case(bc.Stock(rows.year, rows.catch, index, se, name=name), rows)


def _case(stock, rows):
    last = rows.iloc[-1]
    biology = {"m": last.m} if last.m > 0 else {}
    if not biology and isinstance(last.get("resilience"), str):
        biology = {"resilience": last.resilience.lower()}
    truth = {"b_bmsy": last.b_bmsy, "f_fmsy": last.u_umsy, "MSY": last.msy}
    truth = {n: logs(stock, n, v)[0] if v > 0 else np.nan for n, v in truth.items()}
    if not np.log(0.05) < truth["MSY"] < np.log(20):  # a few are in other units than the catch
        truth["MSY"] = np.nan
    return Case(stock, last, rows, biology, truth)


def survey_of(case):
    """The last year's assessed biomass as a survey with a log SD of 0.3, if it was assessed."""
    noise = np.random.default_rng(zlib.adler32(case.stock.name.encode())).lognormal(0, 0.3)
    value = case.facts.biomass * noise
    return bc.evidence.Biomass(case.stock.year[-1], value, 0.3) if value > 0 else None


def crps(draws, truth):
    miss = truth - np.quantile(draws, LEVELS)
    return 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean()


def score(draws, truth):
    """How one quantity's draws do. Both are logs."""
    low, q5, q25, q50, q75, q95, high = np.quantile(
        draws, [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
    )
    return {
        "truth": truth,
        "covers_50": q25 <= truth <= q75,
        "covers_90": q5 <= truth <= q95,
        "covers_95": low <= truth <= high,
        "crps": crps(draws, truth),
        "miss": q50 - truth,
        "width": q95 - q5,
        "sure": q5 * q95 > 0,
        "wrong": q5 * q95 > 0 and q50 * truth < 0,
    }


def traits_of(case):
    """A recent assessment's L_inf, M/k and length at maturity, if it states them and M."""
    facts = pd.read_csv(beside_data("surveyed/stocks.csv"), index_col="stock").loc[case.stock.name]
    if not facts[["m", "linf", "k", "l50"]].gt(0).all():
        return None
    return {"L_inf": facts.linf, "M_k": facts.m / facts.k, "L50": facts.l50}


def lengths_of(case):
    """Counts from the fleet that was best sampled in the last ten years, if any was."""
    name, last = case.stock.name, case.stock.year[-1]
    rows = pd.read_csv(beside_data("surveyed/lengths.csv"))
    rows = rows[(rows.stock == name) & (rows.year <= last)]
    rows = rows.assign(count=rows.n * rows.share)
    recent = rows[rows.year > last - 10]
    if recent.empty or traits_of(case) is None:
        return None
    rows = rows[rows.fleet == recent.groupby("fleet")["count"].sum().idxmax()]
    return rows.pivot(index="length", columns="year", values="count").fillna(0)
