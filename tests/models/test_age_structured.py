import json
import math

import numpy as np
import pandas as pd
import plain_ages
import pytest
from scipy import stats

import bayes_cmo as bc
from bayes_cmo import advice, biology, diagnostics, priors, simulation
from bayes_cmo.biology.ages import _cohorts, _schedule
from reports.ranks import ages as ranks
from reports.speed.newer import dataspm

AGE = np.arange(13)
LENGTH = 80 * (1 - np.exp(-0.25 * (AGE + 0.5)))
ARRAYS = {
    "weight": 1e-5 * LENGTH**3,
    "maturity": 1 / (1 + np.exp(4 - AGE)),
    "selectivity": 1 / (1 + np.exp(2 * (2.5 - AGE))),
}
LIFE = biology.at_age(M=0.25, steepness=0.7, length=LENGTH, **ARRAYS)
COUNTS = pd.DataFrame({2020: [5, 60, 90, 40, 9], 2024: [9, 70, 80, 30, 4]}, range(30, 80, 10))


def plainly(K, catch, M=0.25, h=0.7, **how):
    eggs = ARRAYS["weight"] * ARRAYS["maturity"]
    return plain_ages.run([(1, M, *ARRAYS.values())], eggs, h, K, catch, **how)


@pytest.fixture(scope="module")
def fit(stock):
    return bc.AgeStructuredModel(stock, LIFE, M=priors.LogNormal(0.25, 0.2)).fit(1000, seed=1)


def test_maximum_likelihood_is_datalowsas(reference):
    theirs = json.loads((reference / "aspm_dataspm.json").read_text())
    ours = dataspm().maximum_likelihood()
    assert math.log(ours.estimates["R0"]) == pytest.approx(theirs["lnR0"], abs=1e-4)
    assert ours.negative_log_likelihood == pytest.approx(theirs["nll"], abs=1e-6)
    assert ours.estimates["MSY"] == pytest.approx(theirs["production"]["MSY"], rel=0.01)
    assert ours.estimates["F_MSY"] == pytest.approx(theirs["production"]["Hmsy"], abs=0.005)
    table = pd.read_csv(reference / "aspm_dataspm.csv")
    np.testing.assert_allclose(ours.trajectory["biomass"], table["SpawnB"], rtol=2e-4)
    harvest = ours.trajectory["f_fmsy"].iloc[:-1] * ours.estimates["F_MSY"]
    np.testing.assert_allclose(harvest, table["FullH"][1:], rtol=2e-4)
    assert not ours.profile("K", [3500, 5600])["inside_95"].iloc[0]


def test_catch_alone_gives_simple_stock_synthesis_its_recruitment(reference):
    saved = json.loads((reference / "sss_aurora.json").read_text())
    given = {name: np.array(values) for name, values in saved["inputs"].items()}
    weight, early = given["catch_weight_by_sex"].mean(axis=0), given["year"] < 2000
    life = biology.at_age(
        M=0.04,
        steepness=0.8,
        weight=weight,
        maturity=given["female_fecundity_at_age"] / 2 / weight,
        selectivity=given["selectivity_by_sex"].mean(axis=0),
    )
    stock = bc.Stock(given["year"][early], given["catch_t"][early])
    found = bc.AgeStructuredModel(stock, life, final_b_k=0.1, final_year=2000).fit(5, seed=1)
    assert found.kind == "implied prior"
    np.testing.assert_allclose(found.samples("b_k")[:, -1], 0.1)
    np.testing.assert_allclose(
        np.log(found.samples("R0")), saved["stock_synthesis"]["lnR0"], atol=0.02
    )


