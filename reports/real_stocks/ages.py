"""The age-structured model beside the others, on the assessed stocks whose traits are known."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.assessment._lengths import life_from_traits
from bayes_cmo.models._length_terms import STEEPNESS
from reports.common import each, fill, kept
from reports.real_stocks import fits
from reports.real_stocks.cases import cases, traits_of
from reports.real_stocks.scoring import across, covers_and_skill, with_constant
from reports.real_stocks.train import model_for

#: The methods that it is set beside, and their runs, by kind of case.
OTHERS = {"recent": ("calibrated", "fishery"), "surveys": ("calibrated", "fishery", "older")}


def model_of(case, **how):
    M = case.biology["m"]
    life = life_from_traits(M, **traits_of(case))
    return bc.AgeStructuredModel(
        case.stock, life, M=bc.priors.LogNormal(M, 0.2), steepness=STEEPNESS, **how
    )


def _one(job):
    kind, case = job
    how = {}
    if kind == "recent":
        how["final_b_k"] = bc.priors.b_k_from_catch(case.stock, model=model_for(case.facts.species))
    return fits.scored(case, {"age-structured": model_of(case, **how).fit(500, seed=0)})


def run(kind):
    jobs = [(kind, case) for case in cases(kind) if traits_of(case)]
    return kept(f"real-ages-{kind}", lambda: each(_one, jobs))


def main():
    tables, failed = [], []
    for kind, label in (("recent", "catch alone"), ("surveys", "raw surveys")):
        ours = run(kind)
        others = pd.concat(fits.run(f"{name}-{kind}") for name in OTHERS[kind])
        others = others[
            np.isin(others["stock"], ours["stock"]) & (others["method"] != "pella-tomlinson")
        ]
        tables.append(with_constant(pd.concat([ours, others])).assign(data=label))
        counts = (
            ours.drop_duplicates(["stock", "method"])
            .groupby("method")["failed"]
            .agg(["sum", "size"])
        )
        failed += [f"{n} of {of} ({name}, {label})" for name, (n, of) in counts.iterrows()]
    fill(
        Path(__file__).with_name("README.md"),
        ages=across(
            pd.concat(tables).query("method != 'constant'"), ["data", "method"], covers_and_skill
        ),
        ages_failed=f"The fits that failed a check, and are still scored: {'; '.join(failed)}.",
    )


if __name__ == "__main__":
    main()
