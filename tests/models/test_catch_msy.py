import json

import numpy as np
import pandas as pd
import plain
import pytest
from scipy import stats

import bayes_cmo as bc
from bayes_cmo import advice, priors
from bayes_cmo.biology.dynamics._kernels import BLOCK


def test_one_stage_is_plain_rejection(stock):
    rng = np.random.default_rng(0)
    r, K = np.exp(rng.uniform(np.log([0.2, 1228]), np.log([1, 61_400]), (40_000, 2)).T)
    x = plain.biomass(r[:, None], K[:, None], 1, np.linspace(0.5, 0.9, 9), stock.catch) / K[:, None]
    passed = (x <= 1).all(axis=0) & (x[-1] > 0.3) & (x[-1] < 0.7) & (x[25] > 0.2) & (x[25] < 0.6)
    for count, rows in (
        ("pair", np.flatnonzero(passed.any(axis=1))),
        ("trajectory", np.nonzero(passed)[0]),
    ):
        model = bc.CatchMSY(
            stock,
            resilience="medium",
            final_b_k=(0.3, 0.7),
            interim_b_k={2010: (0.2, 0.6)},
            stages=1,
            count=count,
        )
        fit = model.fit(seed=0, proposals=40_000)
        assert fit.draws.sizes["draw"] == pytest.approx(len(rows), rel=0.12)
        plain.assert_same(
            fit.draws, {"r": r[rows], "K": K[rows]}, ("r", "K"), passed.any(axis=1).sum()
        )


def test_it_tries_enough_pairs_to_keep_the_draws_wanted(catch_msy):
    assert (catch_msy.draws.sizes["draw"], catch_msy.final_year) == (2000, 2025)
    assert set(catch_msy.idata.children) == {"stated_prior", "prior"}
    assert (catch_msy.extras["pairs"]["accepted_starts"] == 0).any()
    assert catch_msy.extras["first_stage"]["K"].max() > catch_msy.details["K_range"][1]


def test_martell_and_froeses_script_on_flathead(reference):
    expected = json.loads((reference / "martell_froese_flathead.json").read_text())
    model = bc.CatchMSY(bc.datasets.load("sessf")["Tiger Flathead"], resilience="medium")
    for stages in (1, 2):
        fit, stage = (
            model.replace(stages=stages).fit(seed=1, proposals=30_000),
            expected[f"stage{stages}"],
        )
        assert fit.draws.sizes["draw"] == pytest.approx(stage["accepted"], rel=0.1)
        for name, row in stage["summary"].items():
            ours = fit.geometric_summary().loc[name].tolist()
            assert ours == pytest.approx(
                [row["geomean"], row["lo_2sd"], row["hi_2sd"]], rel=0.02 if name == "MSY" else 0.06
            )


@pytest.mark.parametrize(
    ("name", "settings", "MSY"),
    [
        (
            "bli-5b67",
            {
                "r": priors.LogUniform(0.18, 1),
                "initial_b_k": 0.9,
                "final_b_k": (0.1, 0.4),
                "interim_b_k": {2004: (0.01, 0.4)},
            },
            11_649,
        ),
        (
            "cod-iceg",
            {"r": priors.LogUniform(0.2, 1), "initial_b_k": 0.5, "final_b_k": (0.1, 0.6)},
            387_000,
        ),
        (
            "cod-iceg",
            {"r": priors.LogUniform(0.2, 1), "initial_b_k": 0.6, "final_b_k": (0.1, 0.6)},
            363_000,
        ),
    ],
)
def test_froese_2012(data, name, settings, MSY):
    stock = bc.datasets.load("ices")[name].select(last_year=2010)
    K = priors.LogUniform(stock.catch.max(), 100 * stock.catch.max())
    fit = bc.CatchMSY(stock, K=K, **settings).fit(2000, seed=1)
    assert fit.geometric_summary().loc["MSY", "geometric_mean"] == pytest.approx(MSY, rel=0.03)


@pytest.fixture(scope="module")
def haddon(data):
    return bc.CatchMSY(bc.datasets.load("invert"), variant="haddon")


def assert_within_spread(ours, theirs):
    """Rows are runs. The two sets' means differ by under 4 SEs, given the SD among ours."""
    ours, theirs = np.array(ours), np.array(theirs)
    error = ours.std(axis=0, ddof=1) * np.sqrt(1 / len(ours) + 1 / len(theirs))
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * error + 1e-12).all()


@pytest.mark.parametrize(
    ("run", "settings"),
    [("a_seed", {}), ("b_sigpR0", {"process_sd": 0}), ("c_maxH05", {"max_harvest": 0.5})],
)
def test_haddons_variant_matches_datalowsa(haddon, reference, run, settings):
    table = pd.read_csv(reference / "datalowsa_stats.csv")
    table = table[table["run"].str.startswith(run) & (table["stage"] == 2)]
    theirs = table.pivot(index="run", columns="quantity", values="centre")[
        ["r", "K", "MSY", "CurrDepl"]
    ]
    ours = []
    for seed in range(12):
        by_pair = haddon.replace(**settings).fit(seed=seed, proposals=20_000)
        by_trajectory = haddon.replace(count="trajectory", **settings).fit(
            seed=seed, proposals=20_000
        )
        centres = by_pair.geometric_summary().loc[["r", "K", "MSY"], "geometric_mean"]
        ours.append([*centres, by_trajectory.draws["final_b_k"].mean()])
    assert_within_spread(ours, theirs)


