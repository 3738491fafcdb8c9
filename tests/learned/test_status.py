import numpy as np
import pandas as pd
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import cli, priors
from bayes_cmo.learned.status import _model, _train, _zhou_predictors

SEGMENTED = ["a.seg", "b1.seg", "b2.seg", "breakPoint"]


def test_the_predictors_match_zhous(ram):
    expected = pd.read_csv(ram / "zhou_predictors.csv", index_col="stock")
    for name, stock in bc.read_stocks(ram / "zhou_catch.csv").items():
        ours, theirs = pd.Series(priors.zhou_predictors(stock)), expected.loc[name]
        pd.testing.assert_series_equal(
            ours.drop(SEGMENTED), theirs.drop(SEGMENTED), check_names=False, rtol=1e-6, atol=1e-7
        )
        if theirs[SEGMENTED].isna().any():
            continue
        y, year = stock.catch / stock.catch.max(), np.arange(1, len(stock.year) + 1)

        def squares(a, b1, b2, at, y=y, year=year):
            return ((y - a - b1 * (year - year.mean()) - b2 * np.maximum(year - at, 0)) ** 2).sum()

        # The file rounds its break to a year, so it gets the best of those that round to it.
        breaks = theirs["breakPoint"] * len(y) + np.linspace(-0.5, 0.5, 101)
        best = min(squares(*theirs[SEGMENTED[:3]], at) for at in breaks)
        assert squares(*_zhou_predictors.broken_line(y)) <= best + 1e-9, name


def test_a_broken_line_is_recovered_exactly():
    year = np.arange(1, 21)
    found = _zhou_predictors.broken_line(
        0.3 + 0.04 * (year - 10.5) - 0.07 * np.maximum(year - 12.3, 0)
    )
    assert found == pytest.approx((0.3, 0.04, -0.07, 12.3))


def test_the_shipped_model_is_small_and_says_where_it_came_from():
    about = _model.load_model().about
    assert _model.SHIPPED.stat().st_size < 2e6
    assert "RAM Legacy" in about["credit"]
    assert len(about["stocks"]) > 300
    assert [len(about["settings"][f"trees{n}"]["predictors"]) for n in (8, 38)] == [8, 38]


def test_zhous_trees_are_ocoms_default(stock):
    assert bc.OCOM(stock).priors["final_b_k"] == priors.b_k_from_catch(stock, method="zhou")
    assert priors.b_k_from_catch(stock, method="cmsy").support == (0.2, 0.6)


def test_the_calibrated_prior_follows_the_catch_and_not_its_unit(stock):
    prior = priors.b_k_from_catch(stock)
    collapsed = stock.replace(catch=stock.catch * np.minimum(1, 0.75 ** (np.arange(40) - 27)))
    assert priors.b_k_from_catch(collapsed).median() < prior.median() - 0.1
    assert priors.b_k_from_catch(stock.replace(catch=1000 * stock.catch)).median() == pytest.approx(
        prior.median()
    )
    assert 0 < prior.support[0] < prior.support[1] < 1
    assert 0.05 < 1 - prior.cdf(0.9) < 0.4


def test_it_gives_other_years_and_shapes(stock):
    first, last, following = (
        priors.b_k_from_catch(stock, year=year) for year in (1985, 2024, 2025)
    )
    assert first.median() > last.median() + 0.1
    assert following.median() == pytest.approx(last.median(), abs=0.05)
    fox = priors.b_k_from_catch(stock, p=0)
    assert fox.cdf(1 / np.e) == pytest.approx(last.cdf(0.5), abs=0.002)


def test_it_works_in_every_model_and_engine(stock):
    prior = priors.b_k_from_catch(stock)
    assert bc.OCOM(stock, final_b_k=prior).fit(seed=0).details["dropped"] < 100
    assert (
        bc.CatchMSY(stock, final_b_k=priors.b_k_from_catch(stock, year=2025)).fit(500, seed=0).kind
        == "implied prior"
    )
    model = bc.ProductionModel(
        stock, final_b_k=prior, initial_b_k=priors.b_k_from_catch(stock, year=1985)
    )
    plain.assert_same(model.fit(seed=0).draws, model.fit(seed=0, engine="integrate").draws)


def test_short_and_strange_series_warn(stock):
    with pytest.warns(bc.AssessmentWarning, match="too few"):
        priors.b_k_from_catch(stock.select(last_year=1990), method="zhou")
    strange = bc.Stock(range(300), np.tile([0, 1.0], 150))
    assert "unlike" in " ".join(bc.OCOM(strange).fit(100, seed=0).warnings)
    assert not priors.b_k_from_catch(stock)._cautions


@pytest.mark.slow
def test_the_command_trains_a_model_that_learns_what_is_there(tmp_path, monkeypatch):
    monkeypatch.setattr(_train, "_MOST_TREES", 60)
    rng, rows = np.random.default_rng(0), []
    for at, end in enumerate(rng.uniform(0.1, 0.9, 90)):
        level = np.linspace(1, end, 16)
        noisy = level * rng.lognormal(0, 0.05, (2, 16))
        rows.append(
            pd.DataFrame(
                {
                    "stock": at,
                    "species": at // 2,
                    "year": range(16),
                    "catch": noisy[0],
                    "b_bmsy": 2 * noisy[1],
                }
            )
        )
    pd.concat(rows).to_csv(tmp_path / "table.csv", index=False)
    cli.main(["train", str(tmp_path / "table.csv"), "--out", str(tmp_path / "own.npz")])
    for end in (0.25, 0.75):
        stock = bc.Stock(range(16), np.linspace(1, end, 16) * rng.lognormal(0, 0.05, 16))
        assert priors.b_k_from_catch(stock, model=tmp_path / "own.npz").median() == pytest.approx(
            end, abs=0.1
        )
        assert _model.load_model(tmp_path / "own.npz").zhou_estimates(stock.catch) == pytest.approx(
            [end, end], abs=0.12
        )
