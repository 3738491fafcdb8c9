"""One-step-ahead residuals, by a Kalman filter about the fitted trajectory."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import surplus
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._states import Calm, Sightings, kernel_inputs, sketch
from bayes_cmo.results import Sample
from bayes_cmo.terms import Driver, Role

#: The variance of a log q with a flat prior.
_DIFFUSE = 1e6


def one_step_residuals(problem: Problem, sample: Sample) -> pd.DataFrame:
    """Each observation's miss of what the earlier ones predicted, in SDs of that prediction.

    The parameters are at their posterior medians, as SPiCT's are at their estimates. The first
    value of an index only sets its q, and has no residual.
    """
    s, problem = Calm(1, {}), problem.with_terms(lambda term: term.explicit())
    s.sample.values.update(
        {n: np.median(v, axis=-1, keepdims=True) for n, v in sample.values.items()}
    )
    if problem.growth.linked:
        s.sample.latent["r_scatter"] = np.ones(1)
    problem.begin(s)
    s.r, s.K = s.sample.values["r"], s.sample.values["K"]
    guide = sketch(problem, s)
    if not problem.state_space:
        guide.drivers.insert(0, Driver("", Role.BIOMASS, np.zeros((problem.years + 1, 1))))
    seen, ((rate, taken, _, _, roles, limit), (sd, keep)) = (
        Sightings.of(guide, 1),
        kernel_inputs(problem, s, guide),
    )
    path = np.median(sample.by_year["b_k"], axis=1)

    def grown(b_k: Array) -> Array:
        return surplus(b_k, rate[:, 0], s.p, limit)

    left = np.maximum(path + grown(path) - taken[:, 0], 0.01 * path)
    effects = {Role.BIOMASS: left, Role.PRODUCTIVITY: grown(path), Role.CATCH: -taken[:, 0]}
    slope = path + (grown(path * (1 + 1e-6)) - grown(path)) / 1e-6
    lines = np.array([slope, *(effects[Role(role)] for role in roles)]) / left
    intercepts = np.append(np.log(s.start), np.log(left) - lines[0] * np.log(path))
    lines = np.column_stack([np.eye(len(lines))[1], lines])

    moving, (q_mean, q_precision) = len(lines), seen.q_prior
    mean, rows = np.append(np.zeros(moving), q_mean), []
    cov = np.diag(np.append(np.zeros(moving), 1 / np.maximum(q_precision, 1 / _DIFFUSE)))
    for step, line in enumerate(lines.T):
        move = np.eye(len(mean))
        move[range(1, moving), range(1, moving)] = keep[:, step, 0]
        mean, cov = move @ mean, move @ cov @ move.T
        cov[range(1, moving), range(1, moving)] += sd[:, step, 0] ** 2
        move = np.eye(len(mean))
        move[0, :moving] = line
        for at in np.flatnonzero(seen.position == step - 1):
            time, series = seen.time[at], seen.series[at]
            h = time * move[0] + (1 - time) * np.eye(len(mean))[0]
            h[moving + series] += series >= 0
            miss = seen.log_b_k[at, 0] - h @ mean - time * intercepts[step]
            variance = h @ cov @ h + 1 / seen.precision[at, 0]
            gain = cov @ h / variance
            mean, cov = mean + gain * miss, cov - variance * np.outer(gain, gain)
            if series >= 0 and variance < _DIFFUSE / 10:
                year = problem.stock.year[0] + step - 1
                rows.append((series, problem.series[series], year, miss / np.sqrt(variance)))
        mean, cov = move @ mean, move @ cov @ move.T
        mean[0] += intercepts[step]
    return pd.DataFrame([row[1:] for row in sorted(rows)], columns=["series", "year", "residual"])
