"""A run resumes only if all that decides its results is the same."""

import importlib
import json
import shutil
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import cli
from bayes_cmo._runtime.fingerprint import fingerprint
from bayes_cmo.assessment import _fitting
from bayes_cmo.learned.status import StatusModel, load_model
from bayes_cmo.simulation import ClosedLoop, Fishery, Procedure

QUICK = {"m": 0.2, "methods": ["calibrated"], "draws": 200, "progress": False}
BATCH = QUICK | {"reports": False, "workers": 1}
SHARE = 0.5


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def loop(rule, out=None, **how):
    design = ClosedLoop(
        [Fishery.preset("groundfish")], [Procedure("mine", rule)], replicates=2, years=3
    )
    return design.run(out, **{"workers": 1, "progress": False} | how)


def share_of(review, share=0.5):
    return share * review.last_advice


def closed_over(share):
    return lambda review: share * review.last_advice


def from_global(review):
    return share_of(review, SHARE)


class Rule:
    def __init__(self, share):
        self.shares = np.array([share])

    def __call__(self, review):
        return self.shares[0] * review.last_advice


@pytest.mark.parametrize(
    "make",
    [
        lambda share: partial(share_of, share=share),
        closed_over,
        Rule,
        lambda share: Rule(share).__call__,
        {0.5: lambda r: 0.5 * r.last_advice, 0.9: lambda r: 0.9 * r.last_advice}.get,
    ],
)
def test_a_rule_with_other_values_in_it_is_refused(tmp_path, make):
    first = loop(make(0.5), tmp_path)
    before = content(tmp_path)
    with pytest.raises(bc.InputError, match="the rule of 'mine' changed"):
        loop(make(0.9), tmp_path)
    assert content(tmp_path) == before
    pd.testing.assert_frame_equal(loop(make(0.5), tmp_path), first)


def test_a_fingerprint_follows_globals_and_helpers_but_not_remarks(monkeypatch):
    first = fingerprint(from_global)
    monkeypatch.setitem(globals(), "SHARE", 0.6)
    second = fingerprint(from_global)
    monkeypatch.setitem(globals(), "share_of", lambda review, share: 0)
    assert len({first, second, fingerprint(from_global)}) == 3
    made = [{}, {}]
    exec("def f(r):\n    'One.'\n    return 2", made[0])
    exec("\n\ndef f(r):\n    'Other words.'\n    # and a comment\n    return 2", made[1])
    assert fingerprint(made[0]["f"]) == fingerprint(made[1]["f"])


