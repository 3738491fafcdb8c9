import re
from unittest import mock

import arviz as az
import numpy as np
import pandas as pd
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import cli

HOSTILE = ["../../up", "=1+1", "<script>$x^$</script>", "Cod", "cod"]


def assess(*arguments):
    cli.main(["assess", *map(str, arguments)])


@pytest.fixture
def catch_only(stock, tmp_path):
    stock.to_frame()[["catch"]].to_csv(tmp_path / "hake.csv")
    return tmp_path / "hake.csv"


def test_with_no_file_it_assesses_the_simulated_stock(tmp_path, capsys):
    assess("--out", tmp_path, "--draws", 1000)
    methods = ["ocom", "ocom-calibrated", "catch-msy", "schaefer", "pella-tomlinson", "state-space"]
    methods += ["calibrated"]
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary) == [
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
    assert summary.groupby("method", sort=False)["kind"].first().to_dict() == dict(
        zip(methods, ["implied prior"] * 3 + ["posterior"] * 3 + ["calibrated"], strict=True)
    ) | {"fishery": "posterior"}
    MSY = summary.query("method == 'state-space' and quantity == 'MSY'").iloc[0]
    assert MSY["q2.5"] < 875 < MSY["q97.5"]
    fits = {name: bc.load(tmp_path / f"{name}.nc") for name in methods}
    r = fits["ocom"].priors["r"]
    assert fits["catch-msy"].priors["r"].support == pytest.approx(r.ppf([0.025, 0.975]))
    for name in methods[3:]:  # the same F_MSY, whatever the shape
        stated = fits[name].quantities("stated_prior")["F_MSY"]
        assert np.median(stated) == pytest.approx(r.median() / 2, rel=0.08), name
    assert "posterior" in az.from_netcdf(tmp_path / "state-space.nc").children
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "not a real stock" in page
    assert "not a real stock" in capsys.readouterr().out
    assert page.count("<img") >= 12
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_catch_only_with_no_m_says_so_and_its_settings_repeat_it(catch_only, tmp_path, capsys):
    assess(
        catch_only, "--out", tmp_path / "a", "--draws", 500, "--seed", 3, "--final-b-k", 0.3, 0.5
    )
    assert "wide prior" in capsys.readouterr().out
    assert {p.stem for p in (tmp_path / "a").glob("*.nc")} == {
        "calibrated",
        "catch-msy",
        "fishery",
        "ocom",
    }
    summary = pd.read_csv(tmp_path / "a/summary.csv")
    assert set(summary.query("kind == 'posterior'")["method"]) == {"fishery"}
    assess("--config", tmp_path / "a/settings.toml", "--out", tmp_path / "b")
    assert (tmp_path / "a/summary.csv").read_text() == (tmp_path / "b/summary.csv").read_text()
    with pytest.raises(SystemExit):
        assess(catch_only, "--out", tmp_path / "a")
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--m", "-1"], "M must be above 0"),
        (["--resilience", "x"], "very low"),
        (["--final-b-k", "0.6", "0.2"], "impossible"),
        (["--index", "absent.csv"], "no file absent.csv"),
        (["--columns", "catch=Other"], "no column 'Other'"),
    ],
)
def test_bad_input_gives_a_message_and_writes_nothing(
    catch_only, tmp_path, capsys, arguments, cause
):
    with pytest.raises(SystemExit, match="2"):
        assess(catch_only, "--out", tmp_path / "out", *arguments)
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_many_stocks_keep_their_names_as_text_and_resume(stock, tmp_path, capsys):
    rows = stock.to_frame()[["catch"]].reset_index()
    pd.concat(
        [*(rows.assign(stock=name) for name in HOSTILE), rows.assign(stock="broken", catch=-1)]
    ).to_csv(tmp_path / "region.csv", index=False)
    pd.DataFrame({"stock": HOSTILE, "M": [0.1, 0.2, 0.3, 0.4, -1]}).to_csv(
        tmp_path / "m.csv", index=False
    )
    out = tmp_path / "deep/out"
    command = [
        tmp_path / "region.csv",
        "--settings",
        tmp_path / "m.csv",
        "--out",
        out,
        "--methods",
        "ocom",
        "--workers",
        1,
    ]
    assess(*command, "--draws", 500)
    assert "Assessed 4 of 6" in capsys.readouterr().out
    r = pd.read_csv(out / "summary.csv").query("quantity == 'r'").set_index("stock")["mean"]
    assert r.to_dict() == pytest.approx(
        {"../../up": 0.172, "'=1+1": 0.344, HOSTILE[2]: 0.516, "Cod": 0.688}, rel=0.07
    )
    assert pd.read_csv(out / "stocks.csv").dropna(subset="error")["stock"].tolist() == [
        "cod",
        "broken",
    ]
    reports = sorted(tmp_path.rglob("report.html"))
    assert [report.parents[1] for report in reports] == [out / "stocks"] * 4
    assert not any("<script>$" in page.read_text("utf-8") for page in out.rglob("*.html"))

    reports[0].unlink()
    before = reports[1].stat().st_mtime_ns
    assess(*command, "--draws", 500)
    assert (reports[0].exists(), reports[1].stat().st_mtime_ns) == (True, before)
    with pytest.raises(SystemExit):
        assess(*command, "--draws", 600)
    assert "different design" in capsys.readouterr().err


