"""A fit from the draws of a PyMC form that a user has extended."""

from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo.engines import Convergence
from bayes_cmo.models._finish import Identity, Run, finish, sample_of
from bayes_cmo.results import Fit, answer_layer


def from_draws(identity: Identity, idata: xr.DataTree, seed: int) -> Fit:
    """See `Model.from_draws`."""
    problem, rng = identity.problem, np.random.default_rng(seed)
    if "posterior" not in getattr(idata, "children", ()):
        raise InputError("from_draws takes what pm.sample returns, with its posterior group.")
    groups = {name: node.to_dataset() for name, node in idata.children.items()}
    draws = groups["posterior"]
    # `pm.do` and `pm.observe` turn a variable into data.
    for name in {"constant_data", "observed_data"} & set(groups):
        fixed = groups[name][
            [n for n in groups[name] if n in problem.every_prior and n not in draws]
        ]
        draws = draws.merge(
            fixed.squeeze(drop=True).expand_dims(chain=draws.chain, draw=draws.draw)
        )
    sample = sample_of(problem, draws)
    known = sample.values | sample.by_year
    if missing := [name for name in ("r", "K", "p", "initial_b_k", "b_k") if name not in known]:
        raise InputError(f"The draws have no {listing(missing)}. Sample without var_names.")
    if draws["b_k"].shape[-1] != problem.years + 1:
        raise InputError(
            "The draws have other years than this model. Use the model they came from."
        )

    chains, statistics = draws.sizes["chain"], groups.get("sample_stats", xr.Dataset())
    own = [n for n in map(str, draws) if n not in known and draws[n].dims == ("chain", "draw")]
    watched = engines.watched(problem, sample, chains) | {n: draws[n].to_numpy() for n in own}
    diverging = float(statistics["diverging"].mean()) if "diverging" in statistics else 0.0
    state = Convergence.of(watched, diverging)
    numeric = {n: v for n, v in statistics.items() if v.ndim == 2 and v.dtype.kind in "fiub"}
    kept = {str(name): values.to_numpy().ravel() for name, values in numeric.items()}
    details = asdict(state) | {"clean": state.clean}
    posterior = engines.Posterior(
        sample, details, kept, chains, engines.convergence_findings(state)
    )
    stated, implied, share = engines.prior_layers(problem, max(len(sample), 1000), rng)
    run = Run(
        {"seed": seed},
        stated,
        implied,
        {"viable_share": share},
        posterior,
        observed_elsewhere=bool(groups.get("observed_data")),
    )
    fit = finish(identity._replace(recipe=replace(identity.recipe, extended=True)), run, rng)

    # The user's own variables and observations go beside ours.
    tree = {name: node.to_dataset() for name, node in fit.idata.children.items()}
    groups[answer_layer(fit)] = groups.pop("posterior")
    internal = {*implied.latent, *problem.fixed, "position", "level", "q_score"}
    for name in {answer_layer(fit), "observed_data", "log_likelihood"} & set(groups):
        ours = tree.get(name, xr.Dataset())
        theirs = groups[name][[n for n in groups[name] if n not in ours and n not in internal]]
        theirs = theirs.drop_vars(["chain", "draw"], errors="ignore")
        if theirs:
            tree[name] = ours.merge(theirs, compat="override", join="left", combine_attrs="drop")
    return replace(fit, idata=xr.DataTree.from_dict(tree))
