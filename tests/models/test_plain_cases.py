"""Cases whose right answer any assessor knows, put to both of the methods that may lead."""

import numpy as np
import pytest

import bayes_cmo as bc

YEARS, INFO = np.arange(1990, 2020), {"M": 0.2}
NOISE = np.random.default_rng(0).lognormal(0, 0.05, (3, 30))
CATCH = 400 * NOISE[0]
TWO = {"falls": np.geomspace(1, 0.2, 30) * NOISE[1], "doubles": np.geomspace(1, 2, 30) * NOISE[2]}
pytestmark = pytest.mark.parametrize("model", [bc.FisheryModel, bc.Calibrated])


def fitted(model, index=None, se=None, years=30, catch=CATCH, **settings):
    stock = bc.Stock(YEARS[:years], catch[:years], index, se, info=INFO)
    return model(stock, **settings).fit(2000, seed=1)


def median(fit, name="b_bmsy"):
    return np.median(fit.quantities()[name])


def test_the_precise_index_is_followed(model):
    low, high = (
        median(fitted(model, TWO, {n: np.full(30, se) for n, se in zip(TWO, ses, strict=True)}))
        for ses in ((0.08, 0.9), (0.9, 0.08))
    )
    alone = [median(fitted(model, index)) for index in TWO.values()]
    assert low < 1 < high
    assert low < np.sqrt(np.prod(alone)) < high
    assert [low, high] == pytest.approx(alone, rel=0.3)


def test_indices_that_conflict_are_both_named(model):
    assert "'doubles' and 'falls' conflict" in " ".join(fitted(model, TWO).warnings)
    agreeing = {"a": TWO["falls"], "b": np.geomspace(5, 1.1, 30) * NOISE[2]}
    assert not fitted(model, agreeing).warnings


def test_a_short_collapse_is_seen_with_no_jump_at_ten_years(model):
    found = {n: median(fitted(model, np.geomspace(1, 0.1, n), years=n)) for n in (8, 9, 10, 11)}
    assert found[8] < 0.6 * median(fitted(model, NOISE[1, :8], years=8))
    assert found[9] == pytest.approx(found[10], rel=0.25)


def test_a_larger_survey_never_makes_status_worse(model):
    fits = [
        fitted(model, evidence=bc.evidence.Biomass(2019, size, 0.2))
        for size in (3_000, 10_000, 30_000, 100_000, 300_000)
    ]
    status, pressure = (np.array([median(f, n) for f in fits]) for n in ("b_bmsy", "f_fmsy"))
    assert (status[1:] > 0.95 * status[:-1]).all()  # the 5% is for Monte Carlo error
    assert (np.diff(pressure) < 0).all()
    assert status[2:].min() > 1.4
    assert pressure[2] < 0.6
    assert pressure[4] < 0.15
    stock, method = fits[-1].stock, fits[-1].method
    survey = bc.evidence.Biomass(2019, 300_000, 0.2)
    advice = bc.assess(stock, methods=[method], evidence=survey, progress=False).advice
    assert advice.catch >= stock.catch[-3:].min()


def test_a_fall_of_98_percent_has_a_possible_history(model):
    fit = fitted(model, np.geomspace(1, 0.02, 30))
    assert np.median(fit.samples("b_k"), axis=0).max() < 2
    assert median(fit) < 0.5 * median(fitted(model, NOISE[1]))


def test_what_is_given_twice_warns(model):
    survey = bc.evidence.Biomass(2019, 3000, 0.3)
    assert "counts more than once" in " ".join(fitted(model, evidence=[survey, survey]).warnings)
    copies = {"a": TWO["falls"], "b": 1000 * TWO["falls"]}
    assert "'a' and 'b' are the same series" in " ".join(fitted(model, copies).warnings)


def test_catches_that_followed_advice_are_no_evidence(model):
    kept, cut = (
        fitted(model, catch=CATCH * np.where(YEARS >= 2012, share, 1), managed_since=2012)
        for share in (1, 0.1)
    )
    assert median(cut, "MSY") == pytest.approx(median(kept, "MSY"), rel=0.1)
    assert median(cut) > median(kept)


def test_evidence_of_light_fishing_counts(model):
    light = bc.evidence.Pressure(2019, 0.1, 0.2)
    assert median(fitted(model, evidence=light), "f_fmsy") < 0.6 * median(fitted(model), "f_fmsy")