def test_a_method_that_fails_is_reported_and_the_rest_go_on(stock):
    with pytest.warns(bc.AssessmentWarning, match="catch-msy: It failed"):
        found = bc.assess(
            stock, final_b_k=(0.4, 0.4), methods=["ocom", "catch-msy"], progress=False
        )
    assert (list(found.fits), found.preferred) == (["ocom"], "ocom")
    assert "not a posterior" in found.describe()
    assert "the data cannot tell" in found._repr_html_()


def test_check_shows_what_was_read_and_fits_nothing(capsys):
    with mock.patch("bayes_cmo.cli._run.assess_one", side_effect=AssertionError):
        cli.main(["check", str(plain.FIXTURES / "cases/quarterly.csv")])
    shown = capsys.readouterr().out
    assert all(str(year) in shown for year in range(2001, 2021))
    assert "Note: " in shown


def test_an_error_gives_advice_in_the_syntax_of_where_the_user_is(tmp_path, capsys):
    (file := tmp_path / "odd.csv").write_text("year,this,that\n2001,1,2\n2002,3,4\n2003,5,6\n")
    with pytest.raises(bc.InputError, match="columns=") as raised:
        bc.read_stock(file)
    with pytest.raises(SystemExit, match="2"):
        cli.main(["check", str(file)])
    said = capsys.readouterr().err
    assert "--columns catch=" in said
    assert "columns=" not in said
    assert "--columns" not in str(raised.value)


@pytest.mark.slow
def test_a_worker_gives_its_advice_in_that_syntax_too(stock, tmp_path):
    rows = stock.to_frame().reset_index()
    late = pd.concat([rows, pd.DataFrame({"year": [2025], "cpue": [1.0]})]).assign(time_cpue=0.5)
    pd.concat([late.assign(stock=name) for name in "ab"]).to_csv(file := tmp_path / "late.csv")
    how = ["--methods", "schaefer", "--draws", 200, "--no-reports", "--workers", 2]
    assess(file, "--out", tmp_path / "out", *how)
    said = pd.read_csv(tmp_path / "out/stocks.csv")["warnings"]
    assert said.str.contains("Give it with --interim-catch.", regex=False).tolist() == [True] * 2
    said = bc.assess_many(bc.read_stocks(file), methods=["schaefer"], draws=200, workers=2)[1]
    assert said["warnings"].str.contains("with interim_catch=").tolist() == [True] * 2


def test_a_header_in_advice_is_quoted_for_the_shell(tmp_path, capsys):
    (file := tmp_path / "two.csv").write_text("year,catch(t),catch_rec\n2001,5,1\n2002,6,2\n")
    with pytest.raises(SystemExit, match="2"):
        cli.main(["check", str(file)])
    assert '--columns "catch=catch(t)"' in capsys.readouterr().err


def test_initial_b_k_and_the_engine_come_from_the_command_line(tmp_path):
    how = ["--methods", "schaefer", "--initial-b-k", 0.7, 1, "--engine", "nuts", "--draws", 1000]
    assess("--out", tmp_path, *how)
    fit = bc.load(tmp_path / "schaefer.nc")
    assert (fit.priors["initial_b_k"].support, fit.options["engine"]) == ((0.7, 1), "nuts")


@pytest.mark.parametrize("kind", ["closed", "three years", "two indices, one late", "flat"])
def test_an_awkward_stock_gets_a_whole_report(stock, tmp_path, kind):
    late = pd.Series([1, 1.2, 0.9, 1.1], pd.Index(range(2022, 2026), name="year"))
    own = {
        "closed": lambda: stock.replace(catch=stock.catch * (stock.year < 2022)),
        "three years": lambda: stock.select(first_year=2022),
        "two indices, one late": lambda: stock.replace(
            index=pd.DataFrame({"cpue": stock.index["cpue"], "late": late}), index_time=0.5
        ),
        "flat": lambda: bc.Stock(range(2000, 2015), [100] * 15, [1] * 15),
    }[kind]()
    found = bc.assess(own, methods=["calibrated", "schaefer", "ocom"], draws=400, progress=False)
    found.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"Advice for {own.year[-1] + 1}" in page
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]*"', "", page))
