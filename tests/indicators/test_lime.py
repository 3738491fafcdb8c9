import math

import numpy as np
import pandas as pd
import pytest

from bayes_cmo import biology
from bayes_cmo.indicators import LIME
from bayes_cmo.models import term_notes
from reports.speed.newer import lime

LIFE = biology.typical_life_history(0.3, 0.9)
COUNTS = pd.DataFrame({2020: [5, 60, 90, 40, 9], 2024: [9, 70, 80, 30, 4]}, range(50, 100, 10))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "how"), [("lime_simulated", {}), ("lime_snapper", {"theta": math.inf})]
)
def test_it_gives_the_tmb_models_fit_and_its_posterior_holds_that(reference, name, how):
    model, theirs = lime(name, **how)
    ours = model.maximum_likelihood()
    assert ours.negative_log_likelihood == pytest.approx(theirs["marginal_nll"], abs=1e-3)
    np.testing.assert_allclose(ours.trajectory["SPR"], theirs["SPR"], atol=0.002)
    assert ours.estimates["recruitment_sd"] == pytest.approx(theirs["sigmaR"], abs=0.002)
    fit = model.fit(seed=1)
    low, high = fit.idata["posterior"]["SPR"].quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
    assert ((low < theirs["SPR"]) & (theirs["SPR"] < high)).all()
    assert fit.warnings == ()
    assert fit.summary().loc["SPR", "q50"].between(low, high).all()
    assert fit.evidence().year == model.lengths.columns[-1]


@pytest.mark.slow
def test_one_narrow_sample_cannot_tell_fishing_from_selectivity():
    fit = LIME(pd.Series([4, 30, 70, 50, 10], range(62, 92, 6), name=2020), LIFE).fit(600, seed=1)
    assert list(fit.summary().loc["F"].index) == [2020]
    assert any("F and selectivity cannot be told apart" in text for text in fit.warnings)
    broad = pd.Series([5, 40, 150, 210, 170, 120, 70, 35, 12, 3], range(35, 101, 7), name=2020)
    assert "selectivity" not in {own.code for own in LIME(broad, LIFE).fit(600, seed=1).findings}


@pytest.mark.parametrize(
    ("counts", "said"),
    [
        (COUNTS / COUNTS.sum(), "add up to 1, so they look like proportions"),
        (100 * COUNTS / COUNTS.sum(), "add up to 100, so they look like proportions"),
        (COUNTS // 10, "samples are small: 37 fish in all, and under 30 in 2020, 2024"),
        (COUNTS.set_axis(COUNTS.index + 45), "over 1.25 times L_inf"),
        (COUNTS, None),
    ],
)
def test_it_says_what_is_wrong_with_a_sample(counts, said):
    notes = [note.message for note in term_notes(LIME(counts, LIFE)._problem)]
    assert [said in text for text in notes] == [True] * (said is not None)


def test_the_prior_on_f_is_a_walk_that_stays_positive():
    model, rng = LIME(COUNTS, LIFE), np.random.default_rng(1)
    ours = model._prior(4000, rng).by_year["F"]
    first = model.priors["first_F"].sample(40_000, seed=rng)
    walks = np.cumsum([first, *rng.normal(0, 0.2, (4, 40_000))], axis=0)
    kept = walks[:, ((walks > 0) & (walks < 5)).all(axis=0)]
    np.testing.assert_allclose(np.median(ours, axis=1), np.median(kept, axis=1), rtol=0.07)
