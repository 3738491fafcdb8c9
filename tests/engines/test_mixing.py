import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayes_cmo.engines._mixing import bulk_ess, r_hat

CHANGES = {
    "as drawn": lambda x: x,
    "ties": np.round,
    "one chain apart": lambda x: x + 2 * (np.arange(len(x)) == 0)[:, None],
    "one chain wider": lambda x: x * (1 + 3 * (np.arange(len(x)) == 0))[:, None],
    "one chain stuck": lambda x: x * (np.arange(len(x)) > 0)[:, None],
    "heavy tails": lambda x: np.exp(3 * x),
    "a missing draw": lambda x: np.where(x == x.max(), np.nan, x),
}


@pytest.mark.parametrize("change", CHANGES)
def test_they_are_arvizs(change):
    rng = np.random.default_rng(0)
    for chains, draws in [(4, 3), (4, 4), (2, 7), (1, 50), (4, 11), (3, 101), (4, 1000)]:
        for memory in (-0.8, 0, 0.5, 0.99):
            x = CHANGES[change](lfilter([1], [1, -memory], rng.normal(size=(chains, draws))))
            with np.errstate(all="ignore"):
                ours, theirs = (r_hat(x), bulk_ess(x)), (array_stats.rhat(x), array_stats.ess(x))
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, err_msg=f"{x.shape} {memory}")
