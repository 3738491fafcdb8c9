"""Whether each observation was a fair draw from what the earlier ones predicted."""

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo import engines
from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.diagnostics._residuals import has_index
from bayes_cmo.diagnostics._shapiro import p_normal
from bayes_cmo.models import problem_of, sample_of
from bayes_cmo.results import Fit, base_model, stored_draws

#: A series with fewer residuals than this is not tested.
LEAST = 8


def one_step_residuals(fit: Fit) -> pd.DataFrame:
    """The standardised error of predicting each observation from those before it.

    The columns are ``series, year`` and ``residual``. Under a right model they are independent
    standard normals, which a state-space model's ordinary residuals are not. They come from a
    Kalman filter about the median trajectory, with the parameters at their medians. An index's
    first value only sets its q, and has none.
    """
    if not has_index(fit):
        raise InputError(
            f"This needs a posterior fitted to an index; this fit is {fit.method}, {fit.kind}."
        )
    problem = problem_of(base_model(fit))
    return engines.one_step_residuals(problem, sample_of(problem, stored_draws(fit)))


def one_step_tests(fit: Fit) -> pd.DataFrame:
    """SPiCT's tests of each index's `one_step_residuals` (Pedersen and Berg 2017).

    ``p_bias`` is from a t test of their mean, ``p_autocorrelation`` from Ljung and Box's test of
    four lags, and ``p_normality`` from Shapiro and Wilk's. A series has ``passed`` unless one is
    under 0.05. With under 8 residuals they are NaN.
    """
    groups = one_step_residuals(fit).groupby("series", sort=False)["residual"]
    rows = {name: (len(own), *p_values(own.to_numpy())) for name, own in groups}
    columns = ["residuals", "p_bias", "p_autocorrelation", "p_normality"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("series")
    return table.assign(passed=~(table[columns[1:]] < 0.05).any(axis=1))


def p_values(residuals: Array) -> tuple[float, float, float]:
    """For bias, autocorrelation and normality."""
    n = len(residuals)
    if n < LEAST:
        return np.nan, np.nan, np.nan
    centred, lags = residuals - residuals.mean(), np.arange(1, 5)
    correlations = np.array([centred[k:] @ centred[:-k] for k in lags]) / (centred @ centred)
    box = n * (n + 2) * (correlations**2 / (n - lags)).sum()
    t = abs(residuals.mean()) / (residuals.std(ddof=1) / np.sqrt(n))
    return 2 * special.stdtr(n - 1, -t), special.chdtrc(4, box), p_normal(residuals)
