"""Weighing several models against each other, and pooling them."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo._runtime.errors import InputError, listing, number, warn, whole
from bayes_cmo.advice import future_noise
from bayes_cmo.diagnostics._checklist import measured_failures
from bayes_cmo.distributions import resample
from bayes_cmo.models import WITH_AGES
from bayes_cmo.results import (
    QUANTITIES,
    Fit,
    answer_layer,
    by_chain,
    caution,
    failure,
    inherited,
    labelled,
)


def loo_compare(fits: Mapping[str, Fit] | list[Fit]) -> pd.DataFrame:
    """Rank posteriors of the same observations by leave-one-out prediction, through ArviZ.

    To ArviZ's table it adds ``unreliable``, the number of observations whose Pareto k is over 0.7,
    and warns if there are any. A state-space model often has some; `hindcast` is then the better
    test. It also tests forecasting, whereas leaving one year out only tests filling in.
    """
    import arviz_stats

    fits, results = labelled(fits), {}
    if len(fits) < 2 or any("log_likelihood" not in f.idata.children for f in fits.values()):
        raise InputError("LOO compares two or more posteriors, each from a single model.")
    first = next(iter(fits.values())).idata["observed_data"].to_dataset()
    for label, fit in fits.items():
        inherited(fit)
        if not fit.idata["observed_data"].to_dataset().equals(first):
            raise InputError(
                f"{label} was fitted to other observations, so its LOO is not comparable."
            )
        pointwise = np.concatenate(
            [v.to_numpy() for v in fit.idata["log_likelihood"].data_vars.values()], axis=-1
        )
        groups = {"log_likelihood": xr.Dataset({"all": (("chain", "draw", "point"), pointwise)})}
        tree = xr.DataTree.from_dict(groups | {"posterior": fit.draws[["MSY"]]})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Estimated shape parameter")  # counted below
            results[label] = arviz_stats.loo(tree, pointwise=True)
    table = arviz_stats.compare(results, round_to="none")
    table["unreliable"] = pd.Series({n: int((r.pareto_k > 0.7).sum()) for n, r in results.items()})
    if table["unreliable"].any():
        warn(
            "LOO is unreliable for some observations of "
            f"{listing(table.index[table['unreliable'] > 0])}; use hindcast."
        )
    return table


def ensemble(
    fits: Mapping[str, Fit] | list[Fit],
    *,
    weights: Mapping[str, float] | pd.Series | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> Fit:
    """Pool fits of one catch history into a fit, for status and projections.

    `weights` are by label and equal by default; ``loo_compare(fits)["weight"]`` will serve. Each
    draw keeps its own shape and process error, and `member` is its fit's position in `fits`.
    `final_b_k` is for the last catch year. The pool is a posterior only if every member is, and it
    has every member's findings and failed checks.
    """
    fits = labelled(fits)
    members, count = list(fits.values()), whole("draws", draws, most=10**6)
    stock = members[0].stock
    if any(
        not np.array_equal([f.stock.year, f.stock.catch], [stock.year, stock.catch])
        for f in members
    ):
        raise InputError("An ensemble needs fits to the same years and catches.")
    if len({fit.details["low_biomass"] for fit in members}) > 1:
        raise InputError("An ensemble's members must have the same low_biomass.")
    given = dict.fromkeys(fits, 1.0) if weights is None else dict(weights.items())
    if set(given) != set(fits):
        raise InputError(f"Give one weight for each of {listing(fits)}.")
    shares = np.array([number("A weight", given[label], least=0) for label in fits])
    shares /= number("The sum of the weights", shares.sum(), above=0)
    rng = np.random.default_rng(seed)
    counts = np.bincount(resample(shares, count, rng), minlength=len(members))

    def pooled(layer: str | None) -> xr.Dataset:
        layers = [fit.layer(layer) for fit in members]
        names = [
            n for n in (*QUANTITIES, "biomass", "p") if n == "p" or all(n in own for own in layers)
        ]
        parts = []
        for at, (fit, own) in enumerate(zip(members, counts, strict=True)):
            size = len(fit.samples("r", layer))
            chosen = resample(np.ones(size), int(own), rng) if own else np.empty(0, int)
            part = {name: fit.samples(name, layer)[chosen] for name in names}
            part |= {name: values[chosen] for name, values in future_noise(fit, layer).items()}
            if "b_k" in part:
                part["final_b_k"] = part["b_k"][:, -1 if layer == "stated_prior" else -2]
            parts.append(part | {"member": np.full(own, at)})
        order = rng.permutation(count)
        arrays = {
            name: (np.concatenate([part[name] for part in parts])[order].T, "year")
            for name in parts[0]
        }
        return by_chain(arrays, 1, {"year": layers[0]["year"].to_numpy()})

    kinds = {fit.kind for fit in members}
    groups = {"stated_prior": pooled("stated_prior"), "prior": pooled("prior")}
    groups[answer_layer(members[0]) if len(kinds) == 1 else "prior"] = pooled(None)
    found = []
    for label, fit in fits.items():
        own = [*inherited(fit), *(failure("member", reason) for reason in measured_failures(fit))]
        found += [replace(finding, message=f"{label}: {finding.message}") for finding in own]
    if aged := [label for label, fit in fits.items() if fit.method in WITH_AGES]:
        text = (
            f"A pool is projected along each draw's production curve, with no ages, so the future "
            f"of {listing(aged)} will differ from that fit's own."
        )
        found.append(caution("mixed-kinds", text))
    if len(kinds) > 1:
        found.append(
            caution(
                "mixed-kinds",
                f"The members are of different kinds ({listing(sorted(kinds))}), so the pool is "
                "not a posterior: catch-only draws dilute what the data taught.",
            )
        )
        warn(found[-1].message)
    details = {
        "weights": dict(zip(fits, shares.tolist(), strict=True)),
        "low_biomass": members[0].details["low_biomass"],
        "ceiling": max(fit.details["ceiling"] for fit in members),
    }
    options = {"draws": count, "seed": seed}
    return Fit(
        xr.DataTree.from_dict(groups),
        stock,
        "ensemble",
        {},
        int(stock.year[-1]),
        options,
        details=details,
        findings=tuple(found),
    )
