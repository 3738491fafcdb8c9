import numba
import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_cmo as bc
from bayes_cmo.biology.dynamics import _elementary, _gradients
from bayes_cmo.biology.dynamics._kernels import BLOCK
from bayes_cmo.biology.dynamics._population import Population, reference_points, surplus, weights_on
from bayes_cmo.biology.dynamics._screen import screen

CATCH = np.interp(np.arange(25), [0, 12, 24], [10, 110, 40])


def test_own_log_and_expm1_match_numpy():
    log = numba.njit(lambda x: _elementary.log(x))
    expm1 = numba.njit(lambda x: _elementary.expm1(x))
    for x in np.geomspace(1e-100, 1e100, 999):
        assert log(x) == pytest.approx(np.log(x), rel=1e-15, abs=1e-16)
    for x in np.outer([-1, 1], np.geomspace(1e-30, 600, 500)).ravel():
        assert expm1(x) == pytest.approx(np.expm1(x), rel=2e-15, abs=0)


@pytest.mark.parametrize("p", [1.0, 0.0, 0.3, 2.5, -0.4])
@pytest.mark.parametrize("options", [{}, {"limit": 0.3}, {"ceiling": 1.0}])
def test_trajectories_match_the_textbook_equation(p, options):
    rng = np.random.default_rng(0)
    r, K, start = rng.uniform([0.05, 300, 0.4], [1.2, 3000, 1], (300, 3)).T
    shock = rng.lognormal(0, 0.1, (26, 300))
    expected = plain.biomass(r, K, p, start, CATCH, shock, **options)
    assert 0 < (expected[-1] == 0).sum() < 300
    found = Population(r, p, start, CATCH, shock, **options).b_k(K) * K
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("p", [1.0, 0.0, 0.3, 2.5, -0.4])
def test_reference_points_are_the_peak_of_production(p):
    b_k = np.linspace(1e-4, 1, 100_001)
    yields = 500 * surplus(b_k, 0.4, p)
    points = reference_points(0.4, 500, p)
    assert points["MSY"] == pytest.approx(yields.max())
    assert points["B_MSY"] == pytest.approx(500 * b_k[yields.argmax()], rel=1e-4)
    assert points["F_MSY"] == pytest.approx(points["MSY"] / points["B_MSY"])


@given(
    st.floats(0.05, 1.0), st.sampled_from([0.0, 0.4, 1.0]), st.floats(0.5, 1), st.floats(0.01, 0.7)
)
def test_the_solve_returns_the_b_k_asked_for(r, p, start, b_k):
    K, paths, _ = Population(np.array([r]), p, start, CATCH).reach(
        np.array([b_k]), weights_on(24), (1e-7, 0.1)
    )
    assert paths[24, 0] == pytest.approx(b_k, abs=1e-8)
    assert plain.biomass(r, K[0], p, start, CATCH)[24] / K[0] == pytest.approx(b_k, abs=1e-5)


@pytest.mark.parametrize("p", [1.0, 0.4])
def test_the_solves_for_many_draws_and_for_one_match_plain_bisection(p):
    rng = np.random.default_rng(2)
    r, level = rng.uniform([0.05, 0.02], [0.6, 0.9], (300, 2)).T
    shock, weights = rng.lognormal(0, 0.05, (26, 300)), np.append(0, np.full(25, 1 / 25))

    def mean_level(u):
        with np.errstate(divide="ignore"):
            return 25 / (1 / (plain.biomass(r, 1 / u, p, 0.9, CATCH, shock)[1:] * u)).sum(axis=0)

    low, high = np.full(300, 5e-4), np.full(300, 0.1)
    reachable = mean_level(low) > level
    for _ in range(70):
        above = mean_level(middle := (low + high) / 2) > level
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    expected = np.where(reachable, low, np.nan)
    assert 0 < reachable.sum() < 300

    settings = np.empty(0), weights, np.array([0, np.inf, 1]), np.array([5e-4, 0.1])
    singly = [
        _gradients.inverse_K(level[i], r[i], p, 0.9, CATCH, shock[:, i].copy(), *settings)
        for i in range(300)
    ]
    together = Population(r, p, 0.9, CATCH, shock).solve(level, weights, (5e-4, 0.1))[0]
    np.testing.assert_allclose([singly, together], [expected, expected], rtol=1e-11)