def test_two_sexes_with_mortality_by_age_and_varying_recruits_follow_the_plain_version(stock):
    life = biology.LifeHistory.blue_shark(0.6)
    found = bc.AgeStructuredModel(
        stock.replace(index=None),
        life,
        final_b_k=(0.2, 0.8),
        recruitment_sd=0.4,
        steepness=(0.4, 0.9),
    ).fit(3, seed=1)
    table = life.at_age()
    columns = ["mortality", "weight", "maturity", "selectivity"]
    sexes = [(0.5, *table.loc[sex, columns].to_numpy().T) for sex in ("female", "male")]
    for at, (K, h) in enumerate(zip(found.samples("K"), found.samples("steepness"), strict=True)):
        luck = np.exp(found.samples("recruitment_deviation")[at] - 0.4**2 / 2)
        eggs = table.loc["female", "eggs"].to_numpy()
        spawners, selected, _ = plain_ages.run(sexes, eggs, h, K, stock.catch, luck)
        np.testing.assert_allclose(found.samples("biomass")[at], spawners, rtol=1e-8)
        np.testing.assert_allclose(
            found.samples("harvest_rate")[at, :-1], stock.catch / selected[:-1]
        )


def test_a_depleted_start_and_the_reference_points_are_equilibria(stock):
    first = plainly(9000, [], first_harvest=0.2)[0][0] / 9000
    model = bc.AgeStructuredModel(stock.replace(index=None), LIFE, K=20_000, initial_b_k=first)
    found = model.fit(2, seed=1)
    wanted = plainly(20_000, stock.catch, first_harvest=0.2)[0]
    np.testing.assert_allclose(found.samples("biomass")[0], wanted, rtol=1e-8)
    MSY, B_MSY, H = (found.samples(name)[0] for name in ("MSY", "B_MSY", "F_MSY"))
    yields = [h * plainly(20_000, [], first_harvest=h)[1][0] for h in H * np.array([0.99, 1, 1.01])]
    assert yields[0] < yields[1] == pytest.approx(MSY) and yields[1] > yields[2]  # noqa: PT018
    assert plainly(20_000, [], first_harvest=H)[0][0] == pytest.approx(B_MSY)


@pytest.mark.parametrize("free", [0.0, 1.0])
def test_the_adjoint_is_the_gradient(free):
    rng, table = np.random.default_rng(1), biology.AgeTable.of(biology.LifeHistory.blue_shark())
    none = np.empty((1, 0)), np.empty(0)
    schedule = _schedule.schedule_of(
        np.array([0.2, 0.7, 0.6, 0, 0, 0]), table.rows, *none, table.shares, free
    )
    fishing = rng.uniform(0.02, 0.1, 12)
    fishing[7] = 2.0  # a catch that cannot be taken
    point = [1.1, schedule, 0.7, rng.lognormal(0, 0.4, 13), fishing]
    outputs = _cohorts.trajectory(*point, table.shares, free)
    seeds = [rng.normal(size=own.shape) for own in outputs]
    slopes = _cohorts.trajectory_pullback(*point, table.shares, free, *outputs[1:], *seeds)
    for at, slope in enumerate(slopes):
        step = 1e-6 * point[at] * rng.normal(size=np.shape(point[at]))
        ends = [
            _cohorts.trajectory(*point[:at], point[at] + own, *point[at + 1 :], table.shares, free)
            for own in (step, -step)
        ]
        change = sum(((a - b) * seed).sum() for a, b, seed in zip(*ends, seeds, strict=True)) / 2
        assert np.sum(slope * step) == pytest.approx(change, rel=1e-5, abs=1e-13)


def test_the_posterior_is_that_of_a_plain_grid(stock):
    sizes, logs = np.geomspace(5000, 30_000, 120), np.log(stock.index["cpue"].to_numpy())
    density = []
    for K in sizes:
        selected = plainly(K, stock.catch)[1][:-1]
        errors = (logs - np.log(selected))[np.isfinite(logs)]
        short = np.log(np.maximum(stock.catch / selected / 0.85, 1))
        density.append(-((errors - errors.mean()) ** 2).sum() / 0.08 - (short**2).sum() / 0.005)
    weights = np.exp(density - np.max(density))
    model = bc.AgeStructuredModel(stock, LIFE, K=priors.LogUniform(5000, 30_000), sigma=0.2)
    found = model.fit(4000, seed=1).samples("K")
    assert found.mean() == pytest.approx(np.average(sizes, weights=weights), rel=0.003)
    assert found.std() == pytest.approx(
        math.sqrt(np.cov(sizes, aweights=weights, ddof=0)), rel=0.05
    )


