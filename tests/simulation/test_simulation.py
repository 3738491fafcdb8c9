import dataclasses
import pickle
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import biology, cli, priors, simulation
from bayes_cmo.simulation import Estimator, OperatingModel, Scenario, Study

SHARK = biology.LifeHistory.blue_shark(0.6)
BONY = biology.LifeHistory(
    max_age=15,
    M=0.3,
    M_male=0.4,
    L_inf=(80, 70),
    k=0.25,
    maturity_length=40,
    steepness=0.7,
    selectivity_length=32,
)
CATCH = dict(enumerate(np.interp(range(30), [0, 18, 29], [0, 55, 15])))
TRUTH = OperatingModel(SHARK, CATCH, 1000)
QUIET = {"workers": 1, "progress": False}
each_life = pytest.mark.parametrize("life", [SHARK, BONY], ids=["shark", "bony fish"])


@each_life
def test_unfished_equilibrium_holds(life):
    np.testing.assert_allclose(
        OperatingModel(life, dict.fromkeys(range(100), 0), 500).trajectory()["biomass"], 500
    )


def fished_at(life, F, years):
    catch = {}
    for year in range(years):
        catch[year] = (
            F * OperatingModel(life, catch | {year: 0}, 1000).trajectory()["biomass"][year]
        )
    return catch


@each_life
def test_fishing_at_f_msy_settles_at_msy(life):
    points = OperatingModel(life, {0: 0}, 1000).reference_points
    catch = fished_at(life, points["F_MSY"], 160)
    assert catch[159] == pytest.approx(points["MSY"], rel=1e-3)
    assert biology.equilibrium(life)["yield_k"].max() * 1000 == pytest.approx(
        points["MSY"], rel=1e-4
    )


@each_life
def test_growth_near_zero_is_the_leslie_r(life):
    # Raising the carrying capacity a long way leaves the stock near zero, with no fishing.
    model = OperatingModel(life, dict.fromkeys(range(200), 0), 1, shift=(1, 1e100))
    biomass = model.trajectory()["biomass"]
    assert np.log(biomass[200] / biomass[199]) == pytest.approx(biology.leslie_r(life), rel=1e-6)


def test_errors_drift_shift_and_recruitment():
    rng, truth = np.random.default_rng(0), TRUTH.trajectory()["biomass"].to_numpy()[:-1] / 1000
    stocks = [TRUTH.simulate(cv_catch=0.5, cv_cpue=0.2, seed=rng)[0] for _ in range(150)]
    for errors, cv in (
        (np.array([s.catch[1:] for s in stocks]) / list(CATCH.values())[1:], 0.5),
        (np.array([s.index["cpue"] for s in stocks]) / truth, 0.2),
    ):
        assert (errors.mean(), errors.std()) == pytest.approx((1, cv), rel=0.05)
    assert dataclasses.replace(TRUTH, q_drift=0.02).simulate()[0].index["cpue"][
        29
    ] == pytest.approx(truth[29] * 1.02**29)
    assert dataclasses.replace(TRUTH, shift=(20, 0.5)).simulate()[1]["msy"] == pytest.approx(
        TRUTH.reference_points["MSY"] / 2
    )
    varied = OperatingModel(
        SHARK, dict.fromkeys(range(1500), 0), 1000, recruitment_sd=0.4
    ).trajectory(seed=0)
    assert (np.log(varied["recruits"]).std(), varied["b_k"].mean()) == pytest.approx(
        (0.4, 1), rel=0.06
    )


def test_a_catch_that_cannot_be_taken_is_an_error():
    with pytest.raises(bc.InputError, match="cannot be taken"):
        OperatingModel(SHARK, CATCH, 300).trajectory()


def estimator(label, r):
    return Estimator(
        {"prior": label}, bc.ProductionModel, {"r": r, "initial_b_k": 1}, {"engine": "integrate"}
    )


STUDY = Study(
    [Scenario({"noise": cv}, TRUTH, 0.1, cv) for cv in (0.1, 0.4)],
    [
        estimator("wide", (0, 0.5)),
        estimator("high", priors.Normal(0.38, 0.1).truncate(0)),
        Estimator({"prior": "ocom"}, bc.OCOM, {"resilience": "low"}, {"draws": 200}),
        Estimator(
            {"prior": "impossible"}, bc.OCOM, {"final_b_k": 1.0}, {"draws": 10}, only={"noise": 0.1}
        ),
    ],
    replicates=8,
)


@pytest.fixture(scope="module")
def results():
    return STUDY.run(**QUIET)


def test_failed_fits_are_recorded_as_failed(results):
    assert len(results) == 8 * 7
    assert (results["failed"] == (results["prior"] == "impossible")).all()
    assert results.loc[results["failed"], "reason"].str.contains("no viable draw").all()
    assert simulation.performance(results, "prior").loc[
        "impossible", ["fits", "failed"]
    ].tolist() == [0, 8]