def test_each_run_has_its_own_workers_and_leaves_joblibs_alone(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for factor, held in ((1, 10), (20, 30)):
        (tmp_path / "edited_rule.py").write_text(
            f"def rule(review):\n    return {factor} * float(open('held').read())\n"
        )
        (tmp_path / str(held)).mkdir()
        monkeypatch.chdir(tmp_path / str(held))
        Path("held").write_text(str(held))
        module = importlib.reload(importlib.import_module("edited_rule"))
        assert set(loop(module.rule, workers=2)["advice"]) == {factor * held}
    del sys.modules["edited_rule"]
    assert joblib.Parallel(2)(joblib.delayed(abs)(n) for n in (-1, -2)) == [1, 2]


@pytest.mark.parametrize("finished", [0, 1])
def test_an_interrupted_overwrite_never_mixes_two_runs(tmp_path, finished):
    loop(share_of, tmp_path)
    (tmp_path / "performance.csv").write_text("made from the first")
    before, calls = content(tmp_path), iter(range(9))

    def interrupted(review):
        if next(calls) == finished:
            raise KeyboardInterrupt
        return 1.0

    with pytest.raises(KeyboardInterrupt):
        loop(interrupted, tmp_path, overwrite=True)
    if finished:
        assert {path.name for path in content(tmp_path)} == {"design.json", "progress.jsonl"}
        assert "interrupted" in (tmp_path / "design.json").read_text()
    else:
        assert content(tmp_path) == before


@pytest.fixture
def calibration(tmp_path):
    return Path(shutil.copy(plain.FIXTURES / "release-2-calibration.npz", tmp_path / "own.npz"))


def rewrite(path, change):
    model = load_model(path)
    StatusModel(change(dict(model.arrays)), model.about).save(path)


def shifted(arrays):
    return arrays | {"calibrated-index/centre": arrays["calibrated-index/centre"] + 0.01}


def test_another_calibration_in_the_same_file_is_refused(stock, tmp_path, calibration):
    run = partial(bc.assess_many, {"a": stock}, tmp_path / "out", calibration=calibration, **BATCH)
    run()
    bc.assess(stock, calibration=calibration, **QUICK).fits["calibrated"].save(tmp_path / "fit.nc")
    before = content(tmp_path / "out")
    rewrite(calibration, shifted)
    with pytest.raises(bc.InputError, match=r"the calibration file .*own.npz changed"):
        run()
    assert content(tmp_path / "out") == before
    fit = bc.load(tmp_path / "fit.nc")
    assert bc.advice.ices_advice(fit).catch > 0
    with pytest.raises(bc.InputError, match=r"own\.npz has changed since this was fitted"):
        fit.model.fit(**fit.options)
    with pytest.warns(bc.AssessmentWarning, match=r"own\.npz has changed"):
        bc.diagnostics.retrospective(fit, peels=1)


def test_a_calibration_with_a_part_missing_says_which(stock, calibration):
    rewrite(
        calibration,
        lambda arrays: {n: a for n, a in arrays.items() if n != "calibrated-index/spread"},
    )
    with pytest.raises(bc.InputError, match="lacks its part 'calibrated-index/spread'"):
        bc.assess(stock, calibration=calibration, **QUICK)


def test_a_report_credits_the_users_calibration(stock, tmp_path, calibration):
    bc.assess_many({"a": stock}, tmp_path / "out", calibration=calibration, workers=1, **QUICK)
    for page in ("index.html", "stocks/a/report.html"):
        assert "stocks of An invented agency" in (tmp_path / "out" / page).read_text("utf-8")


def test_a_later_version_keeps_the_first_stamp_and_mixes_nothing(
    stock, tmp_path, monkeypatch, capsys
):
    pd.concat(stock.to_frame().assign(stock=name) for name in "ab").to_csv(tmp_path / "two.csv")
    options = "--m 0.2 --methods calibrated --no-reports --workers 1"
    run = partial(
        cli.main, ["assess", f"{tmp_path}/two.csv", "--out", f"{tmp_path}/out", *options.split()]
    )
    journal = tmp_path / "out/progress.jsonl"
    run()
    for module in ("_runtime.journal", "cli._record", "cli._settings"):
        monkeypatch.setattr(f"bayes_cmo.{module}.__version__", "9.0")
    journal.write_text("\n".join(journal.read_text().splitlines()[:-1]))
    run()
    assert len(journal.read_text().split("\n")) == 3
    assert f'version = "{bc.__version__}"' in (tmp_path / "out/settings.toml").read_text()
    assert json.loads((tmp_path / "out/design.json").read_text())["version"] == bc.__version__

    journal.write_text("\n".join(journal.read_text().splitlines()[:-1]))
    before = content(tmp_path / "out")
    monkeypatch.setattr(_fitting, "DRAWS", 900)
    run()
    assert content(tmp_path / "out") == before
    assert "Not assessed: b. An earlier release began" in capsys.readouterr().out


def test_a_download_that_failed_once_is_tried_again(stock, tmp_path, data):
    run = partial(
        bc.assess_many,
        {"a": stock.replace(info={"species": "Gadus morhua"})},
        **BATCH | {"m": None},
    )
    offline = bc.datasets.DatasetUnavailableError("The network is down.")
    with mock.patch("bayes_cmo.biology._species.fetch", side_effect=offline):
        wide = run(tmp_path)[1]
    assert "The network is down" in wide["warnings"][0]
    pd.testing.assert_frame_equal(run(tmp_path)[1], run()[1])
    with mock.patch("bayes_cmo.assessment._batch.assess_with", side_effect=AssertionError):
        assert run(tmp_path)[1]["advice"][0] != wide["advice"][0]
