"""A folder of results holds one whole run, and no run harms a file of the user's."""

import contextlib
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import cli
from bayes_cmo.assessment import _batch
from bayes_cmo.cli import _run

QUICK = ["--methods", "ocom", "--draws", "100", "--workers", "1"]


def assess(*arguments):
    cli.main(["assess", *map(str, arguments), *QUICK])


def content(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(autouse=True)
def project(stock, tmp_path, monkeypatch):
    """The user's working folder, with a file of one stock and a file of two."""
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rows = stock.to_frame()[["catch"]]
    rows.to_csv("hake.csv")
    pd.concat([rows.assign(stock=name) for name in ("cod", "ling")]).to_csv("region.csv")


@pytest.mark.parametrize("file", ["hake.csv", "region.csv"])
def test_the_users_files_in_the_folder_are_neither_results_nor_replaced(file):
    Path("input").mkdir()
    Path("input/survey.xlsx").write_text("the only copy")
    Path(file).rename("data.csv")
    own = content(".")
    assess("data.csv", "--out", ".")
    assess("data.csv", "--out", ".", "--overwrite", "--seed", 1)
    assert own.items() < content(".").items()


@pytest.mark.parametrize(("file", "name"), [("hake", "summary"), ("region", "stocks")])
@pytest.mark.parametrize("how", [[], ["--overwrite"]])
def test_results_never_replace_the_file_that_they_are_from(file, name, how, capsys):
    Path(f"{file}.csv").rename(f"{name}.csv")
    own = content(".")
    with pytest.raises(SystemExit, match="2"):
        assess(f"{name}.csv", "--out", ".", *how)
    assert f"{name}.csv is read by this run" in capsys.readouterr().err
    assert content(".") == own


def test_a_batch_asks_before_it_replaces_a_table_called_stocks(stock):
    Path("stocks.csv").write_text("my own list")
    with pytest.raises(bc.InputError, match=r"holds results \(stocks.csv\).*overwrite=True"):
        bc.assess_many({"cod": stock}, ".", methods=["ocom"], workers=1)


def test_the_users_own_settings_outlive_the_run_that_they_describe():
    Path("settings.toml").write_text(text := 'file = "hake.csv"\nm = 0.2  # from tagging\n')
    assess("--config", "settings.toml", "--out", ".", "--overwrite")
    assert Path("settings.toml").read_text() == text
    assess("--config", "settings-as-run.toml", "--out", "again")
    assert content("again")["summary.csv"] == content(".")["summary.csv"]


def test_only_unchanged_copies_of_an_earlier_runs_files_are_removed():
    Path("m.csv").write_text("stock,M\nhake,0.2\n")
    assess("hake.csv", "--settings", "m.csv", "--out", "out")
    (edited,) = Path("out").rglob("m.csv")
    edited.write_text("stock,M\nhake,0.3\n")
    Path("out/input-copies/notes.txt").write_text("mine")
    assess("--out", "out", "--overwrite")
    left = {path.name for path in Path("out/input-copies").rglob("*")}
    assert left == {"notes.txt", "m.csv", edited.parent.name}


def test_a_folder_of_results_runs_again_wherever_it_is_sent(tmp_path):
    assess("hake.csv", "--out", "mine")
    Path("hake.csv").unlink()
    sent = Path("mine").rename(tmp_path / "theirs")
    assess("--config", sent / "settings.toml", "--out", "again")
    assert str(tmp_path) not in (sent / "settings.toml").read_text()
    assert content("again")["summary.csv"] == content(sent)["summary.csv"]
    assess("--config", sent / "settings.toml", "--out", sent, "--overwrite")
    (copy,) = sent.rglob("hake.csv")
    copy.write_text(copy.read_text() + "2025,700\n")
    with pytest.warns(bc.AssessmentWarning, match="has changed since"):
        _run.run(_run.Settings(), _run.Output(out=Path("third")), config=sent / "settings.toml")


def test_the_copy_is_of_the_file_as_it_was_read(monkeypatch):
    before, fit = Path("hake.csv").read_bytes(), _run.assess_with

    def edited_meanwhile(*arguments, **keywords):
        Path("hake.csv").write_text("next year's")
        return fit(*arguments, **keywords)

    monkeypatch.setattr(_run, "assess_with", edited_meanwhile)
    assess("hake.csv", "--out", "out")
    assert [copy.read_bytes() for copy in Path("out").rglob("hake.csv")] == [before]


@contextlib.contextmanager
def held_open(file, steps=("open", "rename", "replace")):
    """Act as Windows does while another program has `file` open."""

    def refusing(real):
        def step(path, *arguments, **keywords):
            if Path(file) in (path, *arguments):
                raise PermissionError(13, "It is being used by another process")
            return real(path, *arguments, **keywords)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for name in steps:
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        yield


@pytest.mark.parametrize(
    ("file", "locked"),
    [("hake", "summary.csv"), ("region", "stocks.csv"), ("region", "stocks/ling/summary.csv")],
)
def test_a_file_that_is_open_elsewhere_stops_the_run_before_it_fits(file, locked, capsys):
    assess(f"{file}.csv", "--out", "out")
    before, _ = content("out"), capsys.readouterr()
    with held_open(f"out/{locked}"), pytest.raises(SystemExit, match="2"):
        assess(f"{file}.csv", "--out", "out", "--overwrite", "--seed", 1)
    said = capsys.readouterr()
    assert f"{Path(locked)} cannot be replaced. Close any program" in said.err
    assert (said.out, content("out")) == ("", before)


def test_a_file_opened_during_the_run_leaves_the_folder_as_it_was(capsys):
    assess("hake.csv", "--out", "out")
    before = content("out")
    with held_open("out/summary.csv", ["rename", "replace"]), pytest.raises(SystemExit, match="2"):
        assess("hake.csv", "--out", "out", "--overwrite", "--seed", 1)
    assert content("out") == before
    assert {path.name for path in Path("out").iterdir()} == {n.split("/")[0] for n in before}
    new = content(capsys.readouterr().err.split("The new files are in ")[1].rstrip(".\n"))
    assert new.keys() == before.keys()
    assert new["summary.csv"] != before["summary.csv"]


@pytest.mark.parametrize("finished", [0, 1])
def test_an_interrupted_batch_is_not_mixed_with_the_one_that_it_replaces(finished, monkeypatch):
    assess("region.csv", "--out", "out")
    before, one = content("out"), _batch._one
    Path("other.csv").write_text(Path("region.csv").read_text().replace("cod", "bream"))

    def interrupted(stock, *rest):
        if stock.name == ("bream", "ling")[finished]:
            raise KeyboardInterrupt
        return one(stock, *rest)

    monkeypatch.setattr(_batch, "_one", interrupted)
    with pytest.raises(SystemExit):
        assess("other.csv", "--out", "out", "--overwrite")
    now = content("out")
    pages = {name for name in now if name.endswith(".html")}
    if finished:
        assert pages == {"stocks/bream/report.html"}
        assert b"other.csv" in now["settings.toml"]
        assert not {"summary.csv", "stocks.csv"} & now.keys()
    else:
        assert pages == {"index.html", "stocks/cod/report.html", "stocks/ling/report.html"}
        assert now["settings.toml"] == before["settings.toml"]


def test_what_another_kind_of_run_left_is_named_and_kept():
    assess("region.csv", "--out", "out")
    found = bc.assess(bc.read_stock("hake.csv"), methods=["ocom"], draws=100)
    with pytest.warns(bc.AssessmentWarning, match="leaves design.json, settings.toml in out"):
        found.save("out", overwrite=True)
    assert "stocks/cod/report.html" in content("out")