def test_the_250_t_projection_matches_datalowsa(haddon, reference):
    table = pd.read_csv(reference / "datalowsa_projection_250t.csv")
    years, columns = (
        [2018, 2022, 2027],
        ["p_below_0.2", "p_atleast_0.48", "p_above_2017", "mean_depl", "median_depl"],
    )
    theirs = [
        run.set_index("year").loc[years, columns].to_numpy() for _, run in table.groupby("run")
    ]
    fits = (
        haddon.replace(count="trajectory").fit(seed=seed, proposals=20_000) for seed in range(12)
    )
    tables = (advice.project(fit, catch=250, years=10).table() for fit in fits)
    assert_within_spread(
        [
            t.loc[years, ["below_limit", "above_target", "increasing", "mean", "median"]]
            for t in tables
        ],
        theirs,
    )


def test_unreported_catch_lowers_msy_and_leaves_b_k(haddon):
    table = advice.sensitivity(haddon, unreported=[0, 0.2], draws=2000).pivot(
        index="quantity", columns="unreported", values="q50"
    )
    assert table[0.2]["MSY"] == pytest.approx(0.8 * table[0]["MSY"])
    assert table[0.2]["b_k"] == pytest.approx(table[0]["b_k"])


def test_a_prior_on_final_b_k_weights_the_trajectories(stock):
    model = bc.CatchMSY(stock, resilience="medium", stages=1, count="trajectory", start_step=0)
    flat = model.replace(final_b_k=(0, 1)).fit(20_000, seed=0).samples("final_b_k")
    weighted = model.replace(final_b_k=priors.Beta(4, 4)).fit(5000, seed=1).samples("final_b_k")
    assert weighted.mean() == pytest.approx(
        np.average(flat, weights=(flat * (1 - flat)) ** 3), abs=0.015
    )


@pytest.mark.parametrize(
    ("catch", "settings", "phrase"),
    [
        (
            np.interp(range(30), [0, 15, 29], [1, 9, 2]),
            {"r": (0.3, 1), "initial_b_k": 0.9, "final_b_k": (0.9, 1)},
            "lightly fished",
        ),
        (np.arange(1.0, 31), {}, "only risen"),
        (np.full(30, 5.0), {}, "stayed flat"),
        (
            np.interp(range(30), [0, 15, 29], [1, 9, 2]),
            {"r": (0.3, 1), "K": (100, 200), "final_b_k": (0, 1)},
            "flat across",
        ),
        (
            np.interp(range(30), [0, 15, 29], [1, 9, 2]),
            {"K": (9, 45), "resilience": "medium"},
            "piles up",
        ),
    ],
)
def test_it_warns_where_it_has_nothing_to_say(catch, settings, phrase):
    with pytest.warns(bc.AssessmentWarning, match=phrase):
        bc.CatchMSY(bc.Stock(range(30), catch), **settings).fit(2000, seed=0)


def test_it_stops_at_its_limit_and_says_so(stock):
    fit = bc.CatchMSY(stock, final_b_k=(0.3, 0.301), stages=1).fit(seed=0, max_proposals=30_000)
    assert fit.details["proposals"] == (30_000,)
    assert "raise max_proposals" in " ".join(fit.warnings)
    assert "few draws" in " ".join(fit.warnings)


def test_shocks_read_from_the_pool_are_lognormal_and_independent():
    # With almost no growth or catch, and no limit in reach, each year's change is its shock.
    stock = bc.Stock(range(2000, 2030), np.full(30, 1e-6))
    model = bc.CatchMSY(
        stock, r=1e-9, K=1000, initial_b_k=0.2, final_b_k=(0.01, 1), process_sd=0.02, stages=1
    )
    b_k = model.fit(20_000, seed=1).draws["b_k"].to_numpy()[0]
    z = np.diff(np.log(b_k), axis=1) / 0.02
    assert stats.kstest(z[:, 7], "norm").pvalue > 1e-3
    assert z.sum(axis=1).std() == pytest.approx(np.sqrt(30), rel=0.025)
    for one, other in ((z[:, 1:], z[:, :-1]), (z[1:], z[:-1]), (z[BLOCK:], z[:-BLOCK])):
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.02


def test_trajectories_of_one_pair_count_once_towards_the_effective_size(stock):
    fit = bc.CatchMSY(stock, variant="haddon", count="trajectory").fit(2000, seed=1)
    assert fit.details["ess"] == len(np.unique(fit.draws["K"])) < 2000


def test_haddons_trend_is_the_mean_of_each_slice_of_k(catch_msy):
    K, r = (catch_msy.samples(name) for name in ("K", "r"))
    trend = bc.diagnostics.msy_trend(catch_msy, slices=4)
    for row, own in zip(trend.itertuples(), np.split(np.argsort(K), 4), strict=True):
        means = K[own].mean(), r[own].mean(), (r * K)[own].mean() / 4
        assert np.allclose((row.K, row.r, row.MSY), means)