def test_a_shared_integration_agrees_with_nuts(results):
    stock, _ = STUDY.data(STUDY.scenarios[1], 3)
    for one in STUDY.estimators[:2]:
        fit = bc.ProductionModel(stock, **one.settings).fit(seed=0)
        row = results.query(
            "noise == 0.4 and replicate == 3 and prior == @one.labels['prior']"
        ).iloc[0]
        for ours, name in (("msy", "MSY"), ("b_k", "b_k")):
            draws = fit.quantities()[name]
            assert row[ours] == pytest.approx(
                draws.mean(), abs=4 * draws.std() / fit.details["ess"] ** 0.5
            )


def test_a_killed_study_resumes_to_the_same_numbers_however_it_is_split(results, tmp_path):
    program = "import pickle, sys; pickle.load(sys.stdin.buffer).run(sys.argv[1], workers=1)"
    journal = tmp_path / "progress.jsonl"
    with subprocess.Popen(
        [sys.executable, "-c", program, tmp_path], stdin=subprocess.PIPE
    ) as child:
        child.stdin.write(pickle.dumps(STUDY))
        child.stdin.close()
        while child.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") >= 3
        ):
            time.sleep(0.01)
        child.kill()
    assert not (tmp_path / "results.csv").exists()
    journal.write_text(before := journal.read_text()[:-20])
    pd.testing.assert_frame_equal(
        STUDY.run(tmp_path, workers=2, progress=False), results, check_exact=True
    )
    assert journal.read_text().startswith(before)
    assert journal.read_text().count("\n") == 17
    with pytest.raises(bc.InputError, match=r"different design.*seed"):
        dataclasses.replace(STUDY, seed=1).run(tmp_path)


def test_a_dask_cluster_gives_the_same_numbers(results):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        found = STUDY.run(scheduler=cluster.scheduler_address, progress=False)
    pd.testing.assert_frame_equal(found, results, check_exact=True)


def test_the_analysis_finds_planted_effects():
    rng = np.random.default_rng(0)
    table = pd.MultiIndex.from_product(
        [["a", "b"], ["x", "y"], [0.1, 0.5], range(400)],
        names=["prior", "model", "cv", "replicate"],
    ).to_frame(index=False)
    error = np.exp(
        -3 + 0.5 * (table["prior"] == "b") + 2 * table["cv"] + np.tile(rng.normal(0, 0.3, 400), 8)
    )
    table = table.assign(
        true_msy=10.0, msy=10 * (1 + error), msy_low=10 * (0.9 + error), msy_high=99.0
    )
    fitted = simulation.linear_model(table, factors=["prior", "model"], numeric=["cv"])
    assert fitted["estimate"].to_dict() == pytest.approx(
        {"intercept": -3, "prior=b": 0.5, "cv": 2}, abs=0.04
    )
    assert fitted.attrs["dropped"] == ["model", "prior * model"]
    own = error[table["prior"] == "a"]
    assert simulation.performance(table, "prior").loc[
        "a", ["mare", "coverage"]
    ].tolist() == pytest.approx([own.mean(), (own <= 0.1).mean()])
    best = simulation.best_estimators(table, ["cv"], estimator=["prior"])
    assert best[["best", "clear"]].to_numpy().tolist() == [["a", True]] * 2


def test_the_blue_shark_design(data):
    study = simulation.blue_shark_study()
    assert (
        sum(len(study._estimators(scenario)) for scenario in study.scenarios) * study.replicates
        == 64_800
    )
    increasing = [scenario.operating_model for scenario in study.scenarios[:27:9]]
    # From a one-sex model of the same table, so the match is rough.
    assert [m.reference_points["MSY"] for m in increasing] == pytest.approx(
        [19e3, 28e3, 33e3], rel=0.05
    )
    assert all(0.38 < m.trajectory().loc[2015, "b_k"] < 0.46 for m in increasing)


def test_the_study_command(data, tmp_path, monkeypatch):
    whole = simulation.blue_shark_study
    monkeypatch.setattr(
        simulation,
        "blue_shark_study",
        lambda **k: dataclasses.replace(s := whole(**k), scenarios=s.scenarios[::27]),
    )
    cli.main(["study", "blue-shark", "--replicates", "1", "--workers", "1", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "results.csv")
    assert table.groupby("catch_series").size().to_dict() == {
        "declining": 8,
        "increasing": 8,
        "stable": 8,
    }
    assert set(table) > {
        "steepness",
        "cv_catch",
        "cv_cpue",
        "prior",
        "model",
        "replicate",
        "msy",
        "true_msy",
        "b_k",
        "true_b_k",
    }


@pytest.mark.slow
def test_the_simulation_test_exposes_a_bad_prior(posterior):
    table = simulation.simulation_test(posterior, {"high": (0.7, 0.8)}, replicates=30, **QUIET).loc[
        "msy"
    ]
    assert abs(table.loc["as fitted", "bias"]) < 0.02 < 0.1 < table.loc["high", "bias"]
    assert table.loc["as fitted", "coverage"] > 0.8 > table.loc["high", "coverage"]


def test_the_simulation_test_from_a_life_history(posterior):
    table = simulation.simulation_test(
        posterior, life_history=SHARK, b_k=0.4, replicates=10, **QUIET
    ).loc["msy"]
    assert list(table.index) == ["as fitted", "DEM", "DEML", "DEMH", "NON"]
    assert table.loc["DEML", "bias"] < table.loc["DEM", "bias"] < table.loc["DEMH", "bias"]
