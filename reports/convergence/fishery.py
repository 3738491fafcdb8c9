"""The fishery model's fast engine beside NUTS, on real stocks."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from reports.common import each, fill, kept
from reports.real_stocks.cases import cases, survey_of

#: Every so-manyth stock of each kind, which comes to 32.
EVERY = {"none": 43, "noisy": 43, "survey": 26, "surveys": 14}


def model_of(case, survey=False):
    M = case.biology.get("m")
    how = case.biology if M is None else {"r": bc.priors.r_from_mortality(M)}
    return bc.FisheryModel(case.stock, evidence=[survey_of(case)] if survey else [], **how)


def gaps(model, draws=2000):
    """For each log, the engines' gap in mean over NUTS's SD, and their ratio of SDs."""
    logs, about = {}, {}
    for engine in ("fast", "nuts"):
        start, fit = time.process_time(), model.fit(draws, seed=1, engine=engine)
        about |= {
            f"{engine} s": time.process_time() - start,
            f"{engine} clean": fit.details["clean"],
        }
        logs[engine] = np.log(pd.DataFrame(fit.quantities())[["b_bmsy", "f_fmsy", "MSY"]] + 1e-300)
    fast, nuts = logs.values()
    return [
        about
        | {"quantity": name, "gap": (fast[name].mean() - nuts[name].mean()) / nuts[name].std()}
        | {"ratio": fast[name].std() / nuts[name].std()}
        for name in fast
        if name != "f_fmsy" or model.stock.catch[-1]
    ]


def _one(job):
    kind, case = job
    return [
        {"data": kind, "stock": case.stock.name} | row
        for row in gaps(model_of(case, kind == "survey"))
    ]


def _run():
    found = {kind: list(cases(kind)) for kind in ("none", "noisy", "surveys")}
    found["survey"] = [case for case in found["noisy"] if survey_of(case)]
    return each(
        _one, [(k, case) for at, (k, n) in enumerate(EVERY.items()) for case in found[k][at::n]]
    )


def main():
    rows = kept("fishery-engines", _run)
    fits = rows.drop_duplicates(["data", "stock"])
    ratio, clean = rows["ratio"], fits[["fast clean", "nuts clean"]].sum()
    text = (
        f"On {len(fits)} fits of {fits['stock'].nunique()} stocks, the means of log B/B_MSY, "
        f"F/F_MSY and MSY differ by at most {rows['gap'].abs().max():.2f} SD, and the fast "
        f"engine's SDs are {ratio.min():.2f} to {ratio.max():.2f} times NUTS's. Its checks passed "
        f"in {clean.iloc[0]} and NUTS's in {clean.iloc[1]}. The median fit of 2,000 draws took "
        f"{fits['fast s'].median():.2f} CPU s, against {fits['nuts s'].median():.1f}."
    )
    fill(Path(__file__).with_name("README.md"), fishery=text)


if __name__ == "__main__":
    main()
