"""An assessment's answer, in plain words."""

import numpy as np
import pandas as pd

from bayes_cmo import advice, diagnostics
from bayes_cmo.assessment import Outcome
from bayes_cmo.priors import WIDE_R, status_from_catch
from bayes_cmo.results import figure

NAMES = {
    "ocom": "OCOM",
    "ocom-calibrated": "OCOM (calibrated)",
    "catch-msy": "Catch-MSY",
    "schaefer": "Schaefer",
    "pella-tomlinson": "Pella-Tomlinson",
    "state-space": "State-space",
}
SYMBOLS = {
    "b_k": "B/K",
    "b_bmsy": "B/B_MSY",
    "f_fmsy": "F/F_MSY",
    "final_b_k": "final B/K",
    "initial_b_k": "initial B/K",
}

_WHY = {
    "state-space": "it is fitted to the index and allows for good and bad years",
    "schaefer": "it is fitted to the index, and no richer model passed its checks",
    "pella-tomlinson": "it is fitted to the index, and no other such model passed its checks",
    "ocom-calibrated": (
        "of the catch-only methods, only its range for status is as wide as it should be"
    ),
    "ocom": "it keeps the prior on final B/K as it was stated",
    "catch-msy": "no other method is usable",
}
_TAUGHT = {
    diagnostics.SET_BY_PRIOR: "is set by the prior",
    diagnostics.WEAK: "is only weakly informed by the data",
    diagnostics.INFORMED: "is informed by the data",
    diagnostics.CONFLICT: "is pulled by the data far from what the prior expected",
}


def interval(row: pd.Series) -> str:
    """A median and its 95% range."""
    return f"{figure(row['q50'])} ({figure(row['q2.5'])} to {figure(row['q97.5'])})"


def overview(assessment: Outcome) -> pd.DataFrame:
    """Each method's MSY and status, as text."""
    rows = {}
    for name, fit in assessment.fits.items():
        summary = fit.summary()
        rows[name] = {"kind": fit.kind} | {
            SYMBOLS.get(q, q): interval(summary.loc[q]) for q in ("MSY", "b_bmsy", "f_fmsy")
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def answer(assessment: Outcome) -> list[str]:
    """Status, MSY, which method to believe and how much is only the prior, a paragraph each."""
    name, stock = assessment.preferred, assessment.stock
    fit = assessment.fits[name]
    summary, kobe = fit.summary(), advice.kobe(fit)
    unit = f" {stock.unit}" if stock.unit else ""
    low, hard = kobe["red"] + kobe["yellow"], kobe["red"] + kobe["orange"]

    def likely(chance: float, yes: str, no: str) -> str:
        if 0.3 < chance < 0.7:
            return f"it is unclear whether {yes} ({chance:.0%} chance)"
        sure = max(chance, 1 - chance)
        return (
            f"{(yes if chance > 0.5 else no).replace(' is ', ' is probably ')} "
            f"({'over 99%' if sure > 0.99 else f'{sure:.0%}'} chance)"
        )

    lines = (
        ["These data are simulated: this is not a real stock."]
        if stock.info.get("simulated")
        else []
    )
    lines += [
        f"Status in {stock.year[-1]}: "
        f"{likely(low, 'the stock is below B_MSY', 'the stock is above B_MSY')}, and "
        f"{likely(hard, 'fishing is above F_MSY', 'fishing is below F_MSY')}. B/B_MSY is "
        f"{interval(summary.loc['b_bmsy'])} and F/F_MSY is {interval(summary.loc['f_fmsy'])}, as "
        "medians with 95% ranges.",
        f"MSY is {interval(summary.loc['MSY'])}{unit} a year. The last catch was "
        f"{figure(stock.catch[-1])}{unit}.",
    ]
    failed = [
        NAMES[n] for n, checks in assessment.checks.items() if (checks["result"] == "fail").any()
    ]
    believe = f"These figures are from {NAMES[name]}, the method to believe here: {_WHY[name]}."
    if NAMES[name] in failed:
        believe = (
            f"These figures are from {NAMES[name]}, but every method failed a check: do not use "
            "them for advice."
        )
    elif failed:
        believe += f" {' and '.join(failed)} failed a check, and should not be used."
    if NAMES[name] not in failed and (
        doubts := list(assessment.checks[name].query("result == 'warn'").index)
    ):
        believe += f" Read its warnings on: {', '.join(doubts)}."
    lines.append(believe)

    if fit.kind == "posterior":
        verdicts = diagnostics.prior_influence(fit)["verdict"]
        parts = [
            f"{SYMBOLS.get(q, q)} {_TAUGHT[verdicts[q]]}"
            for q in ("MSY", "b_bmsy", "r")
            if q in verdicts
        ]
        lines.append(f"How much is only the prior: {'; '.join(parts)}.")
    else:
        lines.append(
            "How much is only the prior: all of the status. No index informs this result, so it is "
            "not a posterior. B/K is what its prior said, and MSY is what the catches imply if so."
        )
    if fit.priors["r"].source == WIDE_R.source:
        lines.append(
            "Neither M nor resilience was given, so r has a wide prior. Giving one will sharpen K "
            "and F_MSY."
        )
    medians = np.array([one.summary().loc["b_bmsy", "q50"] for one in assessment.fits.values()])
    if medians.min() < 0.9 and medians.max() > 1.1:
        lines.append(
            f"The methods disagree on status: their median B/B_MSY runs from {medians.min():.2f} "
            f"to {medians.max():.2f}."
        )
    if "ocom" in assessment.fits and status_from_catch(assessment.fits["ocom"].priors["final_b_k"]):
        lines.append(
            "OCOM's published prior on B/K is overconfident: on assessed stocks its 90% range "
            "holds the truth far less often than that, so take its status as a rough guess."
        )
    if "ocom-calibrated" in assessment.fits:
        lines.append(
            "OCOM's calibrated prior can be taken at its word, holding the truth about as often as "
            "it claims, but it is wide because catch says little about status."
        )
    return lines
