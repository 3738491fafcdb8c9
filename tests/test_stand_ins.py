"""What we work out ourselves to save a slow import must be what the library gives."""

import subprocess
import sys

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import interpolate, stats
from scipy.signal import lfilter

from bayes_cmo.diagnostics._shapiro import p_normal
from bayes_cmo.engines._mixing import bulk_ess, r_hat
from bayes_cmo.engines._sobol import BITS, sobol
from bayes_cmo.learned.status._monotone import rising_curve


@pytest.mark.parametrize(
    ("size", "doublings"), [*((size, 11) for size in range(1, 18)), (3, 0), (5, 18), (2, 19)]
)
def test_the_sobol_points_are_scipys(size, doublings):
    theirs = stats.qmc.Sobol(size, bits=BITS, rng=0).random_base2(doublings)
    np.testing.assert_array_equal(sobol(size, doublings) / 2**BITS, theirs)


@pytest.mark.parametrize("count", [6, 8, 11, 12, 13, 40, 300])
def test_shapiro_and_wilks_chance_is_scipys(count):
    rng = np.random.default_rng(count)
    for _ in range(10):
        normal = rng.normal(size=count)
        for values in (normal, 5 + np.exp(normal), normal**3, np.round(3 * normal)):
            assert p_normal(values) == pytest.approx(stats.shapiro(values).pvalue, rel=1e-5)


def test_the_rising_curve_is_scipys():
    rng = np.random.default_rng(0)
    for _ in range(20):
        widths, chords = rng.lognormal(size=9), rng.lognormal(size=9) * (rng.random(9) > 0.2)
        chords[0], chords[-1] = chords[1], chords[-2]
        knots, heights = np.cumsum([0, *widths]), np.cumsum([0, *widths * chords])
        x, theirs = (
            np.linspace(-1, knots[-1] + 1, 200),
            interpolate.PchipInterpolator(knots, heights),
        )
        np.testing.assert_allclose(
            rising_curve(knots, heights, x), [theirs(x), theirs(x, 1)], atol=1e-9
        )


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
def test_r_hat_and_ess_are_arvizs(change):
    rng = np.random.default_rng(0)
    for chains, draws in [(4, 3), (4, 4), (2, 7), (1, 50), (4, 11), (3, 101), (4, 1000)]:
        for memory in (-0.8, 0, 0.5, 0.99):
            x = CHANGES[change](lfilter([1], [1, -memory], rng.normal(size=(chains, draws))))
            with np.errstate(all="ignore"):
                ours, theirs = (r_hat(x), bulk_ess(x)), (array_stats.rhat(x), array_stats.ess(x))
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, err_msg=f"{x.shape} {memory}")


def test_a_whole_assessment_imports_none_of_the_slow_libraries(tmp_path):
    code = f"""
import sys, bayes_cmo as bc
bc.assess(bc.datasets.load("simulated"), draws=400).save({str(tmp_path)!r})
slow = "pymc pytensor nutpie arviz arviz_stats scipy.stats scipy.interpolate dask"
print(*set(slow.split()) & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
