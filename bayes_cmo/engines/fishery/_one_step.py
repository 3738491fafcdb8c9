"""One-step-ahead residuals of the fishery model's indices, under its normal approximation."""

import numpy as np
import pandas as pd

from bayes_cmo.engines.fishery._problem import FisheryProblem
from bayes_cmo.engines.fishery._stand_in import StandIn
from bayes_cmo.engines.fishery._system import NOISE, residuals, variances

#: The variance that each log q has before its index is seen.
_DIFFUSE = 1e4


def one_step_residuals(problem: FisheryProblem) -> pd.DataFrame:
    """Each value's miss of what the catches and the earlier values predicted, in SDs of that."""
    stand_in, rows = StandIn(problem), problem.walk.rows
    s, about = stand_in.system(1.0), stand_in.approximation
    errors, variance = np.empty(len(s.offset)), np.empty(len(s.offset))
    residuals(s, about.centre, errors)
    variances(s, about.log_sds, variance)
    slopes = np.zeros((len(errors), len(about.centre)))
    np.add.at(slopes, (np.arange(len(errors))[:, None], s.places), s.weights)
    seen, first = s.group >= NOISE, stand_in.places.log_q[stand_in.places.knots.is_first]
    weighted = slopes[~seen].T * (about.trust / variance)[~seen]
    precision = weighted @ slopes[~seen]
    precision[first, first] += 1 / _DIFFUSE
    covariance = np.linalg.inv(precision)
    order = np.argsort(rows.position + rows.time, kind="stable")
    ahead = slopes[seen][order]
    misses = errors[seen][order] - ahead @ covariance @ weighted @ errors[~seen]
    noise = (variance / (1 - 2 * s.tail))[seen][order]  # a t's variance exceeds its squared scale
    factor = np.linalg.cholesky(ahead @ covariance @ ahead.T + np.diag(noise))
    table = pd.DataFrame(rows.labels).iloc[order].assign(residual=np.linalg.solve(factor, misses))
    return table[np.diag(factor) ** 2 < _DIFFUSE / 10].sort_index().reset_index(drop=True)
