"""The study's scenarios: one set to tune every procedure on, and others to report on."""

from dataclasses import replace

from bayes_cmo.biology import typical_life_history
from bayes_cmo.simulation import Fishery

DATA = {
    "catch alone": {"index_years": 0},
    "good index": {},
    "drifting index": {"index_sd": 0.3, "q_drift": 0.02, "hyperstability": 0.75},
}
#: Each start's B/B_MSY, and the two histories that led to it.
STARTS = {
    "choose": {
        0.15: ("levelled", "collapse"),
        0.5: ("late", "collapse"),
        1.0: ("levelled", "late"),
        1.4: ("levelled", "developing"),
        1.7: ("late", "developing"),
    },
    "report": {
        0.15: ("levelled", "collapse"),
        0.4: ("levelled", "collapse"),
        0.9: ("late", "developing"),
        1.3: ("levelled", "late"),
        1.8: ("levelled", "developing"),
    },
}
#: What each trial changes. Only the last two need an index.
TRIALS = {
    "none": {},
    "M is half again too high": {"M_bias": 1.5},
    "30% of the catch goes unreported": {"unreported": 0.3},
    "catches are 20% over the advice": {"overage": 0.2},
    "recruitment falls 30% in year 10": {"shift": (10, 0.7)},
    "data are three years old": {},
    "the index has five past years": {"index_years": 5},
    "the index is biennial": {"index_interval": 2},
}


def life_histories(role):
    if role == "choose":
        return {n: Fishery.preset(n) for n in ("small pelagic", "groundfish", "rockfish", "shark")}
    others = {
        "herring-like": (typical_life_history(0.5, 0.6, selection=0.9), 0.65, 0.5),
        "snapper-like": (typical_life_history(0.25, 0.8, M_k=1.2, selection=0.8), 0.5, 0.3),
        "deep-water": (typical_life_history(0.1, 0.55, M_k=1.0, selection=0.9), 0.45, 0.5),
    }
    return {"tuna": Fishery.preset("tuna")} | {
        name: Fishery({}, life, 1, recruitment_sd=sd, recruitment_autocorrelation=keep)
        for name, (life, sd, keep) in others.items()
    }


def fisheries(role, data, trial="none"):
    """Four life histories, from each of five starts, by each of two histories."""
    return [
        replace(
            base,
            labels={"data": data, "life_history": name, "start": start, "history": history},
            b_bmsy=start,
            history=history,
            **DATA[data] | TRIALS[trial],
        )
        for name, base in life_histories(role).items()
        for start, histories in STARTS[role].items()
        for history in histories
    ]