@pytest.mark.parametrize("p", [1.0, 0.4])
def test_the_screen_keeps_the_trajectories_that_plain_ones_would(p):
    rng = np.random.default_rng(3)
    r, K = rng.uniform([0.1, 300], [0.8, 2500], (300, 2)).T.copy()
    starts, pool = np.array([[0.5], [0.95]]), rng.lognormal(0, 0.05, 1000)
    offsets = rng.integers(1000 - BLOCK, size=(3, 2, 26), dtype=np.uint16)
    limits = np.column_stack([np.zeros(26), np.ones(26), np.append(0, CATCH)])
    limits[10, :2] = 0.4, 0.9
    found, pair = np.empty((2, 300)), np.arange(300)
    screen((r, K, np.full(300, p)), starts, CATCH, pool, offsets, limits, 20, found, (0, 300))
    for level, start in enumerate(starts[:, 0]):
        B = plain.biomass(
            r, K, p, start, CATCH, pool[offsets[pair // BLOCK, level].T + pair % BLOCK]
        )
        lower, upper, least = limits.T[..., None]
        kept = ((lower < B / K) & (upper >= B / K) & (least <= B)).all(axis=0)
        assert 30 < kept.sum() < 270
        np.testing.assert_allclose(found[level], np.where(kept, B[20] / K, 0), rtol=1e-9)


def test_an_unreachable_b_k_has_no_root():
    population = Population(np.full(2, 0.3), 1.0, 1.0, CATCH)
    assert np.isnan(
        population.solve(np.array([0.9999, 0.01]), weights_on(24), (1e-4, 2e-4))[0]
    ).all()


def test_of_several_roots_the_smallest_K_is_taken():
    # With r near 2 the stock overshoots after a large catch, so B/K rises and then falls with 1/K.
    catch, target = np.array([100.0, 0.0, 1.0]), 1.03
    grid = np.geomspace(100, 20_000, 20_000)
    above = plain.biomass(1.9, grid, 1, 1, catch)[2] / grid > target
    crossings = grid[1:][above[1:] != above[:-1]]
    u, roots = Population(np.array([1.9]), 1.0, 1.0, catch).solve(
        target, weights_on(2), (5e-5, 0.01)
    )
    assert roots[0] == len(crossings) == 2
    assert 1 / u[0] == pytest.approx(crossings[0], rel=1e-3)


def test_an_ill_conditioned_solve_still_gives_a_true_trajectory():
    catch = np.append(np.full(5, 100.0), np.full(90, 10.0))
    population = Population(np.array([0.9]), 1.0, 1.0, catch)
    K, paths, _ = population.reach(np.array([0.3]), weights_on(94), (5e-5, 0.01))
    assert abs(population.b_k(K)[94, 0] - 0.3) > 0.1, "a plain forward run should miss"
    x = paths[:, 0]
    assert x[94] == pytest.approx(0.3, abs=1e-8)
    np.testing.assert_allclose(x[1:], x[:-1] + 0.9 * x[:-1] * (1 - x[:-1]) - catch / K, atol=1e-9)


@pytest.mark.parametrize(
    ("p", "limit", "fixed"), [(1.0, 0, 0), (0.4, 0.7, 0), (1e-5, 0, 0), (1.0, 0, 1), (0.0, 0, 1)]
)
def test_the_ops_gradients_check_numerically(p, limit, fixed):
    import pytensor.tensor as pt
    from pytensor.gradient import verify_grad

    from bayes_cmo.biology.dynamics._ops import Autoregression, InverseK, Production, Trajectory

    rng = np.random.default_rng(1)
    weights, limits = np.append(0, rng.dirichlet(np.ones(8))), np.array([limit, np.inf, fixed])
    rest = [
        0.4,
        p,
        0.8,
        rng.uniform(0.5, 1.5, 8),
        rng.lognormal(0, 0.1, 9),
        rng.lognormal(0, 0.3, 8),
    ]

    def shape(value):
        return pt.constant(p, dtype="float64") + 0 * value if fixed else value

    def trajectory(u, r, p, *others):
        x, level, slope, _ = Trajectory()(u, r, shape(p), *others, weights, limits)
        return pt.concatenate([x, [level, slope]])

    def inverse(level, r, p, *others):
        return InverseK()(level, r, shape(p), *others, weights, limits, np.array([1e-3, 2.0]))

    def production(x, p):
        return Production()(x, shape(p), limits)[0]

    for function, point in (
        (trajectory, [0.1, *rest]),
        (inverse, [0.5, *rest]),
        (production, [rest[3] / 2, p]),
        (Autoregression(), [rest[3], 0.6]),
    ):
        arrays = [np.asarray(value, float) for value in point]
        verify_grad(
            function, arrays, rng=rng, mode="FAST_COMPILE", eps=1e-7, abs_tol=1e-6, rel_tol=1e-5
        )


@pytest.mark.parametrize(
    "fit",
    [
        lambda stock: bc.OCOM(stock, shape="fox").fit(20_000, seed=1),
        lambda stock: bc.CatchMSY(stock, variant="haddon").fit(seed=1, proposals=40_000),
    ],
)
def test_catch_only_draws_do_not_depend_on_the_number_of_threads(fit, monkeypatch):
    paths = []
    for threads in "13":
        monkeypatch.setenv("BAYES_CMO_THREADS", threads)
        paths.append(fit(bc.datasets.load("simulated")).draws["b_k"].to_numpy())
    np.testing.assert_array_equal(*paths)
