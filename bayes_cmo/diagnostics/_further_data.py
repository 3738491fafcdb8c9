"""Which further datum would narrow a fit's status most."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import WIDE_R
from bayes_cmo.diagnostics._residuals import has_index
from bayes_cmo.results import Fit
from bayes_cmo.terms import PRESSURE_FLOOR

#: The log SDs of a survey of biomass, of a year of an index, of the F_MSY that an M gives, and of
#: the pressure that a catch curve gives.
_SURVEY, _INDEX, _FROM_M, _AGES = 0.3, 0.25, 0.5, 0.6
_INDEX_YEARS, _AGE_YEARS = 15, 5


def lacks_biology(fit: Fit) -> bool:
    """Whether nothing was given of the stock's productivity."""
    return getattr(fit.model.settings.get("r"), "source", None) == WIDE_R.source


def narrowing(targets: Array, seen: Array, sd: float) -> float:
    """The mean share by which the SDs of some columns would fall, were others seen with error.

    All are taken to be jointly normal.
    """
    count, joint = targets.shape[1], np.cov(np.hstack([targets, seen]).T)
    across, among = joint[:count, count:], joint[count:, count:] + sd**2 * np.eye(seen.shape[1])
    explained = (across * np.linalg.solve(among, across.T).T).sum(axis=1) / np.diag(joint)[:count]
    return float(1 - np.sqrt(np.maximum(1 - explained, 0)).mean())


def further_data(fit: Fit) -> pd.Series:
    """How much each datum that a fit lacks should narrow B/B_MSY and F/F_MSY; best first."""

    def logs(values: Array) -> Array:
        return np.log(
            np.clip(values, *np.quantile(values[values > 0], [0.005, 0.995], method="nearest"))
        )

    last = fit.quantities()
    names = ("b_bmsy", "f_fmsy") if fit.stock.catch[-1] else ("b_bmsy",)
    status = np.column_stack([logs(last[name]) for name in names])
    pressure = fit.samples("f_fmsy")[:, -_AGE_YEARS - 1 : -1].mean(axis=1) + PRESSURE_FLOOR
    found = {
        "survey": narrowing(status, logs(last["biomass"])[:, None], _SURVEY),
        "ages": narrowing(status, logs(pressure)[:, None], _AGES),
    }
    if not has_index(fit):
        path = logs(fit.samples("b_k")[:, -_INDEX_YEARS - 1 : -1])
        found["index"] = narrowing(status, path - path.mean(axis=1, keepdims=True), _INDEX)
    if lacks_biology(fit):
        found["M"] = narrowing(status, logs(last["F_MSY"])[:, None], _FROM_M)
    return pd.Series(found).sort_values(ascending=False)