def test_a_projection_carries_the_cohorts_on(fit, stock):
    future = advice.project(fit, catch=[900, 0, 500]).draws
    K, M = fit.samples("K")[0], fit.samples("M")[0]
    spawners, selected, _ = plainly(K, [*stock.catch, 900, 0, 500], M)
    np.testing.assert_allclose(future["biomass"][0], spawners[-4:])
    H = fit.samples("F_MSY")[0]
    assert future["f_fmsy"][0, 0] == pytest.approx(900 / selected[-4] / H)
    assert advice.project(fit, f_fmsy=1, years=1).draws["catch"][0, 0] == pytest.approx(
        H * selected[-4]
    )
    settled = advice.project(fit, f_fmsy=1, years=200).draws.isel(year=-2)
    np.testing.assert_allclose(settled["catch"], fit.samples("MSY"), rtol=1e-4)


def test_checks_peels_plots_advice_and_files_take_it(fit, tmp_path):
    assert "fail" not in set(diagnostics.check(fit, peels=1)["result"])
    assert diagnostics.prior_influence(fit).loc["MSY", "verdict"] == "informed by the data"
    assert advice.ices_advice(fit).catch > 0
    assert advice.safs(fit)["probability"].sum() == pytest.approx(1)
    assert np.isfinite(diagnostics.power_scaling(fit)["prior"]).all()
    for plot in (
        bc.plots.layers,
        bc.plots.trajectory,
        bc.plots.kobe,
        bc.plots.index_fit,
        bc.plots.phase,
    ):
        assert plot(fit).axes
    fit.save(tmp_path / "fit.nc", compact=True)
    again = bc.load(tmp_path / "fit.nc")
    assert again == fit
    assert again.model.fit(**again.options).summary().equals(fit.summary())


def test_one_step_residuals_are_the_recursive_ones(stock):
    found = bc.AgeStructuredModel(stock, LIFE, K=14_000, sigma=(0.1999, 0.2001)).fit(50, seed=1)
    errors = (
        (np.log(stock.index["cpue"] / plainly(14_000, stock.catch)[1][:-1])).dropna().to_numpy()
    )
    n = np.arange(1, len(errors))
    wanted = (errors[1:] - errors.cumsum()[:-1] / n) / (0.2 * np.sqrt(1 + 1 / n))
    np.testing.assert_allclose(diagnostics.one_step_residuals(found)["residual"], wanted, atol=3e-3)


def test_studies_and_closed_loops_take_it(stock):
    life = biology.typical_life_history(0.25, 0.7)
    catch = dict(zip(stock.year, stock.catch, strict=True))
    scenario = simulation.Scenario(
        {}, simulation.OperatingModel.ending_at(life, catch, 0.4), cv_cpue=0.02
    )
    own = simulation.Estimator(
        {"model": "ages"}, bc.AgeStructuredModel, {"life": life}, {"draws": 200}
    )
    (row,) = simulation.Study([scenario], [own], 1).run(workers=1, progress=False).itertuples()
    assert row.msy == pytest.approx(row.true_msy, rel=0.1)
    procedure = simulation.Procedure("ages", simulation.ICESRule(), own)
    loop = simulation.ClosedLoop(
        [simulation.Fishery({}, life, 1.0)], [procedure], replicates=1, years=3
    )
    runs = loop.run(workers=1, progress=False)
    assert (runs["failure"] == "").all()
    assert (runs["advice"] > 0).all()


