"""The numbers: against R, closed forms, SciPy, simulated truths and NUTS."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayes_cmo as bc
from bayes_cmo import cpue
from bayes_cmo.cpue._families import FAMILIES, Tweedie
from reports.cpue import published, run
from reports.cpue.fleets import TERMS, fleet

HOW = {"catch": "kg", "effort": "hours"}


@pytest.mark.parametrize("name", published.MODELS)
def test_it_gives_rs_index_ses_and_influence(reference, name):
    records, how = published.MODELS[name]()
    fit = cpue.standardise(records, **how)
    index, se = published.gaps(name, fit)
    assert index < (0.05 if name.endswith("gam") else 0.02)
    assert not se > 0.2
    assert not [finding for finding in fit.findings if finding.severity == "fail"]
    theirs = pd.read_csv(reference / "cpue_influence.csv").query("model == @name")
    for term, own in theirs.groupby("term"):
        column = {"area": "Station", "month": "Mon" if "zander" in name else "month"}.get(
            term, term
        )
        ours = fit.influence[term if term.startswith("log") else f"C({column})"]
        np.testing.assert_allclose(ours, own["influence"], rtol=1e-3)


def test_a_delta_index_with_only_the_year_has_the_closed_form_and_both_parts_in_its_se(records):
    fit = cpue.standardise(records, family="delta-lognormal", **HOW)
    logs = np.log((records["kg"] / records["hours"]).where(records["kg"] > 0)).groupby(
        records["year"]
    )
    chance, variance = (
        logs.count() / logs.size(),
        (logs.var() * (logs.count() - 1)).sum() / (logs.count() - 1).sum(),
    )
    mean = chance * np.exp(logs.mean() + variance / 2)
    np.testing.assert_allclose(fit.by_year["mean"], mean, rtol=1e-4)
    each, n = (1 - chance + variance) / logs.count(), len(mean)
    np.testing.assert_allclose(
        fit.index["se"], np.sqrt(each * (1 - 2 / n) + each.sum() / n**2), rtol=1e-3
    )
    assert np.log(fit.index["index"]).mean() == pytest.approx(0, abs=1e-12)
    np.testing.assert_allclose(fit.by_year["zeros"], 1 - chance)


def test_a_grid_weighs_its_cells_by_area(records):
    rows = records.query("kg > 0 and area in ('B', 'C')")
    grid = pd.DataFrame({"area": ["b", "C"], "km2": [1, 3]})
    fit = cpue.standardise(rows, terms="year * area", grid=grid, area="km2", **HOW)
    cells = np.exp(
        np.log(rows["kg"] / rows["hours"]).groupby([rows["year"], rows["area"]]).mean()
    ).unstack()
    wanted = cells @ [1, 3]
    np.testing.assert_allclose(fit.index["index"], wanted / stats.gmean(wanted), rtol=1e-3)


@pytest.mark.parametrize(("phi", "power"), [(3.0, 1.5), (0.05, 1.3), (8.0, 1.85)])
def test_tweedies_density_is_wrights_function_and_its_cdf_is_the_integral(phi, power):
    family, shape = Tweedie(), np.array([np.log(phi), special.logit((power - 1.02) / 0.96)])
    y, alpha = np.geomspace(0.01, 200, 2000), (2 - power) / (power - 1)
    x = (y / (power - 1)) ** alpha / (phi ** (1 + alpha) * (2 - power))
    wanted = special.log_wright_bessel(alpha, 0, x) - np.log(y)
    np.testing.assert_allclose(family.constant(y, shape), wanted, rtol=1e-5, atol=1e-5)
    eta = np.log([6.0])
    between = integrate.quad(
        lambda y: np.exp(family.log_density(np.array([y]), eta, shape)[0]), 2, 6
    )[0]
    ends = [family.cdf(np.array([y]), eta, shape)[0] for y in (0.0, 2.0, 6.0)]
    assert ends[2] - ends[1] == pytest.approx(between, abs=1e-5)
    assert ends[0] == pytest.approx(np.exp(-(6 ** (2 - power)) / (phi * (2 - power))), abs=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_on_a_fleet_that_changes_it_follows_the_truth_and_its_residuals_are_normal(family):
    found = pd.DataFrame(run.scored((family, run.VESSELS[0], seed))[0] for seed in range(100, 108))
    assert found["error"].mean() < 0.3 * found["raw error"].mean()
    assert 0.8 < found["holds"].mean() < 0.98
    fit = cpue.standardise(fleet(family, 0)[0], terms=TERMS, family=family, **HOW)
    assert stats.kstest(fit.residuals["residual"], "norm").pvalue > 0.01


@pytest.mark.parametrize("family", ["delta-gamma", "negative-binomial", "tweedie"])
def test_cross_validation_finds_the_true_family(family):
    fit = cpue.standardise(fleet(family, 1, 4000, 20)[0], terms=TERMS, **HOW)
    table = cpue.compare_families(fit, folds=3)
    assert table.index[0] == family
    assert table.loc["delta-lognormal", "behind"] > 2 * table.loc["delta-lognormal", "se"]


def test_the_steps_run_from_the_year_alone_to_the_index(index, records):
    assert list(index.steps) == [
        "year",
        "+ C(month)",
        "+ area",
        "+ s(depth)",
        "+ era(vessel)",
        "+ (1|vessel)",
    ]
    np.testing.assert_allclose(index.steps["year"], cpue.standardise(records, **HOW).index["index"])
    np.testing.assert_allclose(index.steps.iloc[:, -1], index.index["index"])
    assert index.influence["area"].iloc[-1] > 1.1 > 0.9 > index.influence["area"].iloc[0]


def test_it_is_saved_whole_and_goes_into_a_stock(index, stock, tmp_path):
    index.save(tmp_path / "index.zip")
    again = cpue.load(tmp_path / "index.zip")
    for name in ("index", "by_year", "steps", "influence", "residuals", "parameters"):
        assert getattr(again, name).equals(getattr(index, name)), name
    assert (again.findings, again.method, again.dropped) == (
        index.findings,
        index.method,
        index.dropped,
    )
    with pytest.raises(bc.InputError, match="already has an index called 'cpue'"):
        again.add_to(stock)
    both = again.add_to(stock, "logbooks")
    assert both.index["cpue"].equals(stock.index["cpue"])
    np.testing.assert_array_equal(both.index_se["logbooks"].dropna(), index.index["se"])
    assert "2,500 records of kg per hours, by a delta-lognormal" in both.info["index_method"]
    (tmp_path / "index.zip").write_bytes(b"PK")
    with pytest.raises(bc.InputError, match="damaged"):
        cpue.load(tmp_path / "index.zip")


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["lognormal", "delta-lognormal", "delta-gamma", "negative-binomial", "tweedie"]
)
def test_nuts_on_the_pymc_model_agrees(family):
    import pymc as pm

    records = fleet(family, 2, 3000, 30)[0].query("year % 4 == 0")
    terms = "area + s(depth, k=5) + era(vessel) + (1|vessel)"
    fit = cpue.standardise(records, terms=terms, family=family, **HOW)
    with fit.to_pymc():
        draws = pm.sample(
            500, tune=400, chains=2, random_seed=1, target_accept=0.9, progressbar=False
        )
    logs = np.log(draws.posterior["index"].to_numpy().reshape(1000, -1))
    assert (np.abs(logs.mean(axis=0) - np.log(fit.index["index"])) < 0.35 * fit.index["se"]).all()
    np.testing.assert_allclose(logs.std(axis=0), fit.index["se"], rtol=0.2)
