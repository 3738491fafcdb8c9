"""One list of whether a fit may be used for advice."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import AssessmentWarning, listing
from bayes_cmo.diagnostics import _defaults, _influence, _one_step, _peels, _residuals
from bayes_cmo.results import Finding, Fit, failures, stored_draws

type Item = tuple[str, str, str]

#: The check that each code of finding belongs to. Any other is one of the assumptions.
_CHECKS = {
    "convergence": "convergence",
    "few-draws": "draws",
    "bound": "bounds",
    "second-engine": "second engine",
    "member": "members",
    "unfamiliar": "familiarity",
}


def check(fit: Fit, *, peels: int = 0) -> pd.DataFrame:
    """A checklist: the ``result`` (``pass``, ``warn`` or ``fail``) and ``reason`` of each check.

    A fit that fails any should not be used for advice; a warning belongs in the advice. With
    `peels`, it also refits to check the retrospective pattern and forecasting skill.
    """
    items = [*_from_findings(fit), *_information(fit)]
    if _tests_residuals(fit):
        items += _fit_to_index(fit)
        items += _one_step_ahead(fit)
    if fit.kind == "posterior":
        items += _plausible(fit)
    if peels:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)  # failed peels are in the reasons
            items += _stability(fit, peels)
    return pd.DataFrame(items, columns=["check", "result", "reason"]).set_index("check")


def measured_failures(fit: Fit) -> list[str]:
    """The reason for each check that the fit fails, other than by its own findings."""
    items = _fit_to_index(fit) if _tests_residuals(fit) else ()
    return [reason for _, result, reason in items if result == "fail"]


def _tests_residuals(fit: Fit) -> bool:
    """A calibrated answer does not take the index at its word, so cannot fail by missing it."""
    return fit.kind == "posterior" and _residuals.has_index(fit)


def _from_findings(fit: Fit) -> Iterator[Item]:
    found: dict[str, list[Finding]] = {}
    for finding in fit.findings:
        found.setdefault(_CHECKS.get(finding.code, "assumptions"), []).append(finding)
    details = fit.details
    fine = {
        "draws": "There are enough independent draws.",
        "bounds": "No parameter leans on a bound of its prior.",
        "assumptions": "Nothing else was flagged.",
    }
    if fit.method in ("calibrated", "fishery"):
        del fine["bounds"]
    if "r_hat" in details:
        fine = {
            "convergence": (
                f"R-hat is {details['r_hat']:.3f}, and {details['divergent_share']:.1%} of steps "
                "diverged."
            )
        } | fine
    elif "relative_error" in details:
        fine = {"convergence": f"Means are good to {details['relative_error']:.2%}."} | fine
    if "integration_gap" in details:
        fine["second engine"] = "Numerical integration gives the same posterior."
    for name in {**fine, **found}:
        if name in found:
            reason = " ".join(finding.message for finding in found[name])
            yield name, "fail" if failures(found[name]) else "warn", reason
        else:
            yield name, "pass", fine[name]


def _information(fit: Fit) -> Iterator[Item]:
    if fit.method in ("calibrated", "fishery"):
        general, own = (fit.quantities(layer)["b_bmsy"] for layer in ("stated_prior", None))
        moved = _influence.change(general, own)
        if moved["overlap"] > 0.8 and moved["contraction"] < 0.25:
            yield "information", "warn", "Status is little different from any assessed stock's."
        else:
            yield "information", "pass", "The data set this stock's status apart from the usual."
        if fit.kind == "posterior":
            yield _conflicts(fit)
        return
    if fit.kind != "posterior":
        what = "Nothing was observed" if fit.kind == "implied prior" else "Each draw is an optimum"
        yield (
            "information",
            "warn",
            f"{what}, so the ranges are not a posterior: they follow from the priors.",
        )
        return
    verdicts = _influence.prior_influence(fit)["verdict"]
    answers = {"MSY": "MSY", "b_bmsy": "status"}
    assumed = [answers[name] for name in answers if verdicts.get(name) == _influence.SET_BY_PRIOR]
    reasons = [f"The data barely move {listing(assumed)} from the prior."] * bool(assumed)
    reasons += _defaults.in_words(fit)
    if reasons:
        yield "information", "warn", " ".join(reasons)
    else:
        yield "information", "pass", "The data move both MSY and status from the prior."
    yield _conflicts(fit)


def _conflicts(fit: Fit) -> Item:
    verdicts = _influence.prior_influence(fit)["verdict"]
    stated = [name for name in verdicts.index if name in fit.priors]
    if clashing := [name for name in stated if verdicts[name] == _influence.CONFLICT]:
        reason = f"The data disagree with the prior on {listing(clashing)}; revisit both."
        return "prior conflict", "warn", reason
    return "prior conflict", "pass", "No parameter is pulled into its prior's far tail."


def _fit_to_index(fit: Fit) -> Iterator[Item]:
    runs = _residuals.runs_test(fit)
    has_process_error = "process_sd" in stored_draws(fit) and fit.method != "fishery"
    if streaky := list(runs.index[~runs["passed"]]):
        # The fishery model was scored on real surveys, whose residuals often do.
        tolerant = fit.method == "fishery"
        yield "residuals", "warn" if tolerant or runs["p_value"].min() >= 0.001 else "fail", (
            f"The residuals of {listing(streaky)} run in streaks, so the model misses a trend and "
            + ("may be too sure." if tolerant else "its intervals are too narrow.")
            + (" Question the index." if tolerant or has_process_error else
               " Allow process error, or question the index.")
        )  # fmt: skip
    else:
        yield "residuals", "pass", "The residuals pass the runs test."
    predictive = _residuals.posterior_predictive_check(fit)
    if odd := list(predictive.index[(predictive.filter(like="p_") < 0.01).any(axis=1)]):
        yield "predictive", "warn", (
            f"The errors of {listing(odd)} are larger or more persistent than the model can "
            "produce. Look for outliers, or for SEs that are too small."
        )  # fmt: skip
    else:
        yield "predictive", "pass", "Indices simulated from the fit look like the real ones."
    if has_process_error:
        spread = float(np.median(fit.samples("process_sd")))
        drift = float(np.mean(fit.samples("process_deviation")[:, 1:-1].sum(axis=1) > 0))
        if spread > 0.2 or not 0.025 < drift < 0.975:
            yield "process error", "warn", (
                f"Process error (SD {spread:.2f}) is large or pushes one way, so something besides "
                "fishing drives this stock, and reference points may not hold."
            )  # fmt: skip
        else:
            yield "process error", "pass", f"Its SD is {spread:.2f}, and it pushes neither way."


def _one_step_ahead(fit: Fit) -> Iterator[Item]:
    tests = _one_step.one_step_tests(fit).dropna()
    faults = {
        "p_bias": "biased",
        "p_autocorrelation": "autocorrelated",
        "p_normality": "not normal",
    }
    found = [
        f"those of {listing(tests.index[tests[column] < 0.05])} are {fault}"
        for column, fault in faults.items()
        if (tests[column] < 0.05).any()
    ]
    if found:
        remedy = "Try autocorrelated process error, drift in q, or a change in productivity."
        remedy = "Ask whether the index's method changed." if fit.method == "fishery" else remedy
        yield "one step ahead", "warn", (
            f"Of the errors in predicting each value from those before, {'; '.join(found)}. "
            + remedy
        )  # fmt: skip
    elif len(tests):
        yield "one step ahead", "pass", "Prediction errors are unbiased, independent and normal."


def _plausible(fit: Fit) -> Iterator[Item]:
    """The rest of SPiCT's list for accepting an assessment (Mildenberger et al. 2021)."""
    values = fit.quantities()
    peak = float(np.median(values["B_MSY"] / values["K"]))
    reason = f"B_MSY/K is {peak:.2f}"
    if 0.1 <= peak <= 0.9:
        yield "production curve", "pass", f"{reason}."
    else:
        yield "production curve", "warn", f"{reason}, outside 0.1 to 0.9. Narrow the shape's prior."
    wide = []
    for name, symbol in (("b_bmsy", "B/B_MSY"), ("f_fmsy", "F/F_MSY")):
        low, high = np.quantile(values[name], [0.025, 0.975], method="nearest")
        wide += [symbol] * bool(high > 10 * low)
    if wide:
        yield "precision", "warn", (
            f"{' and '.join(wide)} could be out by so much that the catch needs a large buffer."
        )  # fmt: skip
    else:
        yield "precision", "pass", "Status is known well enough by SPiCT's test."


def _stability(fit: Fit, peels: int) -> Iterator[Item]:
    rho = _peels.mohns_rho(_peels.retrospective(fit, peels=peels)).loc[["b_bmsy", "f_fmsy"]]
    failed, values = int(rho["failed_peels"].iloc[0]), rho["rho"]
    reason = (
        f"Mohn's rho is {values['b_bmsy']:.2f} for B/B_MSY and {values['f_fmsy']:.2f} for F/F_MSY"
    )
    reason += f", and {failed} of {peels} peels failed." if failed else "."
    if rho["passed"].all() and not failed:
        yield "retrospective", "pass", reason
    else:
        serious = failed == peels or (values.abs() > 0.5).any()
        yield (
            "retrospective",
            "fail" if serious else "warn",
            f"{reason} Expect the status to be revised.",
        )
    if _residuals.has_index(fit):
        skill = _peels.mase(_peels.hindcast(fit, peels=peels))["mase"].dropna()
        if len(skill):
            scores = listing(f"{value:.2f} for {name}" for name, value in skill.items())
            poor = (
                ""
                if (skill < 1).any()
                else " The model forecasts no better than the last value does."
            )
            yield "hindcast", "warn" if poor else "pass", f"MASE is {scores}.{poor}"