def test_the_answer_moves_the_right_way(stock):
    def status(**how):
        model = bc.AgeStructuredModel(how.pop("stock", stock), LIFE, **how)
        return np.median(model.fit(400, seed=1).quantities()["b_k"])

    falling = stock.replace(index=stock.index.mul(np.geomspace(1, 0.2, 40), axis=0))
    assert status(stock=falling) < 0.7 * status()
    catch_alone = stock.replace(index=None)
    heavy, light = (
        status(stock=catch_alone, evidence=bc.evidence.Pressure(2024, f, 0.1)) for f in (1.5, 0.2)
    )
    assert heavy < 0.4 < 0.6 < light
    closed = bc.Stock(
        range(1985, 2040), [*stock.catch, *[0] * 15], [*stock.index["cpue"], *[np.nan] * 15]
    )
    assert status(stock=closed) > 0.85


def test_the_likelihood_of_lengths_is_scipys(stock):
    from bayes_cmo.engines import Replayed, predictions, prior_layers
    from bayes_cmo.models import problem_of

    how = {"K": 12_000, "recruitment_sd": 0, "selectivity": "given", "theta": 0.5}
    problem = problem_of(
        bc.AgeStructuredModel(stock.replace(index=None), LIFE, lengths=COUNTS, **how)
    )
    s = Replayed(problem, prior_layers(problem, 1, np.random.default_rng(0))[1])
    fish = plainly(12_000, stock.catch)[2][:, 0] * ARRAYS["selectivity"]
    key = np.diff(
        stats.norm.cdf([-np.inf, 35, 45, 55, 65, np.inf], LENGTH[:, None], 0.1 * LENGTH[:, None])
    )
    for ours, (year, counts) in zip(
        predictions(problem, s)["lengths"].log_density(s), COUNTS.items(), strict=True
    ):
        shares = fish[year - stock.year[0]] @ key
        alpha = 0.5 * counts.sum() * shares / shares.sum()
        assert ours[0] == pytest.approx(
            stats.dirichlet_multinomial.logpmf(counts, alpha, counts.sum())
        )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"maturity": ARRAYS["maturity"][1:]}, "maturity has 12 values and weight has 13"),
        ({"M": [0.2] * 4}, "M has 4 values and weight has 13"),
        (
            {"selectivity": 100 * ARRAYS["selectivity"]},
            "selectivity must be from 0 to 1, but is .* at age 1",
        ),
        (
            {"weight": [np.nan, *ARRAYS["weight"][1:]]},
            "weight must be positive, but is nan at age 0",
        ),
        ({"length": LENGTH[::-1]}, "length must grow"),
        ({"steepness": 0.1}, "steepness must be above 0.2"),
    ],
)
def test_arrays_that_do_not_match_say_which(change, cause):
    with pytest.raises(bc.InputError, match=cause):
        biology.at_age(**({"M": 0.2} | ARRAYS | change))


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"life": 0.2}, "life must be a LifeHistory"),
        ({"life": biology.at_age(M=0.2, **ARRAYS), "lengths": COUNTS}, "mean length at each age"),
        ({"lengths": COUNTS.set_axis(COUNTS.index * 10)}, "in mm"),
        ({"lengths": COUNTS.set_axis([1, 2], axis=1)}, "from 1, 2, but the catches from 1985"),
        ({"lengths": COUNTS.set_axis(["a", 2020], axis=1)}, "must be a year, but there is a"),
        ({"selectivity": "dome"}, "estimated from lengths, and there are none"),
        ({"SL50": 30}, "SL50 plays no part"),
    ],
)
def test_settings_that_cannot_work_say_why(stock, how, cause):
    with pytest.raises(bc.InputError, match=cause):
        bc.AgeStructuredModel(stock, **({"life": LIFE} | how))


