"""Reasons to doubt a fit, in words that an assessor can act on."""

from collections.abc import Mapping

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, Prior
from bayes_cmo.engines import FEW_DRAWS
from bayes_cmo.results import Finding, caution

#: The share of a prior's probability that counts as its edge, and the share of draws there that
#: counts as a pile.
_EDGE, _PILE = 0.05, 0.15

#: Bounds that a quantity has by nature, which no wider prior could move.
_NATURAL: dict[str, tuple[float, ...]] = {"final_b_k": (0, 1), "initial_b_k": (0, 1)}
_NATURAL |= {"process_autocorrelation": (-1, 0, 1)}
_NATURAL |= dict.fromkeys(("r", "F_MSY", "K", "MSY", "process_sd", "productivity_sd"), (0,))
_NATURAL |= {"steepness": (0.2, 1), "M": (0,), "recruitment_sd": (0,)}
_NATURAL |= {"nominal_F_MSY": (0,), "curve_MSY": (0,)}
#: What users call the parameters whose own names they do not give.
_SPOKEN = {"nominal_F_MSY": "F_MSY, which is half of r,", "curve_MSY": "MSY"}


def few_draws(effective: float) -> list[Finding]:
    """Warn of too few independent draws."""
    if effective >= FEW_DRAWS:
        return []
    return [
        caution(
            "few-draws",
            f"The fit keeps few draws: the equivalent of {effective:.0f} independent ones, where "
            f"{FEW_DRAWS} are needed for steady intervals. Ask for more draws or proposals, or "
            "widen priors that the catches mostly rule out.",
        )
    ]


def dropped(kept: float) -> list[Finding]:
    """Warn if the catches rule out more than a twentieth of a catch-only model's draws."""
    text = (
        f"{1 - kept:.0%} of the draws were dropped, since no stock with them yields these catches "
        "and ends at that B/K. So the result differs from the stated priors: prior_influence "
        "shows how."
    )
    return [caution("dropped-draws", text)] * (kept < 0.95)


def piles(
    priors: Mapping[str, Prior], values: Mapping[str, Array], *, posterior: bool
) -> list[Finding]:
    """Warn of each parameter whose draws crowd against a bound of its prior.

    A posterior's K need not even crowd: if it has not thinned out by its upper bound, the data
    have put no upper limit on the stock, and the bound has.
    """
    found = []
    for name, prior in priors.items():
        if isinstance(prior, Fixed) or name not in values:
            continue
        low, high = prior.ppf([_EDGE, 1 - _EDGE])
        shares = np.mean(values[name] <= low), np.mean(values[name] >= high)
        for side, bound, share in zip(("lower", "upper"), prior.support, shares, strict=True):
            open_ended = posterior and name in ("K", "MSY") and side == "upper"
            hard = (
                np.isfinite(bound) and _is_wall(prior, bound) and _reach(values[name], bound, share)
            )
            if (
                hard
                and bound not in _NATURAL.get(name, ())
                and share > (_EDGE if open_ended else _PILE)
            ):
                found.append(
                    caution(
                        "bound",
                        f"{_SPOKEN.get(name, name)} piles up against the {side} bound of "
                        "its prior, "
                        f"{bound:,.6g}: {share:.0%} of draws are in the last {_EDGE:.0%} of the "
                        "prior. That bound is shaping the answer; move it and see how much "
                        "changes.",
                    )
                )
    return found


def _reach(values: Array, bound: float, share: float) -> bool:
    """Whether the `share` of draws nearest a bound come right up to it.

    Under a very wide prior they can all be in its last twentieth, and still be far from its end.
    """
    distance = np.abs(values - bound)
    return bool(distance.min() <= 0.1 * np.quantile(distance, share / 2))


def _is_wall(prior: Prior, bound: float) -> bool:
    """Whether the prior is cut off at `bound`, rather than having faded away before it."""
    return bool(prior.logpdf(bound) > prior.logpdf(prior.median()) - 6)


def uninformative_catch(stock: Stock, b_k: Array) -> list[Finding]:
    """Warn where a catch history cannot say how productive the stock is. `b_k` is year by draw."""
    found, catch = [], stock.catch
    lowest = float(np.median(b_k[:-1].min(axis=0)))
    if lowest > 0.75:
        found.append(
            caution(
                "catch-history",
                "The stock is taken to be lightly fished (B/K never falls below about "
                f"{lowest:.2f}). Almost any r and K can supply such catches, so they say nothing "
                "of MSY beyond a lower limit.",
            )
        )
    smooth = np.convolve(catch, np.ones(3) / 3, "valid") if len(catch) > 5 else catch
    if smooth.min() > 0.75 * smooth.max():
        found.append(
            caution(
                "catch-history",
                "Catch has stayed flat, so it holds no sign of the stock's limits. MSY here is "
                "little more than the average catch, scaled by the assumed final B/K.",
            )
        )
    elif (smooth >= np.maximum.accumulate(smooth) - 0.15 * smooth.max()).all():
        found.append(
            caution(
                "catch-history",
                "Catch has only risen, so it holds no sign of the stock's limits. MSY here follows "
                "from the assumed final B/K, and could be far higher or lower.",
            )
        )
    return found


def flat_across(priors: Mapping[str, Prior], values: Mapping[str, Array]) -> list[Finding]:
    """Warn of r or K whose viable draws are spread just as their prior is."""
    found, probabilities = [], np.linspace(0.05, 0.95, 19)
    for name in ("r", "K"):
        prior = priors[name]
        if not isinstance(prior, Fixed):
            seen = prior.cdf(np.quantile(values[name], probabilities))
            if np.abs(seen - probabilities).max() < 0.05:
                found.append(
                    caution(
                        "catch-history",
                        f"{name} is flat across its prior: the catches have ruled out none of it, "
                        f"so the {name} reported is the one assumed.",
                    )
                )
    return found
