"""The command's options, and what it writes for spreadsheets."""

import csv
import tomllib

import pytest

import bayes_cmo as bc
from bayes_cmo import cli

QUICK = ["--draws", "100", "--no-save-fits"]


@pytest.fixture
def file(stock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stock.to_frame()[["catch"]].to_csv("x.csv")
    return "x.csv"


def test_a_flag_beats_a_config_files_other_way_to_say_it_and_swallows_no_file(file, tmp_path):
    (tmp_path / "run.toml").write_text("m = 0.9\n")
    options = "--config run.toml --resilience low --out out --methods ocom"
    cli.main(["assess", *QUICK, *options.split(), file])
    ran = tomllib.loads((tmp_path / "out/settings.toml").read_text())
    assert (ran["resilience"], ran["methods"], "m" in ran) == ("low", ["ocom"], False)
    assert ran["file"].endswith(file)
    assert "low resilience" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "command", ["assess --seed", "assess --peels", "study blue-shark --replicates"]
)
def test_a_fraction_is_not_rounded_to_a_whole_number(file, command, capsys):
    with pytest.raises(SystemExit):
        cli.main([*command.split(), "1.7", "--out", "out"])
    assert "must be a whole number, not 1.7" in " ".join(
        capsys.readouterr().err.replace("│", "").split()
    )


def test_headers_stay_text_and_accents_get_a_byte_order_mark(stock, tmp_path):
    named = stock.replace(index={"=1+1": stock.index["cpue"], "Año": stock.index["cpue"] ** 2})
    bc.assess(named, methods=["ocom"], draws=100, progress=False).save(tmp_path, fits=False)
    content = (tmp_path / "data-as-read.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbf")
    assert next(csv.reader(content.decode("utf-8-sig").splitlines())) == [
        "year",
        "catch",
        "'=1+1",
        "Año",
    ]
    assert (tmp_path / "summary.csv").read_bytes().startswith(b"stock,")
