from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import cli, simulation
from bayes_cmo.simulation import ClosedLoop, Fishery, ICESRule, Procedure, loop_performance

QUIET = {"progress": False, "workers": 1}
STEADY = {"recruitment_sd": 0, "implementation_sd": 0, "catch_sd": 0}
PRESETS = ["small pelagic", "tuna", "groundfish", "rockfish", "shark"]


def at_fmsy(review):
    return float((review.state.F_MSY * review.state.biomass)[0])


def refuse(review):
    if review.year > review.first_year:
        raise bc.InputError("No answer.")
    return 7.0


def perfect(fishery, rule, years):
    procedures = [Procedure("perfect", rule, "truth")]
    loop = ClosedLoop([fishery], procedures, replicates=1, years=years, interval=1, lag=0)
    return loop.run(**QUIET)


@pytest.mark.parametrize("preset", PRESETS)
def test_fishing_at_fmsy_settles_at_msy(preset):
    run = perfect(Fishery.preset(preset, 1.6, **STEADY), at_fmsy, 400)
    assert run["b_bmsy"].iloc[0] == pytest.approx(1.6, rel=0.01)
    assert run.iloc[-1][["b_bmsy", "f_fmsy", "catch_msy"]].tolist() == pytest.approx([1] * 3, 1e-3)


def test_the_ices_rule_closes_and_then_rebuilds_a_depleted_stock():
    run = perfect(Fishery.preset("groundfish", 0.2, **STEADY), ICESRule(), 100)
    wanted = np.minimum(run["b_bmsy"] / 0.5, 1) * (run["b_bmsy"] >= 0.3)
    np.testing.assert_allclose(run["f_fmsy"], wanted, atol=1e-9)
    assert (run["catch"].iloc[0], run["b_bmsy"].iloc[-1]) == (0, pytest.approx(1, abs=0.01))


def test_after_a_shift_the_stock_settles_at_the_new_msy():
    plain, shifted = (
        perfect(Fishery.preset("tuna", shift=shift, **STEADY), at_fmsy, 150).iloc[-1]
        for shift in (None, (5, 0.6))
    )
    assert shifted["catch"] / plain["catch"] == pytest.approx(0.6, rel=1e-3)
    assert shifted["catch_msy"] == pytest.approx(1, rel=1e-3)


def test_the_data_lag_drift_and_fall_more_slowly_than_the_stock():
    seen = []
    fishery = Fishery.preset("tuna", index_sd=0, q_drift=0.03, hyperstability=0.5, **STEADY)
    watching = Procedure("watching", lambda review: seen.append(review) or 0.0)
    run = ClosedLoop([fishery], [watching], replicates=1, years=13, lag=2).run(**QUIET)
    assert [review.year - review.stock.year[-1] for review in seen] == [3] * 5
    index = seen[-1].stock.index["cpue"].loc[seen[0].year :].to_numpy()
    wanted = np.sqrt(run["b_bmsy"][:10]) * 1.03 ** np.arange(10)
    np.testing.assert_allclose(index / index[0], wanted / wanted[0])


def test_failures_and_catches_that_cannot_be_taken_are_counted_and_kept():
    procedures = [Procedure("refuses", refuse), Procedure("greedy", lambda review: 1e9)]
    with pytest.warns(bc.AssessmentWarning, match="18 of 40 assessments failed.*No answer"):
        runs = ClosedLoop([Fishery.preset("tuna")], procedures, replicates=2).run(**QUIET)
    assert (runs.query("procedure == 'refuses'")["advice"] == 7).all()
    table = loop_performance(runs)
    assert table.loc["refuses", ["failed", "risk", "green"]].tolist() == [0.9, 0, 1]
    assert table.loc["greedy", ["capped", "risk", "green", "runs"]].tolist() == [1, 1, 0, 2]


def test_performance_against_a_case_worked_by_hand():
    runs = pd.DataFrame(
        {
            "replicate": [1] * 4 + [2] * 4,
            "year": [0, 1, 2, 3] * 2,
            "b_bmsy": [0.1, 0.1, 1.2, 1.2, 1, 1, 0.2, 1.1],
            "f_fmsy": [1, 1, 0.5, 1.5, 1, 1, 0.5, 0.5],
            "catch": [10, 10, 10, 10, 10, 20, 10, 10],
            "catch_msy": [0, 0, 1, 1, 0, 0, 0.4, 0.8],
        }
    ).assign(procedure="p", advice=0, capped=False, assessed=True, failure="")
    row = loop_performance(runs).loc["p"]
    assert row[["risk", "green", "yield", "variation"]].tolist() == [0.25, 0.5, 0.8, 0.2]
    assert row["yield_high"] == pytest.approx(0.8 + 12.706 * 0.2, rel=1e-4)


def test_procedures_share_their_luck_and_runs_resume_on_any_number_of_workers(tmp_path):
    standard = {one.name: one for one in simulation.standard_procedures(index=True)}
    procedures = [standard["rb"], replace(standard["rb"], name="again"), standard["Tier 4"]]
    loop = ClosedLoop([Fishery.preset("tuna")], procedures, replicates=3, years=8)
    first = loop.run(tmp_path, **QUIET)
    paths = {name: own["b_bmsy"].tolist() for name, own in first.groupby("procedure")}
    assert paths["rb"] == paths["again"] != paths["Tier 4"]
    journal = tmp_path / "progress.jsonl"
    journal.write_text("\n".join(journal.read_text().splitlines()[:2]))
    pd.testing.assert_frame_equal(loop.run(tmp_path, workers=2, progress=False), first)
    with pytest.raises(bc.InputError, match="different design"):
        replace(loop, lag=2).run(tmp_path, **QUIET)


def test_a_fishery_around_a_fit_has_its_catches_and_its_status(posterior, stock):
    seen = []
    watching = Procedure("watching", lambda review: seen.append(review.stock) or 0.0)
    fishery = Fishery.around(posterior, catch_sd=0)
    runs = ClosedLoop([fishery], [watching], replicates=8, years=2, lag=0).run(**QUIET)
    low, high = posterior.summary().loc["b_bmsy", ["q2.5", "q97.5"]]
    assert low < runs.query("year == 0")["b_bmsy"].median() < high
    np.testing.assert_allclose(seen[0].catch, stock.catch)


def test_one_command_names_the_best_safe_procedure(stock, tmp_path, capsys):
    stock.to_frame()[["catch"]].to_csv(tmp_path / "hake.csv")
    options = ["--m", "0.2", "--replicates", "2", "--workers", "1", "--out", str(tmp_path / "out")]
    cli.main(["procedures", str(tmp_path / "hake.csv"), *options])
    table = pd.read_csv(tmp_path / "out/performance.csv", index_col="procedure")
    assert len(table) == 8
    assert f"{table.query('risk <= 0.1')['yield'].idxmax()} yields most" in capsys.readouterr().out
