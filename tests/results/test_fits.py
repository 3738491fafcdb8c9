"""What holds for every model and fit."""

import pickle
import subprocess
import sys

import h5py
import numpy as np
import plain
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_cmo as bc
from bayes_cmo import evidence, priors

MODELS = {
    "ocom": (bc.OCOM, {}, {}),
    "ocom with cpue": (bc.OCOM, {"cpue_weight": 1}, {}),
    "catch-msy": (bc.CatchMSY, {"variant": "haddon", "interim_b_k": {2005: (0.1, 0.8)}}, {}),
    "pella-tomlinson": (bc.ProductionModel, {"shape": "pella-tomlinson"}, {"engine": "integrate"}),
}
each_model = pytest.mark.parametrize(("kind", "chosen", "options"), MODELS.values(), ids=MODELS)


@each_model
@settings(max_examples=3)
@given(seed=st.integers(0, 1000))
def test_kilograms_scale_K_and_msy_and_nothing_else(stock, kind, chosen, options, seed):
    one, other = (
        kind(s, **chosen).fit(400, seed=seed, **options).summary()
        for s in (stock, stock.replace(catch=stock.catch * 1000))
    )
    scale = [
        1000 if n in ("K", "MSY", "B_MSY", "biomass") else 0.001 if n == "q[cpue]" else 1
        for n in one.index
    ]
    np.testing.assert_allclose(other["q50"], one["q50"] * scale, rtol=1e-5)


@settings(max_examples=3)
@given(factor=st.floats(1e-9, 1e9))
def test_the_unit_of_the_index_changes_only_q(stock, schaefer, posterior, factor):
    other = (
        schaefer.replace(stock.replace(index=stock.index * factor))
        .fit(**posterior.options)
        .summary()
    )
    scale = np.where(other.index == "q[cpue]", factor, 1)
    np.testing.assert_allclose(other["q50"], posterior.summary()["q50"] * scale, rtol=1e-6)


