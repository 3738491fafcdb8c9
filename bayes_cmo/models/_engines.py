"""Ways to get from a problem to its posterior."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_cmo._errors import InputError
from bayes_cmo._threads import serial_blas
from bayes_cmo._types import Array
from bayes_cmo.dynamics import bmsy_k, reference_points
from bayes_cmo.inference._convergence import Convergence
from bayes_cmo.inference._weights import effective_size, resample
from bayes_cmo.models._coordinates import Coordinates
from bayes_cmo.models._problem import Problem
from bayes_cmo.priors import Prior
from bayes_cmo.results._layers import Sample

if TYPE_CHECKING:
    from bayes_cmo.inference._integrate import Integral

INTEGRATED = ("MSY", "b_k", "r", "K", "b_bmsy", "p")

#: Below this many effective draws, a 95% interval moves visibly from seed to seed.
FEW_DRAWS = 400

#: For each run of NUTS: how much longer it tunes, its least target acceptance, its thinning, and
#: its deepest tree. A posterior that one run can handle has deep trees only while tuning starts.
_LADDER = ((1, 0.0, 1, 7), (1.5, 0.95, 1, 10), (2, 0.98, 4, 10), (3, 0.995, 10, 10))


@dataclass(frozen=True)
class Posterior:
    """Equally weighted draws, chain after chain, and what the engine has to say of them."""

    sample: Sample
    details: dict[str, Any]
    statistics: dict[str, Array]
    chains: int = 1
    warnings: list[str] = field(default_factory=list)


def nuts(
    problem: Problem,
    prior: Sample,
    rng: np.random.Generator,
    *,
    draws: int,
    chains: int,
    tune: int | None,
    target_accept: float | None,
    retries: int,
) -> Posterior:
    """Sample the PyMC model, working harder up to `retries` times until the run is clean."""
    from bayes_cmo.inference import _nuts  # loads nutpie and ArviZ

    options = Coordinates.candidates(problem, prior)
    if not options[0].free:
        raise InputError("Every parameter is fixed, so there is nothing to sample.")
    tune = tune or (700 if problem.state_space else 200)
    each, tried = -(-draws // chains), list[float]()
    # The second run changes coordinates if it can. Later ones go back to whichever did better.
    for attempt, (longer, accept, thin, depth) in enumerate(_LADDER[: retries + 1]):
        coordinates = options[-1 if attempt == 1 or (attempt > 1 and tried[1] < tried[0]) else 0]
        starts = coordinates.starts(chains, prior, rng)
        dimensions = sum(start[0].size for start in starts.values())
        effort = _nuts.Effort(
            int(tune * longer),
            max(target_accept or 0.9, accept),
            thin,
            depth,
            low_rank=attempt > 1 or dimensions < _nuts.SLOW_LOW_RANK,
        )
        found, statistics = _nuts.sample(
            _sampling_form,
            coordinates.data,
            starts,
            _outputs(problem),
            draws=each,
            effort=effort,
            seed=int(rng.integers(2**63)),
        )
        watched = {name: values for name, values in found.items() if values.ndim == 2}
        watched["MSY"] = reference_points(found["r"], found["K"], found["p"])["MSY"]
        watched["b_k"] = found["b_k"][..., -2]
        if problem.final == problem.years - 1:
            del watched["final_b_k"]  # the same as b_k
        for name in ("sigma", "q"):
            watched |= {f"{name}{i}": v.T for i, v in enumerate(found.get(name, np.empty(0)).T)}
        state = Convergence.of(watched, float(statistics.pop("divergent_share").mean()))
        tried.append((1 + 100 * state.divergent_share) / (state.ess + 1))
        if state.clean and state.ess >= min(FEW_DRAWS, draws / 10):
            break

    flat = {name: v.reshape(chains * each, *v.shape[2:]).T for name, v in found.items()}
    by_year: dict[str, Array] = {
        n: flat.pop(n) for n in ("b_k", "process_deviation", "catch") if n in flat
    }
    details = asdict(state) | asdict(effort) | {"clean": state.clean, "attempts": attempt + 1}
    statistics = {name: values.ravel() for name, values in statistics.items()}
    cautions = state.warnings()
    if state.clean and not _why_not_integrated(problem):
        gap, beyond_chance = _gap_to_integration(options[0], rng, watched, state.ess)
        details["integration_gap"] = gap
        if beyond_chance:
            cautions.append(
                f"NUTS and integration differ by {gap:.0%} in probability, so the posterior may "
                "have a mode that all the chains missed. Use engine='integrate'."
            )
    return Posterior(Sample(flat, by_year), details, statistics, chains, cautions)


def _sampling_form(data: Mapping[str, Array]) -> Any:
    from bayes_cmo.models._forms import sampling_form  # loads PyMC

    return sampling_form(data)


def _gap_to_integration(
    coordinates: Coordinates, rng: np.random.Generator, draws: dict[str, Array], ess: float
) -> tuple[float, bool]:
    """How far the draws' distributions of MSY and B/K are from a rough integration's.

    Chains that agree can all miss a second mode, which R-hat cannot show. The gap is beyond chance
    if anywhere it passes 0.03 and four standard errors. Those are least in the tails, which is
    where a small mode shows.
    """
    (integral,) = _integrate(
        coordinates, rng, watched=2, tolerance=np.inf, least_ess=500, count=1024
    )
    shares, gaps = np.linspace(0.025, 0.975, 20), []
    for name, values in zip(INTEGRATED[:2], integral.values, strict=False):
        cuts = np.quantile(draws[name], shares)
        ours = (draws[name].ravel() <= cuts[:, None] * (1 + 1e-9)).mean(axis=1)
        gaps.append(np.abs((values <= cuts[:, None] * (1 + 1e-9)) @ integral.weights - ours))
    errors = np.sqrt(shares * (1 - shares) * (1 / ess + 1 / effective_size(integral.weights)))
    return float(np.max(gaps)), bool((gaps > 0.03 + 4 * errors).any())


def _why_not_integrated(problem: Problem) -> str | None:
    if "process_sd" in problem.priors or problem.catch_sd:
        return "engine='integrate' is for models with no process or catch error."
    if problem.likelihood is not None and problem.likelihood.samples_q:
        return (
            "engine='integrate' needs normal errors and a flat, lognormal or fixed q. "
            "Use engine='nuts'."
        )
    return None


def _outputs(problem: Problem) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(
        ("r", "K", "p", "initial_b_k", "final_b_k"), ()
    )
    shapes["b_k"] = (problem.years + 1,)
    if "process_sd" in problem.priors:
        shapes |= {"process_sd": (), "process_deviation": (problem.years + 1,)}
    if problem.catch_sd:
        shapes["catch"] = (problem.years,)
    if (likelihood := problem.likelihood) is not None:
        wanted = {"sigma": likelihood.samples_sigma, "q": likelihood.samples_q}
        shapes |= {name: (len(likelihood.series),) for name in wanted if wanted[name]}
    return shapes


def integrals(
    problem: Problem,
    prior: Sample,
    rng: np.random.Generator,
    *,
    on_r: Sequence[Prior] = (),
    **accuracy: Any,
) -> tuple[Coordinates, list["Integral"]]:
    """The posterior as weighted points, with the values of `INTEGRATED` at each.

    With `on_r` there is one for each of those priors in place of the problem's, which should be
    their mixture. Trajectories do not depend on the prior, so all share the same points.
    """
    if reason := _why_not_integrated(problem):
        raise InputError(reason)
    coordinates = Coordinates.candidates(problem, prior)[0]
    if not coordinates.free:
        raise InputError("Every parameter is fixed, so there is nothing to integrate over.")
    return coordinates, _integrate(coordinates, rng, on_r, **accuracy)


def _integrate(
    coordinates: Coordinates, rng: np.random.Generator, on_r: Sequence[Prior] = (), **accuracy: Any
) -> list["Integral"]:
    from bayes_cmo.inference._integrate import integrate  # loads scipy.stats

    def evaluate(points: Array) -> tuple[Array, Array]:
        sample, log_prior = coordinates.evaluate(points)
        r, K, p = (sample.values[name] for name in ("r", "K", "p"))
        b_k, density = sample.by_year["b_k"][-2], coordinates.score(sample, log_prior)[None]
        with np.errstate(all="ignore"):
            if on_r:
                each = np.array([prior.logpdf(r) for prior in on_r])
                swapped = density + each - np.logaddexp.reduce(each) + np.log(len(on_r))
                density = np.where(np.isfinite(density), swapped, -np.inf)
            return density, np.array(
                [reference_points(r, K, p)["MSY"], b_k, r, K, b_k / bmsy_k(p), p]
            )

    with serial_blas():
        found = integrate(evaluate, coordinates.spread(accuracy["count"], rng), rng, **accuracy)
    if not any(one.weights.any() for one in found):
        raise coordinates.problem.nothing_viable(len(found[0].points))
    return found


def unconverged(error: float, tolerance: float) -> list[str]:
    """Warn of an integration that stopped well short of its tolerance."""
    if error <= 2 * tolerance:
        return []
    return [
        f"The integration has not converged: its means are only good to {error:.1%}. Check the "
        "result with engine='nuts'."
    ]


def integration(
    problem: Problem, prior: Sample, rng: np.random.Generator, *, draws: int, tolerance: float
) -> Posterior:
    """Integrate until the means of MSY, last B/K, r and K have this relative standard error."""
    coordinates, (integral,) = integrals(
        problem, prior, rng, watched=4, tolerance=tolerance, least_ess=2 * draws, count=4096
    )
    details = {
        "relative_error": integral.relative_error(4),
        "ess": effective_size(integral.weights),
        "points": len(integral.points),
        "log_marginal_likelihood": integral.log_total[0],
        "log_marginal_likelihood_se": integral.log_total[1],
    }
    sample, log_prior = coordinates.evaluate(
        integral.points[resample(integral.weights, draws, rng)]
    )
    statistics = {"lp": coordinates.score(sample, log_prior)}
    return Posterior(
        sample, details, statistics, 1, unconverged(details["relative_error"], tolerance)
    )


def weighting(
    problem: Problem, more: Callable[[], Sample], rng: np.random.Generator, *, draws: int
) -> Posterior:
    """Weight batches of a catch-only model's implied prior by the likelihood of its evidence.

    Each batch replaces a share of the kept draws in proportion to its weight, so memory is fixed.
    """
    assert problem.likelihood is not None
    log_weights, kept = np.empty(0), None
    for _ in range(100):
        batch = more()
        with np.errstate(all="ignore"):
            own = np.nan_to_num(problem.likelihood.marginal(batch), nan=-1e300, neginf=-1e300)
        log_weights = np.append(log_weights, own)
        weights = np.exp(log_weights - log_weights.max())
        fresh = rng.binomial(
            draws, min(1, weights[len(weights) - len(own) :].sum() / weights.sum())
        )
        if fresh:
            new = batch[resample(np.exp(own - own.max()), fresh, rng)]
            kept = new if kept is None else Sample.join([kept[rng.permutation(draws)[fresh:]], new])
        if (ess := effective_size(weights)) >= draws:
            break
    assert kept is not None
    kept = kept[rng.permutation(draws)]
    details = {"ess": ess, "points": len(log_weights)}
    return Posterior(kept, details, {"lp": problem.likelihood.marginal(kept)})
