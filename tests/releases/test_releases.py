"""Programs written for each release still run, give its answers, and open what it saved."""

import json
import re
import shutil
from contextlib import nullcontext
from functools import cache

import pandas as pd
import plain
import pytest
import release_1
import release_2
from scipy import stats

import bayes_cmo as bc

RELEASES = {1: release_1, 2: release_2}


def pinned(release, what):
    text = (plain.FIXTURES / f"release-{release}-{what}.json").read_text()
    # A fit's version has always defaulted to the package's.
    text = re.sub(r"'0\.[12]\.0'", repr(bc.__version__), text)
    # A corrected result: rfb's multiplier is 0.95 only if growth is known to be slow.
    return json.loads(
        text.replace('"multiplier", "KEYWORD_ONLY", "0.95"', '"multiplier", "KEYWORD_ONLY", "None"')
    )


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_and_parameter_is_still_there(release):
    today, names = RELEASES[release].surface(), pinned(release, "names")
    assert [name for name in names if name not in today] == []
    for name, released in names.items():
        if name.startswith("cli."):  # what was released is the flags
            flags = release_2.flags()[name.removeprefix("cli.")]
            keywords = [p[0].replace("_", "-") for p in released if p[1] == "KEYWORD_ONLY"]
            assert [word for word in keywords if f"--{word}" not in flags] == [], name
            continue
        assert [p for p in released if p not in today[name]] == [], name
        by_position = [p for p in released if p[1].startswith("POSITIONAL")]
        assert today[name][: len(by_position)] == by_position, name
        added = [p for p in today[name] if p not in released and not p[1].startswith("VAR")]
        assert [p for p in added if "_empty" in p[2]] == [], f"{name} has a new required parameter"


def test_every_released_flag_is_still_there():
    today = release_2.flags()
    for command, flags in pinned(2, "flags").items():
        assert set(flags) - set(today[command]) == set(), command


@pytest.mark.parametrize("module", [*release_2.MODULES, "simulation"])
def test_every_public_module_can_be_imported_from(module):
    prefix, found = f"bayes_cmo.{module}.", {}
    exec(f"from bayes_cmo.{module} import *", found)
    released = {n.split(".")[2] for n in pinned(2, "names") if n.startswith(prefix)}
    assert released
    assert released - set(found) == set()


@cache
def cases(release):
    return RELEASES[release].cases()


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, marks=[pytest.mark.slow] * (name == "every error"))
        for release in RELEASES
        for name in pinned(release, "summaries")
    ],
)
def test_each_model_and_engine_gives_the_released_answer(release, name):
    (model, options), released = cases(release)[name], pinned(release, "summaries")[name]
    fit = model.fit(seed=1, **options)
    assert fit.kind == released["kind"]
    for quantity, quantiles in released["quantiles"].items():
        if fit.kind == "posterior":
            ess = released["ess"]
            plain.assert_quantiles(fit.draws[quantity], quantiles, release_1.LEVELS, ess, quantity)
        else:  # these take their random numbers in the same order as ever
            assert release_1.summarise(fit)["quantiles"][quantity] == pytest.approx(quantiles)


RUNS = {"format-1-batch": release_1.run_batch, "format-1-study": release_1.run_study}
RUNS |= {f"release-2-{name}": run for name, run in release_2.RUNS.items()}

#: Those whose methods or rules now give other results.
CLOSED = [name for name in RUNS if name not in ("format-1-study", "release-2-loop")]


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", CLOSED)
def test_a_saved_run_that_would_now_differ_opens_whole_and_gains_nothing(tmp_path, name):
    folder, run = shutil.copytree(plain.FIXTURES / name, tmp_path / name), RUNS[name]
    shutil.copy(plain.FIXTURES / release_2.CALIBRATION, tmp_path)
    table = next(path for path in (folder / "summary.csv", folder / "results.csv") if path.exists())
    saved, journal = (
        pd.read_csv(table).select_dtypes("number").dropna(axis=1, how="all"),
        folder / "progress.jsonl",
    )
    for share in (1, 2 / 3):
        before = content(folder)
        with (
            pytest.warns(bc.AssessmentWarning, match="nothing is added to them")
            if "command" not in name
            else nullcontext()
        ):
            found = run(folder)
        assert content(folder) == before
        if found is not None:
            found = found[0] if isinstance(found, tuple) else found
            pd.testing.assert_frame_equal(found[saved.columns], saved[: round(share * len(saved))])
        journal.write_text("\n".join(journal.read_text().splitlines()[:-1]))


@pytest.mark.parametrize("name", [name for name in RUNS if name not in CLOSED])
def test_a_saved_run_opens_whole_and_resumes(tmp_path, name):
    folder, run = shutil.copytree(plain.FIXTURES / name, tmp_path / name), RUNS[name]
    shutil.copy(plain.FIXTURES / release_2.CALIBRATION, tmp_path)
    table = next(path for path in (folder / "summary.csv", folder / "results.csv") if path.exists())
    saved, journal = pd.read_csv(table), folder / "progress.jsonl"
    lines = journal.read_text().splitlines()
    with (
        pytest.warns(bc.AssessmentWarning, match="too little to check the version that made it")
        if "command" not in name
        else nullcontext()
    ):
        run(folder)
    assert journal.read_text().splitlines() == lines, "a finished task was run again"
    pd.testing.assert_frame_equal(pd.read_csv(table), saved)

    journal.write_text("\n".join(lines[:-1]))
    run(folder)
    assert len(journal.read_text().splitlines()) == len(lines)
    pd.testing.assert_frame_equal(pd.read_csv(table), saved, rtol=0.05, atol=0.002)


@pytest.mark.parametrize("name", ["calibrated", "ocom"])
def test_a_fit_on_a_users_calibration_opens_and_is_made_again(monkeypatch, name):
    monkeypatch.chdir(plain.FIXTURES)
    saved = bc.load(f"release-2-{name}.nc")
    assert saved.version == "0.2.0"
    for model in (saved.model, release_2.saved_fits()[name]):
        again = model.fit(**saved.options)
        if name == "ocom":
            pd.testing.assert_frame_equal(again.summary(), saved.summary())
            continue
        # A corrected result: a history far above K is now less likely, which moves a few draws.
        for quantity in ("b_bmsy", "f_fmsy", "MSY"):
            one, other = (fit.quantities()[quantity] for fit in (again, saved))
            assert stats.ks_2samp(one, other).pvalue > 0.2


def test_a_fit_of_format_3_and_an_index_of_format_1_open():
    fit = bc.load(plain.FIXTURES / "format-3-fishery.nc")
    assert fit.samples("MSY").mean() == pytest.approx(672.94096)
    assert fit.model.settings["evidence"][0].value == 5000
    index = bc.cpue.load(plain.FIXTURES / "format-1-index.zip")
    assert index.index.iloc[-1].tolist() == pytest.approx([1.4628837, 0.2047149])
    assert list(index.influence) == ["area"]
