import json
import math

import numpy as np
import pandas as pd
import plain_ages
import pytest

import bayes_cmo as bc
from bayes_cmo import priors


@pytest.fixture(scope="module")
def cowcod(data):
    return bc.datasets.load("cowcod")


@pytest.fixture(scope="module")
def fit(cowcod):
    M = priors.LogNormal(math.exp(-2.9), 0.4)
    return bc.DBSRA(cowcod, M=M, maturity_age=11, K_range=(100, 15_000)).fit(20_000, seed=1)


def test_each_of_fishmethods_draws_is_kept_or_dropped_alike_and_has_its_k(cowcod, reference):
    from bayes_cmo.engines import Drawn
    from bayes_cmo.models import problem_of

    theirs = pd.read_csv(reference / "dbsra_cowcod_draws.csv")
    problem, s = problem_of(bc.DBSRA(cowcod, M=0.05, maturity_age=11)), Drawn(len(theirs), None)
    s.sample.values.update(
        M=theirs.M.values, F_MSY_M=theirs.FmsyM.values, bmsy_k=theirs.BmsyK.values
    )
    problem.begin(s)
    s.K, s.b_k, _ = problem.size.reach(s, theirs.BtK.to_numpy())
    problem.weigh(s)
    kept = theirs["ll"] == 1
    assert (np.isfinite(s.total) == kept).mean() > 0.99
    np.testing.assert_allclose(s.K[kept], theirs.K[kept], rtol=1e-3)
    np.testing.assert_allclose(s.sample.values["OFL"][kept], theirs.OFLT1[kept], rtol=1e-3)


def test_the_share_accepted_and_the_shift_in_m_are_fishmethods(fit, reference):
    theirs = json.loads((reference / "dbsra_cowcod.json").read_text())
    share, error = theirs["share_accepted"], math.sqrt(1 / 5000 + 1 / 20_000)
    assert 1 - fit.details["dropped"] / 20_000 == pytest.approx(
        share, abs=3 * error * math.sqrt(share * (1 - share))
    )
    M = fit.samples("M")
    assert M.mean() == pytest.approx(theirs["mean_M_accepted"], abs=3 * error * M.std())
    assert bc.diagnostics.prior_influence(fit).loc["M", "catch_shift"] < -0.05
    for ours, name in (("K", "K"), ("MSY", "MSY"), ("OFL", "OFLT1")):
        assert np.median(fit.samples(ours)) == pytest.approx(
            theirs["q025_50_975"][name][1], rel=0.02
        )


@pytest.mark.parametrize("bmsy_k", [0.25, 0.4, 0.6])
def test_it_and_its_projection_follow_the_plain_version(stock, bmsy_k):
    how = {"M": 0.1, "F_MSY_M": 0.8, "bmsy_k": bmsy_k, "final_b_k": 0.08, "maturity_age": 3}
    found = bc.DBSRA(stock, **how).fit(2, seed=1)
    wanted = plain_ages.dbsra(
        found.samples("K")[0], 0.1, 0.8, bmsy_k, 3, [*stock.catch, *[100] * 9]
    )
    np.testing.assert_allclose(found.samples("biomass")[0], wanted[:-9], rtol=1e-7)
    assert wanted[-10] / wanted[0] == pytest.approx(0.08)
    np.testing.assert_allclose(
        bc.advice.project(found, catch=100, years=9).draws["biomass"][0], wanted[-10:], rtol=1e-7
    )
    assert (bc.advice.project(found, catch=1e5, years=9).draws["biomass"][0, 1:] == 0).all()


def test_foxs_shape_is_no_singularity(stock):
    how = {"M": 0.1, "F_MSY_M": 0.8, "final_b_k": 0.4, "maturity_age": 3}
    K = [
        bc.DBSRA(stock, bmsy_k=1 / math.e + d, **how).fit(1, seed=1).samples("K")[0]
        for d in (-1e-4, 0, 1e-4)
    ]
    assert K[1] == pytest.approx((K[0] + K[2]) / 2, rel=1e-6)


def test_it_says_what_is_assumed_takes_evidence_and_is_saved(stock, tmp_path):
    model = bc.DBSRA(stock, maturity_age=3)
    assumed = model.fit(500, seed=1)
    assert (assumed.kind, assumed.final_year) == ("implied prior", stock.year[-1] + 1)
    assert "the status is that assumption" in assumed.warnings[0]
    told = model.replace(evidence=bc.evidence.BK(2024, 0.25, 0.1)).fit(500, seed=1)
    assert told.kind == "posterior"
    assert np.median(told.quantities()["b_k"]) == pytest.approx(0.26, abs=0.02)
    assumed.save(tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").model.fit(**assumed.options) == assumed
    assert not bc.diagnostics.retrospective(assumed, peels=1)["failed"].any()
    with pytest.raises(bc.InputError, match="needs M"):
        bc.DBSRA(stock.replace(info={}), maturity_age=3)
