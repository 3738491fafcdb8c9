"""An assessment's answer, in plain words. `tests/assessment/test_words.py` holds each sentence."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo import diagnostics
from bayes_cmo._runtime.errors import runs
from bayes_cmo.assessment._options import Options
from bayes_cmo.assessment._outcome import Outcome, has_failed, options_of
from bayes_cmo.biology import WIDE_R
from bayes_cmo.distributions import status_from_catch
from bayes_cmo.learned.calibration import load_calibration, measured
from bayes_cmo.results import Fit, figure, groups_of

NAMES = {
    "calibrated": "Calibrated",
    "state-space": "State-space",
    "schaefer": "Schaefer",
    "pella-tomlinson": "Pella-Tomlinson",
    "ocom-calibrated": "OCOM (calibrated)",
    "ocom": "OCOM",
    "catch-msy": "Catch-MSY",
}
SYMBOLS = {
    "b_k": "B/K",
    "b_bmsy": "B/B_MSY",
    "f_fmsy": "F/F_MSY",
    "final_b_k": "final B/K",
    "initial_b_k": "initial B/K",
}
#: The least that the assessed stocks had, on which the methods were scored.
_SCORED_CATCHES, _SCORED_VALUES = 20, 10
_UNSURE = "the data cannot tell"
_TAUGHT = {
    diagnostics.WEAK: "only weakly informed by the data",
    diagnostics.CONFLICT: "pulled by the data far from what the prior expected",
}


def interval(row: pd.Series) -> str:
    """A median and its 95% range."""
    return f"{figure(row['q50'])} ({figure(row['q2.5'])} to {figure(row['q97.5'])})"


def overview(assessment: Outcome) -> pd.DataFrame:
    """Each method's MSY and status, as text."""
    rows = {}
    for name in (name for name in NAMES if name in assessment.fits):
        fit = assessment.fits[name]
        summary = fit.summary()
        rows[name] = {"kind": fit.kind} | {
            SYMBOLS.get(q, q): interval(summary.loc[q]) for q in ("MSY", "b_bmsy", "f_fmsy")
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _amount(assessment: Outcome, value: float) -> str:
    return f"{figure(value) if value else 0} {assessment.stock.unit}".strip()


def advice(assessment: Outcome) -> tuple[str, str]:
    """The advice, and how it was reached or why it is withheld."""
    found = assessment.advice
    if found.catch is None:
        return f"No catch advice for {found.year}.", found.reason
    change = found.change
    than = "" if change is None else f", {abs(change):.0%} {'more' if change > 0 else 'less'} than"
    than = ", the same as" if change is not None and abs(change) < 0.005 else than
    last = f"{than} the last catch of {_amount(assessment, found.last_catch)}" if than else ""
    headline = (
        f"a catch of at most {_amount(assessment, found.catch)}{last}"
        if found.catch
        else "no catch"
    )
    return f"Advice for {found.year}: {headline}.", f"That is {found.rule}. {found.reason}"


def _assumed(fit: Fit) -> bool:
    """Whether a fit's status is nothing but its prior, or rests on a default."""
    if fit.kind != "posterior":
        return fit.kind != "calibrated"
    verdict = diagnostics.prior_influence(fit)["verdict"].get("b_bmsy", diagnostics.SET_BY_PRIOR)
    return verdict == diagnostics.SET_BY_PRIOR or verdict.startswith(diagnostics.DECIDED)


def _told(fit: Fit) -> bool:
    """Whether a calibrated fit was given a range of final B/K."""
    return "final_b_k" in fit.priors


def _likely(chance: float, subject: str, yes: str, no: str) -> str:
    if 0.3 < chance < 0.7:
        return f"{_UNSURE} whether {subject} is {yes} ({chance:.0%} chance)"
    sure = max(chance, 1 - chance)
    odds = "over 99%" if sure > 0.99 else f"{sure:.0%}"
    return f"{subject} is probably {yes if chance > 0.5 else no} ({odds} chance)"


def _figures(fit: Fit) -> str:
    summary, unit = fit.summary(), f" {fit.stock.unit}".rstrip()
    return (
        f"B/B_MSY is {interval(summary.loc['b_bmsy'])}, F/F_MSY is "
        f"{interval(summary.loc['f_fmsy'])} and MSY is {interval(summary.loc['MSY'])}{unit} a year"
    )


def status(assessment: Outcome) -> list[str]:
    """Where the stock stands, and the figures behind that."""
    fit = assessment.fits[assessment.preferred]
    start, values = f"Status in {fit.stock.year[-1]}:", fit.quantities()
    if _assumed(fit):
        return [
            f"{start} the data cannot tell.",
            f"On the assumptions made, {_figures(fit)}, as medians with 95% ranges.",
        ]
    low = _likely(float(np.mean(values["b_bmsy"] < 1)), "the stock", "below B_MSY", "above B_MSY")
    hard = _likely(float(np.mean(values["f_fmsy"] > 1)), "fishing", "above F_MSY", "below F_MSY")
    hard = hard if fit.stock.catch[-1] else "nothing was caught"
    if fit.kind == "calibrated" and _told(fit):
        start = f"{start[:-1]}, if the given range of final B/K is right:"
    neither = low.startswith(_UNSURE) and hard.startswith(_UNSURE)
    second = hard.replace(_UNSURE, "nor") if neither else f"and {hard}"
    return [f"{start} {low}, {second}.", f"{_figures(fit)}, as medians with 95% ranges."]


def _unscored(fit: Fit, indexed: bool) -> str | None:
    """How a fit's data differ from all those that its method was scored on, if they do."""
    if getattr(fit.model, "evidence", ()):
        return "with further evidence"
    if len(fit.stock.year) < _SCORED_CATCHES:
        return f"with under {_SCORED_CATCHES} years of catch"
    if indexed and fit.stock.index.count().max() < _SCORED_VALUES:
        return f"with an index of under {_SCORED_VALUES} values"
    return None


def _held(fit: Fit, method: str, indexed: bool, whose: str = "its") -> str:
    """How a method did on assessed stocks, beside an answer that ignores the data."""
    unlike = _unscored(fit, indexed)
    if unlike is not None:
        return f"How often {whose} ranges hold {unlike} was not measured."
    scores = measured()["real" if indexed else "none"]

    def three(of: str, measure: str) -> list[str]:
        return [f"{scores[of][name][measure]:.0%}" for name in ("b_bmsy", "f_fmsy", "MSY")]

    return (
        "On up to {} assessed stocks with {}, {} 95% ranges held the assessed B/B_MSY {} of the "
        "time, F/F_MSY {} and MSY {}, and the median errors were {}, {} and {}. An answer that "
        "ignores the data held {}, {} and {}, with errors of {}, {} and {}."
    ).format(
        scores[method]["b_bmsy"]["stocks"],
        "their own indices" if indexed else "catch alone",
        whose,
        *three(method, "covers_95"),
        *three(method, "median_error"),
        *three("constant", "covers_95"),
        *three("constant", "median_error"),
    )


def trust(assessment: Outcome) -> str:
    """What the leading figures are, and how far to trust them."""
    name, checks = assessment.preferred, assessment.checks[assessment.preferred]
    fit, indexed = assessment.fits[name], bool((assessment.stock.index.count() >= 2).any())
    if has_failed(assessment, name):
        return f"These figures are from {NAMES[name]}, which failed a check: do not use them."
    if name != "calibrated":
        text = f"These figures are from {NAMES[name]}, since the calibrated method was not run. "
        text += _held(fit, name, name == assessment.posterior)
    elif options_of(assessment).calibration is not None:
        text = (
            "These figures are calibrated on your own assessed stocks: they predict what a full "
            "assessment would say of a stock like those. How often they hold was not measured."
        )
    else:
        text = (
            "These figures are from the calibrated method. It predicts what a full assessment "
            f"would say, as learned from mostly large, managed stocks. {_held(fit, name, indexed)}"
        )
    if name == "calibrated" and _told(fit):
        low, high = np.e * fit.priors["final_b_k"].ppf([0.005, 0.995])
        text += (
            f" But a range of final B/K was given, which holds B/B_MSY to about {low:.1f} to "
            f"{high:.1f}. If that is wrong, so are these figures."
        )
    if any(finding.code == "unfamiliar" for finding in fit.findings):
        text += " This stock is unlike those, so expect less."
    if doubts := list(checks.index[checks["result"] == "warn"]):
        text += f" Read the warnings on: {', '.join(doubts)}."
    return text


def _posterior(assessment: Outcome, name: str) -> str:
    """The posterior beside the calibrated answer, and why they differ."""
    fit, start = assessment.fits[name], f"If the model is exactly right ({NAMES[name]}),"
    if has_failed(assessment, name):
        return "No production model passed its checks, so there is no posterior to set beside this."
    if _assumed(fit):
        return (
            f"Even if the model is exactly right ({NAMES[name]}), the data cannot tell the stock's "
            "status: the index does not show how hard the catch bears on it."
        )
    ours, theirs = (
        np.median(one.quantities()["b_bmsy"]) for one in (assessment.fits["calibrated"], fit)
    )
    side = (
        "more hopeful"
        if theirs > 1.2 * ours
        else "gloomier"
        if theirs < ours / 1.2
        else "much the same"
    )
    return (
        f"{start} {_figures(fit)}. That is {side} about biomass. The two differ because the "
        "posterior takes the index and the production curve at their word, and the calibrated "
        f"answer allows for how wrong those have been. " + _held(fit, name, True, "this model's")
    )


def taught(assessment: Outcome) -> list[str]:
    """What the data taught, and what is only assumed."""
    lead, lines = assessment.fits[assessment.preferred], []
    if lead.kind == "calibrated":
        widths = [
            np.divide(*np.quantile(lead.quantities(layer)["b_bmsy"], [0.975, 0.025]))
            for layer in ("stated_prior", "prior", None)
        ]
        lines.append(
            f"Knowing nothing of a stock, the top of the 95% range of B/B_MSY is {widths[0]:.0f} "
            f"times its bottom. The catch and biology{', with the range given,' * _told(lead)} "
            f"make that {widths[1]:.0f}"
            + (
                f", and the other data {widths[2]:.0f}."
                if "observed_data" in groups_of(lead)
                else ". An index would say more."
            )
        )
        if assessment.posterior is not None:
            lines.append(_posterior(assessment, assessment.posterior))
    name = assessment.posterior if lead.kind == "calibrated" else assessment.preferred
    if name is not None and (fit := assessment.fits[name]).kind == "posterior":
        verdicts = diagnostics.prior_influence(fit)["verdict"]
        parts = [
            f"{SYMBOLS.get(q, q)} is {_TAUGHT.get(verdicts[q], verdicts[q])}"
            for q in ("MSY", "b_bmsy", "r")
            if q in verdicts
        ]
        lines.append(
            " ".join(
                [f"In the {NAMES[name]} posterior, {'; '.join(parts)}.", *diagnostics.in_words(fit)]
            )
        )
    elif lead.kind != "calibrated":
        lines.append(
            "No index informs this result, so it is not a posterior. B/K is what its prior said, "
            "and MSY is what the catches imply if so."
        )
    if lead.priors["r"].source == WIDE_R.source:
        lines.append(
            "No M, species or resilience was used, so r has a wide prior. Giving one will sharpen "
            "biomass and F_MSY."
        )
    return lines


def other_methods(assessment: Outcome) -> list[str]:
    """What to know before reading the other methods' figures."""
    lines, fits = [], assessment.fits
    if failed := [NAMES[n] for n in NAMES if n in fits and has_failed(assessment, n)]:
        lines.append(f"{' and '.join(failed)} failed a check, and should not be used.")
    medians = np.array([np.median(fit.quantities()["b_bmsy"]) for fit in fits.values()])
    if medians.min() < 0.9 and medians.max() > 1.1:
        lines.append(
            f"The methods disagree on status: their median B/B_MSY runs from {medians.min():.2f} "
            f"to {medians.max():.2f}."
        )
    if "ocom" in fits and status_from_catch(fits["ocom"].priors["final_b_k"]):
        own, trees = measured()["none"]["ocom"]["b_bmsy"], measured()["trees"]
        lines.append(
            "OCOM's prior on B/K is from trees retrained by Zhou's recipe, which put B/K "
            f"{trees['above_original']:.2f} higher on average than the originals do. On assessed "
            f"stocks its B/B_MSY was typically {own['median_ratio']:.2f} times the assessed one, "
            f"with a median error of {own['median_error']:.0%}, and its 95% range held "
            f"{own['covers_95']:.0%} of the time."
        )
    if "ocom-calibrated" in fits:
        held = _held(fits["ocom-calibrated"], "ocom-calibrated", False)
        lines.append(f"OCOM (calibrated) has a wider prior on B/K. {held}")
    return lines


def lengths_table(counts: pd.DataFrame) -> pd.DataFrame:
    """The number of fish and their mean length in each year, as text."""
    fish = counts.sum()
    means = counts.mul(counts.index.to_numpy(float), axis=0).sum() / fish
    return pd.DataFrame({"fish": fish.map("{:,.0f}".format), "mean length": means.map(figure)})


def lengths_read(counts: pd.DataFrame) -> str:
    """What a file of lengths was taken to hold."""
    table = lengths_table(counts)
    last = table.index[-1]
    dated = all(str(label).isdigit() and int(label) > len(table) for label in table.index)
    when = f"from {runs(map(int, table.index))}" if dated else f"in {len(table)} undated sample(s)"
    return (
        f"Lengths read: {counts.sum().sum():,.0f} fish {when}, in classes from "
        f"{counts.index.min():g} to {counts.index.max():g}. {last if dated else 'The last'} has "
        f"{table['fish'].iloc[-1]} fish, of mean length {table['mean length'].iloc[-1]}."
    )


def credit(options: Options) -> str:
    """Whose assessed stocks the methods learned from."""
    ours = "the RAM Legacy Stock Assessment Database (Ricard et al. 2012)"
    if options.calibration is None:
        return f"What it learned is from {ours}."
    owner = load_calibration(options.calibration).model.about.get("credit") or "its user"
    return (
        f"What it learned is from the assessed stocks of {owner}, in "
        f"{Path(options.calibration).name}; and where those were too few, from {ours}."
    )


def remarks(assessment: Outcome) -> list[str]:
    """What must come before everything else."""
    return ["These data are simulated: this is not a real stock."] * bool(
        assessment.stock.info.get("simulated")
    )


def answer(assessment: Outcome) -> list[str]:
    """The advice, status, how far to trust them and what the data taught, a paragraph each."""
    first = " ".join(advice(assessment)), *remarks(assessment), " ".join(status(assessment))
    lengths = [] if assessment._lengths is None else [lengths_read(assessment._lengths)]
    return [*first, trust(assessment), *lengths, *taught(assessment), *other_methods(assessment)]
