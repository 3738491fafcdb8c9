"""A posterior by adaptive importance sampling, which needs no PyMC."""

from collections.abc import Sequence

import numpy as np

from bayes_cmo._runtime.errors import InputError, option
from bayes_cmo._runtime.threads import serial_blas
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Prior, effective_size, resample
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._importance import Accuracy, Integral, integrate
from bayes_cmo.engines._posterior import Posterior
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._rejection import nothing_viable
from bayes_cmo.engines._states import States
from bayes_cmo.results import Finding, Sample, failure

INTEGRATED = ("MSY", "b_k", "r", "K", "b_bmsy", "p")


def obstacle(problem: Problem) -> str | None:
    """Why the problem cannot be integrated, if it cannot."""
    own = next((term.obstacle for term in problem.terms if term.obstacle), None)
    if not (own or problem.state_space) and Coordinates(problem, None).layout.noises:
        return "catch error and a random walk in productivity need process_error=True"
    return own


def integrals(
    problem: Problem,
    prior: Sample,
    rng: np.random.Generator,
    accuracy: Accuracy,
    on_r: Sequence[Prior] = (),
) -> tuple[Coordinates | States, list[Integral]]:
    """The posterior as weighted points, with the values of `INTEGRATED` at each.

    With `on_r` there is one for each of those priors in place of the problem's, which should be
    their mixture. Trajectories do not depend on the prior, so all share the same points.
    """
    if reason := obstacle(problem):
        raise InputError(
            f"{option('engine', 'integrate')} cannot fit this model: {reason}. Use "
            f"{option('engine', 'nuts')}."
        )
    coordinates: Coordinates | States
    regions = []
    if problem.state_space:
        coordinates = states = States(problem)
        regions = states.regions(accuracy.batch, rng)
    elif not (coordinates := Coordinates.candidates(problem, prior)[0]).axes:
        raise InputError("Every parameter is fixed, so there is nothing to integrate over.")

    def evaluate(points: Array) -> tuple[Array, Array]:
        s = coordinates.evaluate(points)
        density, b_k = s.finite_total[None], s.b_k[-2]
        with np.errstate(all="ignore"):
            if on_r:
                each = np.array([one.logpdf(s.r) for one in on_r])
                swapped = density + each - np.logaddexp.reduce(each) + np.log(len(on_r))
                density = np.where(np.isfinite(density), swapped, -np.inf)
            peak = problem.reference_points(s.sample.values)
            return density, np.array([peak["MSY"], b_k, s.r, s.K, b_k * s.K / peak["B_MSY"], s.p])

    with serial_blas():
        found = integrate(evaluate, coordinates.spread(accuracy.batch, rng), rng, accuracy, regions)
    if not any(one.weights.any() for one in found):
        raise nothing_viable(problem, len(found[0].points))
    return coordinates, found


def unconverged(error: float, tolerance: float) -> list[Finding]:
    """Fail an integration that stopped well short of its tolerance."""
    if error <= 2 * tolerance:
        return []
    text = (
        f"The integration has not converged: its means are only good to {error:.1%}. Check the "
        f"result with {option('engine', 'nuts')}."
    )
    return [failure("convergence", text)]


def accuracy_for(problem: Problem, draws: int, tolerance: float) -> Accuracy:
    """What to ask of an integration. A state-space model's points cost more and are worth less."""
    if problem.state_space:
        return Accuracy(4, 10 * tolerance, draws / 2, 1024 if draws > 1000 else 256, 32 * draws)
    return Accuracy(4, tolerance, 2 * draws, problem.batch)


def doubts(integral: Integral, accuracy: Accuracy) -> list[Finding]:
    """Why an integration cannot be trusted, if it cannot."""
    ess = effective_size(integral.weights)
    if ess < accuracy.least_ess / 2:
        text = (
            f"The integration has not converged: its {len(integral.points):,} points are worth "
            f"only {ess:,.0f} draws, since a few have most of the weight. Use "
            f"{option('engine', 'nuts')}."
        )
        return [failure("convergence", text)]
    return unconverged(integral.relative_error(accuracy.watched), accuracy.tolerance)


def integration(
    problem: Problem, prior: Sample, rng: np.random.Generator, *, draws: int, tolerance: float
) -> Posterior:
    """Integrate until the means of MSY, last B/K, r and K have this relative standard error."""
    accuracy = accuracy_for(problem, draws, tolerance)
    coordinates, (integral,) = integrals(problem, prior, rng, accuracy)
    details = {
        "relative_error": integral.relative_error(4),
        "ess": effective_size(integral.weights),
        "points": len(integral.points),
        "log_marginal_likelihood": integral.log_total[0],
        "log_marginal_likelihood_se": integral.log_total[1],
    }
    with serial_blas():
        s = coordinates.evaluate(integral.points[resample(integral.weights, draws, rng)])
    statistics = {} if problem.state_space else {"lp": s.finite_total}
    return Posterior(s.sample, details, statistics, 1, doubts(integral, accuracy))