@each_model
def test_a_fit_loads_equal_and_its_recorded_seed_repeats_it(stock, tmp_path, kind, chosen, options):
    named = stock.replace(name="é $1 <b>", index={"a/b": stock.index["cpue"]}, index_se=0.1)
    fit = kind(named, **chosen).fit(300, **options)
    fit.save(tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert loaded == fit
    assert (loaded.stock.info, loaded.stock.notes) == (named.info, named.notes)
    assert loaded.model.fit(**loaded.options) == fit
    assert loaded.model.fit(**{**loaded.options, "seed": fit.seed + 1}) != fit
    assert repr(loaded.model) == repr(kind(named, **chosen))
    for shown in (fit, fit.model, named):
        assert "&lt;b&gt;" in shown._repr_html_()


@pytest.mark.parametrize("name", ["posterior", "catch-msy"])
def test_format_1_loads_whole(name):
    path = plain.FIXTURES / f"format-1-{name}.nc"
    fit = bc.load(path)
    with xr.open_datatree(path, engine="h5netcdf") as raw:
        assert raw.attrs["bayes_cmo_format"] == 1
        for group in set(raw.children) - {"bayes_cmo"}:
            assert fit.idata[group].to_dataset().equals(raw[group].to_dataset())
    assert (fit.seed, fit.version, fit.stock.name, fit.stock.catch.sum()) == (
        7,
        "0.1.0",
        "fixture",
        490,
    )
    assert "few draws" in " ".join(fit.warnings)
    assert fit.model.priors == fit.priors
    if name == "posterior":
        assert fit.priors["r"] == priors.Mixture(
            [priors.LogNormal(0.3, 0.4).truncate(0, 2), (0.1, 0.5)]
        )
        assert fit.model.settings["evidence"] == (evidence.Biomass(2003, 600, 0.3),)
        assert (len(fit.idata.children), fit.stock.index_se.iloc[-1, 0]) == (8, 0.1)
    else:
        assert set(fit.extras) == {"first_stage", "pairs"}


def test_a_damaged_foreign_or_newer_file_says_so(ocom, tmp_path):
    path = tmp_path / "fit.nc"
    ocom.save(path)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content in (whole[:middle], whole[:middle] + bytes(1000) + whole[middle + 1000 :], b"text"):
        path.write_bytes(content)
        with pytest.raises(bc.InputError, match="damaged"):
            bc.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["bayes_cmo_format"] = 99
    with pytest.raises(bc.InputError, match="Upgrade"):
        bc.load(path)
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(bc.InputError, match="not a fit"):
        bc.load(tmp_path / "other.nc")


def test_compare_gives_status_in_the_last_catch_year(catch_msy, posterior):
    table = bc.compare({"A": catch_msy, "B": posterior})
    assert list(table) == [
        "stock",
        "method",
        "kind",
        "quantity",
        "mean",
        "q2.5",
        "q25",
        "q50",
        "q75",
        "q97.5",
    ]
    row = table.set_index(["method", "quantity"]).loc["A", "f_fmsy"]
    draws = catch_msy.draws.sel(year=2024)
    expected = catch_msy.stock.catch[-1] / draws["biomass"] / (draws["r"] / 2)
    assert (row["kind"], row["q25"]) == (
        "implied prior",
        pytest.approx(np.quantile(expected, 0.25)),
    )


@pytest.mark.parametrize(
    ("kind", "chosen", "cause"),
    [
        (bc.OCOM, {"r": (-1, 0.5)}, "prior on r is impossible"),
        (bc.OCOM, {"final_b_k": (0.7, 0.3)}, "prior on final_b_k is impossible"),
        (bc.OCOM, {"final_b_k": (1.1, 1.5)}, "final_b_k must be above 0 and at most 1"),
        (bc.OCOM, {"final_b_k": 1.0}, "no viable draw.*No K from"),
        (bc.OCOM, {"final_year": 2040}, "final_year must be at most"),
        (bc.OCOM, {"r": 0.3, "resilience": "low"}, "either r or resilience"),
        (bc.OCOM, {"evidence": [evidence.BK(1900, 0.5, 0.1)]}, "outside 1985 to 2025"),
        (bc.CatchMSY, {"K": (10, 100)}, "no viable draw.*exhaust every stock"),
        (bc.CatchMSY, {"K": (1e6, 1e7), "resilience": "high"}, "no viable draw.*Widen"),
        (bc.CatchMSY, {"variant": "other"}, "martell-froese"),
        (bc.ProductionModel, {"K": (10, 100)}, "no viable draw.*exhaust every stock"),
        (bc.ProductionModel, {"K": 0}, "prior on K is impossible"),
        (bc.ProductionModel, {"shape": "fox", "p": 0.5}, "fixes p"),
        (bc.ProductionModel, {"process_sd": 0.1}, "process_error=True"),
        (bc.ProductionModel, {"q": {"survey": 1}}, "prior for survey"),
    ],
)
def test_impossible_models_name_the_cause(stock, kind, chosen, cause):
    with pytest.raises(ValueError, match=cause):
        kind(stock, **chosen).fit(seed=0)


def test_too_many_draws_are_refused_at_once(schaefer):
    with pytest.raises(bc.InputError, match="draws must be at most"):
        schaefer.fit(10**9)


def test_yearly_quantities_are_the_same_however_they_are_read(stock):
    catch = np.where(np.arange(len(stock.year)) == 3, 0, stock.catch)
    fit = bc.OCOM(stock.replace(catch=catch)).fit(2000, seed=1)
    fit.summary()
    size = len(pickle.dumps(fit))
    draws, year = fit.draws, int(stock.year[5])
    B = draws.b_k.to_numpy() * draws.K.to_numpy()[..., None]
    with np.errstate(divide="ignore"):
        F = np.append(catch, np.nan) / B
    expected = {
        "biomass": B,
        "b_bmsy": B / draws.B_MSY.to_numpy()[..., None],
        "f_fmsy": F / draws.F_MSY.to_numpy()[..., None],
    }
    assert size < 2 * B.nbytes, "a summary should not fill in the other three"
    for name, values in expected.items():
        np.testing.assert_allclose(draws[name].sel(year=year), values[..., 5])
        np.testing.assert_allclose(draws[name].isel(draw=[7, 2]), values[:, [7, 2]])
        np.testing.assert_allclose(pickle.loads(pickle.dumps(fit)).draws[name], values)
        np.testing.assert_allclose(draws[name], values)
        assert np.shares_memory(fit.draws[name].to_numpy(), draws[name].to_numpy())


def test_nothing_but_nuts_loads_pymc():
    program = """
import sys, contextlib
import bayes_cmo as bc, bayes_cmo.cli
with contextlib.suppress(SystemExit):
    bayes_cmo.cli.main(["--help"])
stock = bc.datasets.load("simulated")
bc.OCOM(stock).fit(100), bc.CatchMSY(stock).fit(100)
bc.ProductionModel(stock).fit(100, engine="integrate")
print({"pymc", "pytensor", "nutpie", "matplotlib", "sklearn"} & set(sys.modules))
"""
    output = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert output.endswith("set()\n")


def test_our_writer_and_xarrays_make_the_same_file(posterior, catch_msy, tmp_path, monkeypatch):
    for fit in (posterior, catch_msy):
        fit.save(tmp_path / "ours.nc")
        with monkeypatch.context() as patch:
            patch.setattr("bayes_cmo.results._netcdf._plain", lambda _: False)
            fit.save(tmp_path / "theirs.nc")
        ours, theirs = (xr.load_datatree(tmp_path / f"{name}.nc") for name in ("ours", "theirs"))
        assert ours.identical(theirs)
        assert (tmp_path / "ours.nc").read_bytes() != (tmp_path / "theirs.nc").read_bytes()


@pytest.mark.parametrize("name", ["calibrated", "state-space"])
def test_format_2_loads_whole(name):
    path = plain.FIXTURES / f"format-2-{name}.nc"
    fit, raw = bc.load(path), xr.load_datatree(path)
    assert raw.attrs["bayes_cmo_format"] == 2
    for group in set(raw.children) - {"bayes_cmo"}:
        for variable, saved in raw[group].variables.items():
            assert fit.idata[group].variables[variable].equals(saved)
    assert fit.draws["biomass"].equals(fit.draws["b_k"] * fit.draws["K"])
    assert (fit.method, fit.seed, fit.stock.index_time.iloc[-1, 0]) == (name, 7, 0.5)
    assert "few-draws" in {finding.code for finding in fit.findings}
    assert fit.model.settings["evidence"] == (evidence.Pressure(2010, 1.2, 0.5),)
    again, saved = dict(fit.model.priors), dict(fit.priors)
    if name == "calibrated":  # these are learned, and the fit keeps those that it was made with
        assert saved["process_autocorrelation"].lower == pytest.approx(0.38776, abs=1e-5)
        for learned in ("sigma[cpue]", "process_sd", "process_autocorrelation"):
            del again[learned], saved[learned]
        with pytest.warns(bc.AssessmentWarning, match="calibration has changed"):
            fit.model.fit(100, seed=1)
    assert again == saved
