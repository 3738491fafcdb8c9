"""What we work out ourselves to save a slow import must be what the library gives."""

import numpy as np
import pytest
from scipy import interpolate, stats

from bayes_cmo.diagnostics._shapiro import p_normal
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
