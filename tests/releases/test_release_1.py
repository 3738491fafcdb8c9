"""Programs written for release 1 still run, give its answers, and open what it saved."""

import json
import shutil

import pandas as pd
import plain
import pytest
import release_1

import bayes_cmo as bc
from bayes_cmo import cli

# A fit's version has always defaulted to the package's.
NAMES = json.loads(
    (plain.FIXTURES / "release-1-names.json").read_text().replace("0.1.0", bc.__version__)
)
SUMMARIES = json.loads((plain.FIXTURES / "release-1-summaries.json").read_text())


def test_every_released_name_and_parameter_is_still_there():
    today = release_1.surface()
    assert [name for name in NAMES if name not in today] == []
    for name, released in NAMES.items():
        if name.startswith("cli."):  # what was released is the flags
            arguments = cli.app[name[4:]].assemble_argument_collection()
            flags = {flag for one in arguments for flag in one.names}
            keywords = [p[0].replace("_", "-") for p in released if p[1] == "KEYWORD_ONLY"]
            assert [word for word in keywords if f"--{word}" not in flags] == [], name
            continue
        assert [p for p in released if p not in today[name]] == [], name
        by_position = [p for p in released if p[1].startswith("POSITIONAL")]
        assert today[name][: len(by_position)] == by_position, name
        added = [p for p in today[name] if p not in released and not p[1].startswith("VAR")]
        assert [p for p in added if "_empty" in p[2]] == [], f"{name} has a new required parameter"


@pytest.fixture(scope="module")
def cases():
    return release_1.cases()


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n == "every error")) for n in SUMMARIES]
)
def test_each_model_and_engine_gives_the_released_answer(cases, name):
    (model, options), released = cases[name], SUMMARIES[name]
    fit = model.fit(seed=1, **options)
    assert fit.kind == released["kind"]
    for quantity, quantiles in released["quantiles"].items():
        if fit.kind == "posterior":
            ess = released["ess"]
            plain.assert_quantiles(fit.draws[quantity], quantiles, release_1.LEVELS, ess, quantity)
        else:  # these take their random numbers in the same order as ever
            assert release_1.summarise(fit)["quantiles"][quantity] == pytest.approx(quantiles)


@pytest.mark.parametrize(
    ("name", "run", "table"),
    [("batch", release_1.run_batch, "summary.csv"), ("study", release_1.run_study, "results.csv")],
)
def test_a_format_1_run_opens_whole_and_resumes(tmp_path, name, run, table):
    folder = shutil.copytree(plain.FIXTURES / f"format-1-{name}", tmp_path / name)
    saved, journal = pd.read_csv(folder / table), folder / "progress.jsonl"
    lines = journal.read_text().splitlines()
    run(folder)
    assert journal.read_text().splitlines() == lines, "a finished task was run again"
    pd.testing.assert_frame_equal(pd.read_csv(folder / table), saved)

    journal.write_text("\n".join(lines[:-1]))
    run(folder)
    assert len(journal.read_text().splitlines()) == len(lines)
    pd.testing.assert_frame_equal(pd.read_csv(folder / table), saved, rtol=0.05, atol=0.002)
