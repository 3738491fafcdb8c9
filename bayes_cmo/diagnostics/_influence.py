"""What the catches ruled out, what the data taught, and what is still only the prior."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.diagnostics._defaults import default_sensitivity
from bayes_cmo.results import Fit, memo

SET_BY_PRIOR = "set by the prior"
WEAK = "weakly informed by the data"
INFORMED = "informed by the data"
CONFLICT = "prior and data conflict"
DECIDED = "decided by "

_NOT_LISTED = ("B_MSY", "F_MSY", "biomass")


def change(before: Array, after: Array) -> dict[str, float]:
    """Contraction, shift and overlap, on the scale where `before` is a standard normal.

    That scale needs no choice between a quantity and its log, and copes with collapsed stocks.
    """
    ordered = np.sort(before)

    def rank(values: Array) -> Array:
        middle = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
        return (middle + 0.5) / (len(ordered) + 1)

    ranks = rank(ordered), rank(np.sort(after))
    old, new = map(special.ndtri, ranks)
    shares = [np.histogram(own, 20, (0, 1))[0] / len(own) for own in ranks]
    return {
        "contraction": float(1 - new.var() / old.var()),
        "shift": float((new.mean() - old.mean()) / old.std()),
        "overlap": float(np.minimum(*shares).sum()),
    }


def _conflict(contraction: float, shift: float, overlap: float) -> bool:
    # If the prior is right, the posterior mean strays from it with a variance of `contraction`.
    return bool(abs(shift) > 2.5 * np.sqrt(max(contraction, 0.4)))


def _verdict(contraction: float, shift: float, overlap: float) -> str:
    if overlap > 0.8:
        return SET_BY_PRIOR
    return INFORMED if contraction > 0.5 or overlap < 0.5 else WEAK


def prior_influence(fit: Fit) -> pd.DataFrame:
    """For each parameter, MSY and status: the three layers, and how far each moved from the last.

    Returns
    -------
    DataFrame
        Indexed by quantity, with these columns.

        ``stated``, ``implied``, ``posterior``
            Medians, each with a 95% interval (``stated_low``, ``stated_high``, ...). A layer that
            does not exist is NaN, and an optimised fit has ``optimised`` for ``posterior``, as a
            calibrated one has ``calibrated``.
        ``catch_contraction``, ``catch_shift``, ``catch_overlap``, ``catches``
            From the stated to the implied prior: what the catches alone ruled out.
        ``contraction``, ``shift``, ``overlap``, ``verdict``
            From the implied prior to the answer: what the index or other evidence taught. In the
            fishery model the catch is data too, so these are from the stated prior.
        ``PPMR``, ``PPVR``
            JABBA's ratios of the posterior's mean and squared CV to the stated prior's.

    Notes
    -----
    Contraction is the share of variance lost and shift is in prior SDs, both on the scale where
    the earlier layer is a standard normal. Overlap is the probability that the two layers share.
    The verdict is ``set by the prior`` above an overlap of 0.8, and ``informed by the data`` above
    a contraction of 0.5 or below an overlap of 0.5. For a quantity with its own prior it is
    ``prior and data conflict`` if the shift from that prior is 2.5 times what would be expected
    were the prior right. What would count as informed is ``decided by the bound on K`` or
    ``decided by initial B/K`` if `default_sensitivity` finds so. These thresholds are ours.
    """
    if "influence" not in memo(fit):
        memo(fit)["influence"] = _influence(fit)
    return memo(fit)["influence"].copy()


def _influence(fit: Fit) -> pd.DataFrame:
    stated, implied, answer = (fit.quantities(layer) for layer in ("stated_prior", "prior", None))
    last = "posterior" if fit.kind == "implied prior" else fit.kind
    deciding = default_sensitivity(fit).query("decides").groupby("quantity")["default"].unique()
    nothing = dict.fromkeys(("contraction", "shift", "overlap"), np.nan)
    rows = {}
    for name, values in answer.items():
        if (
            name in _NOT_LISTED
            or name not in implied
            or len(np.unique(implied[name].round(8))) == 1
        ):
            continue
        layers = {"stated": stated.get(name), "implied": implied[name]}
        layers[last] = None if fit.kind == "implied prior" else values
        row: dict[str, float | str] = {}
        for layer, draws in layers.items():
            spread = (
                [np.nan] * 3
                if draws is None
                else np.quantile(draws, [0.5, 0.025, 0.975], method="nearest")
            )
            row |= dict(zip((layer, f"{layer}_low", f"{layer}_high"), spread, strict=True))
        by_catch = change(stated[name], implied[name]) if name in stated else nothing
        row |= {f"catch_{measure}": value for measure, value in by_catch.items()}
        row["catches"] = (
            "solved from the catches and the priors" if name not in stated
            else "ruled out little" if by_catch["overlap"] > 0.8
            else "ruled out part of the prior"
        )  # fmt: skip
        by_data = change((stated if fit.method == "fishery" else implied)[name], values)
        row |= by_data
        row["PPMR"] = row["PPVR"] = np.nan
        if fit.kind == "posterior" and name in stated and np.isfinite(stated[name]).all():
            ratio = values.mean() / stated[name].mean()
            row |= {"PPMR": ratio, "PPVR": values.var() / stated[name].var() / ratio**2}
        clash = fit.kind in ("optimised", "posterior") and name in fit.priors
        reference = fit.priors[name].ppf(np.linspace(0, 1, 4002)[1:-1]) if clash else values
        clash = clash and by_data["overlap"] <= 0.8 and _conflict(**change(reference, values))
        verdict = CONFLICT if clash else _verdict(**by_data)
        if name in deciding and verdict != SET_BY_PRIOR:
            verdict = DECIDED + " and ".join(deciding[name])
        rows[name] = row | {"verdict": verdict}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


def power_scaling(fit: Fit, *, priors: list[str] | None = None) -> pd.DataFrame:
    """How far each quantity moves when the priors or the likelihood are raised to a power.

    This is ArviZ's ``psense`` (Kallioinen et al. 2024), whose threshold is 0.05. The priors are
    scaled as stated, each on its own natural scale, without the Jacobian of any
    reparameterisation; those too vague to draw from are left alone. A uniform prior has the same
    shape at any power, so this cannot see the effect of a bound: `prior_influence` can.

    Parameters
    ----------
    priors
        The priors to scale; by default all.

    Returns
    -------
    DataFrame
        ``prior``, ``likelihood`` and ``diagnosis``, by quantity.
    """
    import arviz_stats

    if "log_prior" not in fit.idata.children:
        raise InputError(
            f"Power scaling needs one model's posterior; this fit is {fit.method}, {fit.kind}."
        )
    log_prior = fit.idata["log_prior"].to_dataset()
    if unknown := set(priors or ()) - set(log_prior):
        raise InputError(
            f"No prior on {', '.join(unknown)} can be scaled; there are "
            f"{', '.join(map(str, log_prior))}."
        )
    shape = (fit.draws.sizes["chain"], fit.draws.sizes["draw"])
    quantities = {
        n: v.reshape(shape)
        for n, v in fit.quantities().items()
        if np.ptp(v) > 0 and np.isfinite(v).all()
    }
    totals = {
        "prior": sum(log_prior[name].to_numpy() for name in priors or log_prior),
        "likelihood": sum(
            v.to_numpy().sum(axis=-1) for v in fit.idata["log_likelihood"].data_vars.values()
        ),
    }
    dims = ("chain", "draw")
    posterior = xr.Dataset({"value": (("quantity", *dims), np.array(list(quantities.values())))})
    table = pd.DataFrame(0.0, pd.Index(list(quantities), name="quantity"), list(totals))
    for group, total in totals.items():
        if np.ptp(total) > 1e-9:  # a flat density is the same at every power
            tree = xr.DataTree.from_dict(
                {"posterior": posterior, f"log_{group}": xr.Dataset({"all": (dims, total)})}
            )
            table[group] = arviz_stats.psense(tree, group=group)["value"].to_numpy()
    sensitive = table >= 0.05
    table["diagnosis"] = np.select(
        [sensitive.all(axis=1), sensitive["prior"]],
        ["possible prior-data conflict", "strong prior or weak likelihood"],
        "insensitive to the prior's shape",
    )
    return table
