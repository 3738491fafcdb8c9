"""Standardisation beside R's answers, and on simulated fleets."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import bayes_cmo as bc
from reports.common import each, fill, kept
from reports.cpue.fleets import TERMS, fleet
from reports.cpue.published import MODELS, gaps

FAMILIES = ("lognormal", "delta-lognormal", "delta-gamma", "negative-binomial", "tweedie")
#: Each way to treat the vessels, and how many fleets of each family it is tried on.
VESSELS, FLEETS = ("era(vessel) + (1|vessel)", "C(vessel)", "(1|vessel)"), 60


def scored(job):
    family, vessel, seed = job
    records, truth = fleet(family, seed)
    terms = TERMS.replace(VESSELS[0], vessel)
    fit = bc.cpue.standardise(records, catch="kg", effort="hours", terms=terms, family=family)
    miss, raw = np.log(fit.index["index"] / truth), np.log(fit.by_year["raw"] / truth)
    found = {"family": family, "vessels": vessel, "error": np.sqrt((miss**2).mean())}
    found |= {"raw error": np.sqrt((raw**2).mean()), "trend": np.polyfit(truth.index, miss, 1)[0]}
    found["warned"] = any(finding.code == "confounded" for finding in fit.findings)
    return [found | {"holds": (miss.abs() < special.ndtri(0.95) * fit.index["se"]).mean()}]


def main():
    rows = {}
    for name, made in MODELS.items():
        records, how = made()
        found = gaps(name, bc.cpue.standardise(records, **how))
        rows[name] = ["" if np.isnan(gap) else f"{gap:.2%}" for gap in found]
    jobs = [
        (name, vessel, seed) for vessel in VESSELS for name in FAMILIES for seed in range(FLEETS)
    ]
    means = (
        kept("cpue-fleets", lambda: each(scored, jobs))
        .groupby(["vessels", "family"], sort=False)
        .mean()
    )
    fleets = {
        "raw rate's error": means["raw error"].map("{:.0%}".format),
        "index's error": means["error"].map("{:.0%}".format),
        "false trend a year": means["trend"].map("{:+.1%}".format),
        "90% range holds": means["holds"].map("{:.0%}".format),
        "warned": means["warned"].map("{:.0%}".format),
    }
    fill(
        Path(__file__).with_name("README.md"),
        published=pd.DataFrame.from_dict(rows, orient="index", columns=["index", "SE"]).rename_axis(
            "model"
        ),
        fleets=pd.DataFrame(fleets),
    )


if __name__ == "__main__":
    main()
