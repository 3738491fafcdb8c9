"""How far to trust an answer and its advice, from how each did when it was tested."""

from typing import Any

import numpy as np

from bayes_cmo.advice import SHARE_RULE, tested
from bayes_cmo.assessment._outcome import (
    LEADERS,
    Outcome,
    contest,
    has_failed,
    is_indexed,
    options_of,
)
from bayes_cmo.learned.calibration import measured
from bayes_cmo.results import Fit
from bayes_cmo.terms import Biomass

NAMES = {
    "calibrated": "Calibrated",
    "fishery": "Fishery model",
    "state-space": "State-space",
    "schaefer": "Schaefer",
    "pella-tomlinson": "Pella-Tomlinson",
    "ocom-calibrated": "OCOM (calibrated)",
    "ocom": "OCOM",
    "catch-msy": "Catch-MSY",
}
#: The least that the assessed stocks had, on which the methods were scored.
_SCORED_CATCHES, _SCORED_VALUES = 20, 10
_CASES = {
    "none": "catch alone",
    "surveys": "their own surveys",
    "survey": "a simulated index and one simulated survey",
}
_WHAT = {
    "calibrated": (
        "the calibrated method. It predicts what a full assessment would say, as learned from"
    ),
    "fishery": (
        "the fishery model, a posterior for the stock and its fishery together. Its priors were "
        "learned from"
    ),
}
_WITH = {"catch": "catch alone", "index": "an index", "region": "a known region"}
_WITH["evidence"] = "a survey of biomass"
_WHY = {
    "more accurate": "it was more accurate than {}",
    "as accurate": "it was about as accurate as {}",
    "depleted": "it missed fewer of the depleted ones than {}",
}


def told(fit: Fit) -> bool:
    """Whether one of the leading methods was given a range of final B/K."""
    return fit.method in LEADERS and "final_b_k" in fit.priors


def _unscored(fit: Fit, indexed: bool) -> str | None:
    """How a fit's data differ from all those that its method was scored on, if they do."""
    settings = fit.model.settings
    kinds = [type(piece) for piece in settings.get("evidence", ())]
    if kinds and not (kinds == [Biomass] and indexed and fit.method in LEADERS):
        return "with further evidence"
    if (settings.get("managed_since") or np.inf) <= fit.stock.year[-1]:
        return "once catches follow advice"
    if len(fit.stock.year) < _SCORED_CATCHES:
        return f"with under {_SCORED_CATCHES} years of catch"
    if indexed and fit.stock.index.count().max() < _SCORED_VALUES:
        return f"with an index of under {_SCORED_VALUES} values"
    return None


def _scores(fit: Fit, indexed: bool) -> tuple[str, dict[str, Any]]:
    kind = "survey" if fit.model.settings.get("evidence") else "surveys" if indexed else "none"
    return kind, measured()[kind]


def in_a_sentence(assessment: Outcome) -> str:
    """How far to trust the leading answer."""
    name = assessment.preferred
    fit = assessment.fits[name]
    if has_failed(assessment, name):
        return "These figures failed a check: do not use them."
    indexed = is_indexed(fit.stock) if name in LEADERS else name == assessment.posterior
    unlike = (
        "with your own calibration"
        if options_of(assessment).calibration
        else _unscored(fit, indexed)
    )
    if told(fit):
        return "These figures are only as good as the range of final B/K that was given."
    if unlike is not None:
        return f"How often such ranges hold {unlike} was not measured."
    scores = _scores(fit, indexed)[1]
    own, guess = scores[name]["b_bmsy"], scores["constant"]["b_bmsy"]
    return (
        f"On assessed stocks with such data, the range of B/B_MSY held {own['covers_90']:.0%} of "
        f"the time ({own['covers_depleted']:.0%} for collapsed ones), and the usual error was "
        f"{own['median_error']:.0%}, against a blind guess's {guess['median_error']:.0%}."
    )