def test_it_names_what_the_data_lack(stock):
    assert "Catch alone cannot size a stock" in repr(
        bc.AgeStructuredModel(stock.replace(index=None), LIFE)
    )
    late = bc.AgeStructuredModel(stock.select(first_year=2005), LIFE)
    assert "give initial_b_k" in repr(late)
    assert "give initial_b_k" not in repr(late.replace(initial_b_k=(0.3, 1)))
    early = bc.AgeStructuredModel(stock, LIFE, lengths=COUNTS.set_axis([1950, 2024], axis=1))
    assert "lengths of 1950 are outside the catch years" in repr(early)


def test_a_species_name_brings_its_priors(stock, data):
    model = bc.AgeStructuredModel(stock, "Gadus morhua")
    assert model.priors["M"].median() == pytest.approx(0.272, abs=0.002)
    assert model.replace(initial_b_k=0.9).priors["steepness"].std() > 0.1


@pytest.mark.slow
def test_integration_passes_simulation_based_calibration():
    table = pd.DataFrame(ranks.ranks("ages, index", replicate)[0] for replicate in range(30))
    assert ranks.row(table)["corrected p"] > 0.01


@pytest.mark.slow
def test_integration_is_nuts(fit):
    other = fit.model.fit(4000, seed=1, engine="nuts")
    assert other.details["clean"]
    for name in ("MSY", "b_k", "M"):
        ours, theirs = (own.quantities()[name] for own in (fit, other))
        assert abs(ours.mean() - theirs.mean()) < 0.15 * theirs.std()
        assert ours.std() == pytest.approx(theirs.std(), rel=0.15)


@pytest.mark.slow
def test_with_lengths_it_finds_the_truth_and_all_else_takes_it(tmp_path):
    model, truth = ranks.simulated("ages, index and lengths", 0)
    found = model.fit(600, seed=1)
    assert found.details["clean"]
    for name in ("MSY", "b_k", "SL50"):
        low, high = np.quantile(found.quantities()[name], [0.001, 0.999])
        assert low < truth[name] < high
    assert found.samples("SL50").std() < 0.5 * model.priors["SL50"].std()
    assert found.idata["posterior_predictive"]["lengths"].dims[2:] == ("sample", "length")
    assert "fail" not in set(diagnostics.check(found, peels=1)["result"])
    spreads = [
        advice.project(found, catch=0, process_error=own).draws["b_k"][:, -1].std()
        for own in (None, False)
    ]
    assert spreads[0] > 1.2 * spreads[1]
    found.save(tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").model.settings == model.settings


@pytest.mark.slow
def test_the_stated_forms_draw_what_the_fast_paths_do(stock):
    import pymc as pm

    catch = stock.replace(index=None)
    how = {"M": priors.LogNormal(0.25, 0.3), "final_b_k": (0.1, 0.7)}
    for model in (
        bc.AgeStructuredModel(catch, LIFE, steepness=(0.4, 0.9), **how),
        bc.DBSRA(catch, maturity_age=6, **how),
    ):
        form, fast = model.to_pymc(), model.fit(4000, seed=1)
        *values, weight = pm.draw(
            [form["K"], form["MSY"], form["M"], sum(form.potentials)], 4000, random_seed=1
        )
        kept = np.random.default_rng(1).random(4000) < np.exp(weight)
        for name, own in zip(("K", "MSY", "M"), values, strict=True):
            assert stats.ks_2samp(own[kept], fast.samples(name)).pvalue > 0.001
        point = form.initial_point()
        more = pm.Normal.dist(0, 1000)
        with form:
            pm.Potential(
                "survey", pm.logp(more, form["K"] - 5000) + pm.logp(more, 10 * form["MSY"])
            )
        value, slope = form.compile_logp(), form.compile_dlogp()
        for own, gradient in zip(form.value_vars, slope(point), strict=True):
            ends = [value(point | {own.name: point[own.name] + step}) for step in (1e-5, -1e-5)]
            assert gradient == pytest.approx((ends[0] - ends[1]) / 2e-5, rel=1e-3, abs=1e-5)
