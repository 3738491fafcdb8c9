"""Albacore under priors as near to SPiCT's as can be stated, for the page on moving from R."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.priors import LogNormal, LogUniform, Tabulated
from reports.common import fill

#: SPiCT's n is p + 1, and its log is normal about log 2 with an SD of 2.
N = np.geomspace(0.1, 10, 400)
SHAPE = Tabulated(N - 1, LogNormal(2, 2).logpdf(N))

if __name__ == "__main__":
    model = bc.ProductionModel(
        bc.datasets.load("albacore"),
        p=SHAPE,
        F_MSY=LogUniform(0.02, 1),
        MSY=LogUniform(2, 200),
        initial_b_k=LogUniform(0.2, 2),
        process_error=True,
        process_sd=LogUniform(0.005, 0.5),
        sigma=LogUniform(0.01, 1),
        fixed_sd=0,
    )
    fit = model.fit(seed=1, engine="auto")
    print(fit)
    values = fit.quantities()
    rows = {
        "MSY (kt)": (22.6, values["MSY"]),
        "B/B_MSY": (0.93, values["b_bmsy"]),
        "F/F_MSY": (1.20, values["f_fmsy"]),
        "B_MSY/K": (0.30, values["B_MSY"] / values["K"]),
    }
    table = pd.DataFrame(
        {"quantity": name, "SPiCT": theirs}
        | {"here": "{:.3g} ({:.3g} to {:.3g})".format(*np.quantile(ours, [0.5, 0.025, 0.975]))}
        for name, (theirs, ours) in rows.items()
    )
    fill(Path(__file__).parents[1] / "docs/moving.md", spict=table)
