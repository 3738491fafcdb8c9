"""A fit from the draws of a PyMC form that a user has extended."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Fixed
from bayes_cmo.engines import Convergence, Problem
from bayes_cmo.models._finish import Identity, Run, finish, sample_of
from bayes_cmo.results import DERIVED, Fit, Sample, answer_layer

_USE_ITS_OWN = "Use the model that they came from."


def from_draws(identity: Identity, idata: xr.DataTree, seed: int) -> Fit:
    """See `Model.from_draws`."""
    problem, rng = identity.problem, np.random.default_rng(seed)
    if "posterior" not in getattr(idata, "children", ()):
        raise InputError("from_draws takes what pm.sample returns, with its posterior group.")
    groups = {name: node.to_dataset() for name, node in idata.children.items()}
    draws, held = groups["posterior"], set[str]()
    # `pm.do` and `pm.observe` turn a variable into data.
    for name in {"constant_data", "observed_data"} & set(groups):
        fixed = groups[name][
            [n for n in groups[name] if n in problem.every_prior and n not in draws]
        ]
        held |= set(map(str, fixed))
        draws = draws.merge(
            fixed.squeeze(drop=True).expand_dims(chain=draws.chain, draw=draws.draw)
        )
    _check_years(problem, draws)
    sample = sample_of(problem, draws)
    known = sample.values | sample.by_year
    if missing := [name for name in ("r", "K", "p", "initial_b_k", "b_k") if name not in known]:
        raise InputError(f"The draws have no {listing(missing)}. Sample without var_names.")
    _check_priors(problem, draws, held)
    _check_data(problem, sample, groups.get("observed_data", xr.Dataset()))

    chains, statistics = draws.sizes["chain"], groups.get("sample_stats", xr.Dataset())
    stated, implied, share = engines.prior_layers(problem, max(len(sample), 1000), rng)
    ours = {*known, *problem.kept, *implied.latent, *problem.fixed, *DERIVED}
    if "dynamics" in groups.get("constant_data", ()):  # the sampling form, with its coordinates
        ours |= {"q_score", "level" if isinstance(problem.size.final_b_k, Fixed) else "position"}
    theirs = [name for name in map(str, draws) if name not in ours]
    watched = engines.watched(problem, sample, chains) | _elements(draws, theirs)
    diverging = float(statistics["diverging"].mean()) if "diverging" in statistics else 0.0
    state = Convergence.of(watched, diverging)
    numeric = {n: v for n, v in statistics.items() if v.ndim == 2 and v.dtype.kind in "fiub"}
    kept = {str(name): values.to_numpy().ravel() for name, values in numeric.items()}
    details = asdict(state) | {"clean": state.clean}
    posterior = engines.Posterior(
        sample, details, kept, chains, engines.convergence_findings(state)
    )
    run = Run(
        {"seed": seed},
        stated,
        implied,
        {"viable_share": share},
        posterior,
        observed_elsewhere=bool(groups.get("observed_data")),
    )
    fit = finish(identity._replace(recipe=replace(identity.recipe, extended=True)), run, rng)
    groups[answer_layer(fit)] = groups.pop("posterior")
    return with_theirs(fit, groups, ours)


def with_theirs(fit: Fit, groups: Mapping[str, xr.Dataset], internal: Collection[str]) -> Fit:
    """The fit, with the user's own variables and observations beside ours."""
    tree = {name: node.to_dataset() for name, node in fit.idata.children.items()}
    shared = (answer_layer(fit), "observed_data", "log_likelihood", "posterior_predictive")
    for name in {*shared, "log_prior", "predictions"} & set(groups):
        ours = tree.get(name, xr.Dataset())
        theirs = groups[name][[n for n in groups[name] if n not in ours and n not in internal]]
        theirs = theirs.drop_vars(["chain", "draw"], errors="ignore")
        if any(theirs.sizes.get(d, size) != size for d, size in ours.sizes.items()):
            tree[f"own_{name}"] = theirs  # as when it was thinned
        elif theirs:
            tree[name] = ours.merge(theirs, compat="override", join="left", combine_attrs="drop")
    return replace(fit, idata=xr.DataTree.from_dict(tree))


def _elements(draws: xr.Dataset, names: list[str]) -> dict[str, Array]:
    """Each element of some variables that is finite and varies, by chain and draw."""
    found = {}
    for name in names:
        values = draws[name].transpose("chain", "draw", ...).to_numpy()
        for at in np.ndindex(values.shape[2:]) if values.dtype.kind in "fiu" else ():
            own = values[:, :, *at]
            if np.isfinite(own).all() and np.ptp(own):
                found[f"{name}{list(at)}" if at else name] = own
    return found


def _check_years(problem: Problem, draws: xr.Dataset) -> None:
    years = problem.stock.year[0] + np.arange(problem.years + 1)
    labels = draws["year"].to_numpy() if "year" in draws.coords else years
    if not np.array_equal(labels, years) or (
        "b_k" in draws and draws["b_k"].shape[-1] != len(years)
    ):
        raise InputError(f"The draws have other years than this model. {_USE_ITS_OWN}")


def _check_priors(problem: Problem, draws: xr.Dataset, held: Collection[str]) -> None:
    """Refuse values that this model's priors rule out, unless the user `held` them there."""
    for name, prior in problem.priors.items():
        if name in draws and name not in held:
            low, high = prior.support
            least, most = float(draws[name].min()), float(draws[name].max())
            if least < low - 1e-6 * abs(low) - 1e-9 or most > high + 1e-6 * abs(high) + 1e-9:
                what = "shape, p," if name == "p" else name
                ours = f"fixes it at {low:g}" if isinstance(prior, Fixed) else f"has {prior!r}"
                raise InputError(
                    f"The draws' {what} runs from {least:.4g} to {most:.4g}, but this model "
                    f"{ours}. {_USE_ITS_OWN}"
                )


def _check_data(problem: Problem, sample: Sample, observed: xr.Dataset) -> None:
    """Refuse trajectories that these catches would not give, and other values of our indices."""
    some = sample[np.linspace(0, len(sample) - 1, min(len(sample), 50)).astype(int)]
    s = engines.Replayed(problem, some)
    with np.errstate(all="ignore"):
        if not np.median(np.abs(problem.misfit(s, some)).max(axis=0)) < 1e-4:
            raise InputError(
                "The draws' biomass does not follow from this stock's catches and this model's "
                f"dynamics, so they are of another stock or another model. {_USE_ITS_OWN}"
            )
    for name, values in engines.observations(problem, s).items():
        theirs = observed[name].to_numpy() if name in observed else values
        if theirs.shape != values.shape or not np.allclose(theirs, values):
            raise InputError(f"The draws were fitted to another {name}. {_USE_ITS_OWN}")
