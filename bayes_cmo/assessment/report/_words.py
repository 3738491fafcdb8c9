"""An assessment's answer, in plain words. `tests/assessment/test_words.py` holds each sentence."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo import diagnostics
from bayes_cmo.advice import SHARE_RULE
from bayes_cmo.assessment._options import Options
from bayes_cmo.assessment._outcome import LEADERS, Outcome, has_failed, options_of
from bayes_cmo.assessment.report._length_words import lengths_read, lengths_say
from bayes_cmo.assessment.report._ranges import LEVEL, Range, ranges_of
from bayes_cmo.assessment.report._trust import NAMES, held, told, track_record, trust
from bayes_cmo.distributions import status_from_catch
from bayes_cmo.learned.calibration import load_calibration, measured
from bayes_cmo.results import Fit, figure, has_more_than_catch

SYMBOLS = {
    "b_k": "B/K",
    "b_bmsy": "B/B_MSY",
    "f_fmsy": "F/F_MSY",
    "final_b_k": "final B/K",
    "initial_b_k": "initial B/K",
}
_UNSURE = "the data cannot tell"
_TAUGHT = {
    diagnostics.WEAK: "only weakly informed by the data",
    diagnostics.CONFLICT: "pulled by the data far from what the prior expected",
}


def overview(assessment: Outcome) -> pd.DataFrame:
    """Each method's MSY and status, as text."""
    rows = {
        name: {"kind": fit.kind}
        | {SYMBOLS.get(q, q): str(own) for q, own in ranges_of(fit).items()}
        for name in NAMES
        if (fit := assessment.fits.get(name)) is not None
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


def next_time(assessment: Outcome) -> list[str]:
    """What to run at the next assessment: a sentence, and the command or the call."""
    found, options = assessment.advice, options_of(assessment)
    if found.catch is None or options.rule not in (None, "default"):
        return []
    since = options.managed(assessment.stock).since or found.year
    catch = f"{found.catch:.6g}"
    interim = options.interim_catch is not None
    start = "If this advice is followed, then next time add the new years to the data"
    if assessment._command is not None:
        flags = f"--managed-since {since} --last-advice {catch} --out results-after-{found.year}"
        return [
            f"{start} and run:",
            f"{assessment._command} {flags}{' --interim-catch CATCH' * interim}",
        ]
    given = {
        name: value
        for name, value in assessment._options.as_keywords().items()
        if value != getattr(Options, name) and name not in ("managed_since", "last_advice")
    }
    standing_in = {"evidence": "evidence", "interim_catch": "CATCH"}
    words = [f"{name}={standing_in.get(name, repr(value))}" for name, value in given.items()]
    words += [f"managed_since={since}", f"last_advice={catch}"]
    return [f"{start} and call:", f"bayes_cmo.assess(stock, {', '.join(words)})"]


def _assumed(fit: Fit) -> bool:
    """Whether a fit's status is nothing but its prior, or rests on a default."""
    if fit.kind != "posterior" or fit.method in LEADERS:
        return fit.method not in LEADERS
    verdict = diagnostics.prior_influence(fit)["verdict"].get("b_bmsy", diagnostics.SET_BY_PRIOR)
    return verdict == diagnostics.SET_BY_PRIOR or verdict.startswith(diagnostics.DECIDED)


def _likely(chance: float, subject: str, yes: str, no: str) -> str:
    if 0.3 < chance < 0.7:
        return f"{_UNSURE} whether {subject} is {yes} ({chance:.0%} chance)"
    sure = max(chance, 1 - chance)
    odds = "over 99%" if sure > 0.99 else f"{sure:.0%}"
    return f"{subject} is probably {yes if chance > 0.5 else no} ({odds} chance)"


def _figures(fit: Fit) -> str:
    found, unit = ranges_of(fit), f" {fit.stock.unit}".rstrip()
    return f"B/B_MSY is {found['b_bmsy']}, F/F_MSY {found['f_fmsy']} and MSY {found['MSY']}{unit}"


def healthy_but_cut(assessment: Outcome) -> list[str]:
    """Why, if the stock is probably above B_MSY and is told to catch less."""
    found, fit = assessment.advice, assessment.fits[assessment.preferred]
    values = fit.quantities()
    low, hard = np.mean(values["b_bmsy"] < 1), np.mean(values["f_fmsy"] > 1)
    if low > 0.3 or (found.change or 0) > -0.05 or _assumed(fit):
        return []
    if hard >= 0.5:
        why = "the last catch was probably more than it can sustain"
    elif found.rule == SHARE_RULE:
        why = "catch alone could not show a decline in time"
    else:
        why = "the cut allows for that estimate being wrong"
    return [f"The stock is probably healthy, but {why}."]


_DATA = {
    "survey": "one survey of absolute biomass, good to about 30%",
    "ages": "a sample of the ages in the catch",
    "index": "an index for the last 15 years, as old logbooks might give",
    "M": "an estimate of natural mortality",
}


def next_datum(assessment: Outcome) -> str:
    """The further datum that would narrow the status most."""
    sound = "fishery" in assessment.fits and not has_failed(assessment, "fishery")
    worth = diagnostics.further_data(assessment.fits["fishery" if sound else assessment.preferred])
    return (
        f"The most useful thing to add is {_DATA[worth.index[0]]}. By the model's own reckoning, "
        "that would narrow the ranges of biomass and fishing by about "
        f"{5 * max(round(20 * worth.iloc[0]), 1)}%."
    )


def status(assessment: Outcome) -> list[str]:
    """Where the stock stands, and the figures behind that."""
    fit = assessment.fits[assessment.preferred]
    start, values = f"Status in {fit.stock.year[-1]}:", fit.quantities()
    if _assumed(fit):
        return [
            f"{start} the data cannot tell.",
            f"On the assumptions made, {_figures(fit)}, with {LEVEL:.0%} ranges.",
        ]
    low = _likely(float(np.mean(values["b_bmsy"] < 1)), "the stock", "below B_MSY", "above B_MSY")
    hard = _likely(float(np.mean(values["f_fmsy"] > 1)), "fishing", "above F_MSY", "below F_MSY")
    hard = hard if fit.stock.catch[-1] else "nothing was caught"
    if told(fit):
        start = f"{start[:-1]}, if the given range of final B/K is right:"
    neither = low.startswith(_UNSURE) and hard.startswith(_UNSURE)
    second = hard.replace(_UNSURE, "nor") if neither else f"and {hard}"
    return [f"{start} {low}, {second}.", f"{_figures(fit)}, with {LEVEL:.0%} ranges."]


def _side(assessment: Outcome, fit: Fit) -> str:
    lead = assessment.fits[assessment.preferred]
    ours, theirs = (np.median(one.quantities()["b_bmsy"]) for one in (lead, fit))
    if theirs > 1.2 * ours:
        return "more hopeful"
    return "gloomier" if theirs < ours / 1.2 else "much the same"


def _runner_up(assessment: Outcome) -> list[str]:
    """The other of the two methods that hold on assessed stocks."""
    labels = {"fishery": "the fishery model's posterior", "calibrated": "the calibrated answer"}
    return [
        f"In {labels[name]}, {_figures(fit)}. That is {_side(assessment, fit)} about biomass."
        for name, fit in assessment.fits.items()
        if name in LEADERS and name != assessment.preferred and not has_failed(assessment, name)
    ]


def _posterior(assessment: Outcome, name: str) -> str:
    """A production model beside the leading answer, and why they differ."""
    fit, start = assessment.fits[name], f"If the model is exactly right ({NAMES[name]}),"
    if has_failed(assessment, name):
        return "No production model passed its checks, so none is set beside this."
    if _assumed(fit):
        return (
            f"Even if the model is exactly right ({NAMES[name]}), the data cannot tell the stock's "
            "status: the index does not show how hard the catch bears on it."
        )
    return (
        f"{start} {_figures(fit)}. That is {_side(assessment, fit)} about biomass. This model "
        "takes the index and the production curve at their word, and the leading answer allows "
        "for how wrong those have been. " + held(fit, name, True, "this model's")
    )


def taught(assessment: Outcome) -> list[str]:
    """What the data taught, and what is only assumed."""
    lead, lines = assessment.fits[assessment.preferred], []
    leading = assessment.preferred in LEADERS
    if leading:
        general, alone, whole = (
            Range.of(lead.quantities(layer)["b_bmsy"]).ends
            for layer in ("stated_prior", "prior" if has_more_than_catch(lead) else None, None)
        )
        lines.append(
            f"Knowing nothing of a stock, its B/B_MSY could be {general}. The catch and "
            f"biology{', with the range given,' * told(lead)} make that {alone}"
            + (
                f", and the other data {whole}."
                if has_more_than_catch(lead)
                else ". An index would say more."
            )
        )
        lines += _runner_up(assessment)
        if assessment.posterior is not None:
            lines.append(_posterior(assessment, assessment.posterior))
    name = assessment.posterior if leading else assessment.preferred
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
    elif not leading:
        lines.append(
            "No index informs this result, so it is not a posterior. B/K is what its prior said, "
            "and MSY is what the catches imply if so."
        )
    if diagnostics.lacks_biology(lead):
        lines.append(
            "No M, species or resilience was used, so r has a wide prior. Giving one will sharpen "
            "biomass and F_MSY."
        )
    return lines


def failed_methods(assessment: Outcome) -> list[str]:
    """Those that must not be used, if any."""
    failed = [NAMES[n] for n in NAMES if n in assessment.fits and has_failed(assessment, n)]
    named = " and ".join(filter(None, [", ".join(failed[:-1]), *failed[-1:]]))
    return [f"{named} failed a check, and should not be used."] if failed else []


def other_methods(assessment: Outcome) -> list[str]:
    """What to know before reading the other methods' figures."""
    lines, fits = failed_methods(assessment), assessment.fits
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
            f"with a median error of {own['median_error']:.0%}, and its {LEVEL:.0%} range held "
            f"{own['covers_90']:.0%} of the time."
        )
    if "ocom-calibrated" in fits:
        record = held(fits["ocom-calibrated"], "ocom-calibrated", False)
        lines.append(f"OCOM (calibrated) has a wider prior on B/K. {record}")
    return lines


def credit(options: Options) -> str:
    """Whose assessed stocks the methods learned from."""
    ours = (
        "the RAM Legacy Stock Assessment Database (Ricard et al. 2012), and assessments and "
        "surveys by ICES, NOAA Fisheries, DFO, ICCAT, SEDAR, the Pacific Fishery Management "
        "Council and SPC"
    )
    if options.calibration is None:
        return f"What it learned is from {ours}."
    owner = load_calibration(options.calibration).model.about.get("credit") or "its user"
    return (
        f"What it learned is from the assessed stocks of {owner}, in "
        f"{Path(options.calibration).name}; and where those were too few, from {ours}."
    )


def remarks(assessment: Outcome) -> list[str]:
    """What must come before everything else."""
    return ["This is not a real stock."] * bool(assessment.stock.info.get("simulated"))


def detail(assessment: Outcome) -> list[str]:
    """All that the short answer leaves out, a paragraph each."""
    view, why = assessment._lengths, advice(assessment)[1]
    lengths = [] if view is None else [lengths_read(view.counts), lengths_say(assessment)]
    doubts = *track_record(assessment), trust(assessment), next_datum(assessment)
    return [why, *doubts, *lengths, *taught(assessment), *other_methods(assessment)]
