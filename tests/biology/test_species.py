import numpy as np
import pytest

import bayes_cmo as bc
from bayes_cmo import biology


def test_cod_has_fishlifes_median_m_and_a_wider_spread(data):
    cod = biology.species("gadus  MORHUA")
    assert round(cod.M.median(), 3) == 0.272
    assert 3 * 0.085 < cod.M.sigma < 0.6
    logs = np.log(cod.sample(4000, seed=0))
    assert logs["M"].std() == pytest.approx(cod.M.sigma, rel=0.05)
    assert (logs["M"] - logs["k"]).std() == pytest.approx(cod.M_k.sigma, rel=0.05)
    assert logs.corr().loc["L_inf", "k"] < -0.2
    assert "Thorson" in cod.credit


def test_an_unlisted_species_falls_back_and_a_misspelt_one_gets_suggestions(data):
    with pytest.warns(bc.AssessmentWarning, match="unknown member of Sebastes"):
        assert biology.species("Sebastes imaginarius").matched == "Sebastes"
    with pytest.warns(bc.AssessmentWarning, match="unknown member of Gadidae"):
        biology.species("Piscis minor", family="Gadidae")
    with pytest.raises(bc.InputError, match="Did you mean Gadus morhua"):
        biology.species("Gadus morhau")


def test_a_name_sets_the_prior_on_r_with_the_right_taxon_unless_m_is_given(data, stock):
    def r(**how):
        found = bc.assess(stock, methods=["ocom"], draws=100, progress=False, **how)
        return found.fits["ocom"].priors["r"]

    shark = biology.species("Prionace glauca")
    assert shark.taxon == "chondrichthyan"
    assert r(species="Prionace glauca").mean() == pytest.approx(0.8 * shark.M.mean(), rel=0.03)
    assert r(species="Prionace glauca", m=0.3) == r(m=0.3, taxon="chondrichthyan")


def test_it_fills_a_life_history(data):
    cod = biology.species("Gadus morhua")
    life = cod.life_history((0.6, 0.9))
    assert (life.steepness, life.M) == pytest.approx((0.75, cod.M.median()))
    assert 0.3 < biology.msy_point(life)["F_MSY"] / life.M < 2


def test_with_no_table_one_stock_stops_and_a_batch_goes_on(stock, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_CMO_DATA", str(tmp_path))
    how = {"methods": ["ocom"], "draws": 100, "progress": False}
    with pytest.raises(bc.InputError, match=r"FishBase\.rda there"):
        bc.assess(stock, species="Gadus morhua", **how)
    named = stock.replace(info={"species": "Gadus morhua"})
    (row,) = bc.assess_many({"cod": named}, workers=1, **how)[1].to_dict("records")
    assert row["error"] == ""
    assert "The species could not be looked up" in row["warnings"]


def test_per_recruit_against_a_plain_sum():
    life = biology.typical_life_history(0.2, 0.7, selection=0.7)
    ages = bc.biology.schedules(life)
    weight, taken, eggs = ages.weight[0], ages.selectivity[0], ages.eggs

    def plain(share):
        alive, spawn, caught = 1.0, 0.0, 0.0
        for age in np.minimum(np.arange(500), len(weight) - 1):
            spawn, caught = (
                spawn + alive * eggs[age],
                caught + alive * share * taken[age] * weight[age],
            )
            alive *= (1 - share * taken[age]) * np.exp(-0.2)
        return np.array([spawn, caught])

    def slope(share):
        return (plain(share + 1e-6) - plain(share))[1] / 1e-6 * (1 - share)

    points = biology.per_recruit_points(life, spr=0.35)["F"]
    assert plain(points["F_SPR"])[0] / plain(0)[0] == pytest.approx(0.35, abs=1e-3)
    assert slope(points["F0.1"]) / slope(0) == pytest.approx(0.1, abs=2e-3)
    assert slope(points["Fmax"]) / slope(0) == pytest.approx(0, abs=2e-3)
    row = biology.per_recruit(life).iloc[200]
    assert row["yield"] == pytest.approx(plain(0.2)[1], rel=1e-3)


@pytest.mark.parametrize("as_facts", [False, True])
def test_with_an_m_the_species_still_gives_the_taxon(data, stock, as_facts):
    own = stock.replace(info={"species": "Squalus acanthias", "M": 0.1} if as_facts else {})
    given = {} if as_facts else {"species": "Squalus acanthias", "m": 0.1}
    found = bc.assess(own, methods=["ocom"], draws=100, progress=False, **given)
    assert found.fits["ocom"].priors["r"].median() == pytest.approx(0.070, abs=0.001)


def test_subspecies_can_be_reached(data):
    assert bc.biology.species("Merluccius gayi gayi").matched == "Merluccius gayi gayi"
    assert bc.biology.species("Gadus morhua Linnaeus, 1758").matched == "Gadus morhua"
    with pytest.raises(bc.InputError, match="Merluccius gayi gayi, Merluccius gayi peruanus"):
        bc.biology.species("Merluccius gayi")
