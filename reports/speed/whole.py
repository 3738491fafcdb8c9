"""Time whole runs of the command, and rewrite their table in docs/speed.md.

Given a commit, it also runs that commit's package, turn about, and prints how the two compare.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import bayes_cmo as bc
from reports.common import fill, markdown, measure
from reports.speed.run import us

ROOT, ROUNDS = Path(__file__).parents[2], 5
WARM = ("ocom", "ocom_read", "catch_msy", "schaefer", "state_space")
WHOLE = (("read", 2000), ("plain_batch", 300))


def assess(scratch, *arguments, **environment):
    with tempfile.TemporaryDirectory(dir=scratch) as out:
        command = [sys.executable, "-m", "bayes_cmo", "assess", *map(str, arguments), "--out", out]
        found = measure(command, **environment)
        written = sum(path.stat().st_size for path in Path(out).rglob("*") if path.is_file())
    figures = {"wall s": found["wall"], "CPU s": found["cpu"], "peak MB": found["megabytes"]}
    return {"answer s": found["first"]} | figures | {"MB written": written / 1e6}


def main(commit=None):
    scratch = Path((holder := tempfile.TemporaryDirectory()).name)
    os.chdir(scratch)  # so that only PYTHONPATH says which package runs
    bc.datasets.load("simulated").to_frame()[["catch"]].to_csv("catch.csv")
    sides = {"now": f"{ROOT}"}
    if commit:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "bayes_cmo"])
        (scratch / "old").mkdir()
        subprocess.run(["tar", "-x", "-C", "old"], input=archive, check=True)
        sides[commit] = f"{scratch / 'old'}{os.pathsep}{ROOT}"
    for folder in (ROOT / "bayes_cmo", scratch):
        compileall.compile_dir(folder, quiet=1)  # as an install does
    sides = {
        side: {"PYTHONPATH": path, "NUMBA_CACHE_DIR": f"{scratch}/numba-{side}"}
        | {"PYTENSOR_FLAGS": f"base_compiledir={scratch}/pytensor-{side}"}
        for side, path in sides.items()
    }
    runs = [("The bundled stock, first run on a machine", ())]
    runs += [("The same, later", ()), ("Its catch alone", ("catch.csv", "--m", 0.2))] * ROUNDS
    rows = pd.DataFrame(
        {"run": label, "side": side} | assess(scratch, *arguments, **environment)
        for label, arguments in runs
        for side, environment in sides.items()
    )
    table = rows.groupby(["side", "run"], sort=False).median()
    fill(ROOT / "docs/speed.md", whole=table.loc["now"])
    print(markdown(table), flush=True)
    for task in WARM if commit else ():
        times = [{side: us(task, **own)["cpu"] for side, own in sides.items()} for _ in range(3)]
        print(task, pd.DataFrame(times).median().to_dict(), flush=True)
    for task in WHOLE if commit else ():
        for _ in range(2):  # the first may compile
            times = {side: us(*task, **own)["wall"] for side, own in sides.items()}
        print(*task, times, flush=True)
    holder.cleanup()


if __name__ == "__main__":
    main(*sys.argv[1:])