def held(fit: Fit, method: str, indexed: bool, whose: str = "its") -> str:
    """How a method did on assessed stocks, beside an answer that ignores the data."""
    unlike = _unscored(fit, indexed)
    if unlike is not None:
        return f"How often {whose} ranges hold {unlike} was not measured."
    kind, scores = _scores(fit, indexed)

    def three(of: str, measure: str) -> list[str]:
        return [f"{scores[of][name][measure]:.0%}" for name in ("b_bmsy", "f_fmsy", "MSY")]

    return (
        "On up to {} assessed stocks with {}, {} 90% ranges held the assessed B/B_MSY {} of the "
        "time, F/F_MSY {} and MSY {}, and the median errors were {}, {} and {}. An answer that "
        "ignores the data held {}, {} and {}, with errors of {}, {} and {}."
    ).format(
        scores[method]["b_bmsy"]["stocks"],
        _CASES[kind],
        whose,
        *three(method, "covers_90"),
        *three(method, "median_error"),
        *three("constant", "covers_90"),
        *three("constant", "median_error"),
    )


def _why_it_leads(assessment: Outcome) -> str:
    if not set(LEADERS) <= set(assessment.fits):
        return ""
    found = contest(assessment.stock, assessment._options)
    other = "the calibrated method" if found["method"] == "fishery" else "the fishery model"
    why = _WHY[found["why"]].format(other)
    return f" It leads because, on assessed stocks with {_WITH[found['kind']]}, {why}."


def trust(assessment: Outcome) -> str:
    """What the leading figures are, and how far to trust them."""
    name, checks = assessment.preferred, assessment.checks[assessment.preferred]
    fit = assessment.fits[name]
    if has_failed(assessment, name):
        return f"These figures are from {NAMES[name]}, which failed a check: do not use them."
    if name not in LEADERS:
        text = (
            f"These figures are from {NAMES[name]}, since neither the fishery model nor the "
            f"calibrated method was run. {held(fit, name, name == assessment.posterior)}"
        )
    elif options_of(assessment).calibration is not None:
        text = (
            f"These figures are from {_WHAT[name]} your own assessed stocks. How often they hold "
            "was not measured."
        )
    else:
        text = (
            f"These figures are from {_WHAT[name]} mostly large, managed stocks."
            f"{_why_it_leads(assessment)} {held(fit, name, is_indexed(fit.stock))}"
        )
    if told(fit):
        low, high = np.e * fit.priors["final_b_k"].ppf([0.005, 0.995])
        text += (
            f" But a range of final B/K was given, which holds B/B_MSY to about {low:.1f} to "
            f"{high:.1f}. If that is wrong, so are these figures."
        )
    if doubts := list(checks.index[checks["result"] == "warn"]):
        text += f" Read the warnings on: {', '.join(doubts)}."
    return text


def track_record(assessment: Outcome) -> list[str]:
    """How the default rule did in simulation: its worst group, and its best rival."""
    found, name = assessment.advice, assessment.preferred
    if found.catch is None or options_of(assessment).rule not in (None, "default"):
        return []
    if found.rule == SHARE_RULE:
        kinds = {"catch alone": "catch alone"}
    elif is_indexed(assessment.stock):
        kinds = {"good index": "a good index", "drifting index": "an index that drifts up"}
    else:
        return ["With evidence but no index, this rule was not tested in simulation."]
    parts = [
        f"With {words}, the stock was under 0.3 B_MSY in {own['risk']:.0%} of later years, and in "
        f"{own['worst_risk']:.0%} for those that began at {own['worst_start']:g} B_MSY. The yield "
        f"was {own['yield']:.0%} of MSY; the best rival, {own['rival']}, gave "
        f"{own['rival_yield']:.0%} at a risk of {own['rival_risk']:.0%}."
        for words, own in ((words, tested()[kind]) for kind, words in kinds.items())
    ]
    usual = measured()["leads"]["index"]["method"]
    other = f", with its level from {NAMES[usual]}" * (found.rule != SHARE_RULE and name != usual)
    return [" ".join([f"The rule was tested on simulated stocks for 50 years{other}.", *parts])]
