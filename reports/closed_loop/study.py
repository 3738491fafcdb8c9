"""The scenarios of the closed-loop study: one set to choose a procedure on, and one to report."""

import pandas as pd

from bayes_cmo.biology import typical_life_history
from bayes_cmo.simulation import ClosedLoop, Fishery, standard_procedures
from reports.common import WORK

REPLICATES = 10
DATA = {
    "catch only": {"index_years": 0},
    "good index": {},
    "drifting index": {"index_sd": 0.3, "q_drift": 0.02, "hyperstability": 0.75},
}
SHIFT = {"shift": (10, 0.7)}


def stocks(role):
    """Four life histories, one of which loses productivity, each from three states."""
    if role == "choose":
        presets = {"small pelagic": {}, "groundfish": SHIFT, "rockfish": {}, "shark": {}}
        kinds = {name: (Fishery.preset(name), own) for name, own in presets.items()}
        return kinds, {"depleted": 0.5, "near B_MSY": 1.0, "healthy": 1.7}
    others = {
        "herring-like": (typical_life_history(0.5, 0.6, selection=0.9), 0.65, 0.5, SHIFT),
        "snapper-like": (typical_life_history(0.25, 0.8, M_k=1.2, selection=0.8), 0.5, 0.3, {}),
        "deep-water": (typical_life_history(0.1, 0.55, M_k=1.0, selection=0.9), 0.45, 0.5, {}),
    }
    kinds = {"tuna": (Fishery.preset("tuna"), {})}
    for name, (life, sd, keep, own) in others.items():
        kinds[name] = Fishery({}, life, 1, recruitment_sd=sd, recruitment_autocorrelation=keep), own
    return kinds, {"depleted": 0.4, "near B_MSY": 0.9, "healthy": 1.5}


def design(role, data):
    kinds, states = stocks(role)
    fisheries = [
        Fishery(
            {"set": role, "life_history": name, "start": start, "data": data},
            base.life_history,
            b_bmsy,
            recruitment_sd=base.recruitment_sd,
            recruitment_autocorrelation=base.recruitment_autocorrelation,
            **own | DATA[data],
        )
        for name, (base, own) in kinds.items()
        for start, b_bmsy in states.items()
    ]
    procedures = standard_procedures(index=data != "catch only")
    return ClosedLoop(fisheries, procedures, replicates=REPLICATES, seed=int(role == "report"))


def results(workers=None):
    return pd.concat(
        [
            design(role, data).run(WORK / f"loop-{role}-{data}", workers=workers)
            for role in ("choose", "report")
            for data in DATA
        ],
        ignore_index=True,
    )
