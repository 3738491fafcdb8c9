"""Release 2's leading answer on the same cases, retrained by its own code in the same folds."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from reports.common import WORK, each
from reports.real_stocks import cases, train

COMMIT, HERE = "532c218", Path(__file__).parent


def scores():
    """Unpack that release, and run its training and then this file on it."""
    tree, work = WORK / "release-2", WORK / "release-2/work"
    archive = subprocess.run(["git", "archive", COMMIT], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tree, filter="data")
    work.mkdir(exist_ok=True)
    for path in [WORK / "networks.npz", *WORK.glob("status-*.npz")]:  # which are trained alike
        shutil.copy(path, work)
    for name in ("cases.py", "former.py"):
        shutil.copy(HERE / name, tree / "reports/real_stocks")
    pd.Series(train.fold_of(), name="fold").to_csv(work / "folds.csv")
    where = os.environ | {"BAYES_CMO_WORK": str(work.resolve()), "PYTHONPATH": str(tree.resolve())}
    for name in ("train", "former"):
        command = [sys.executable, "-m", f"reports.real_stocks.{name}"]
        subprocess.run(command, cwd=tree, env=where, check=True)
    return pd.read_csv(work / "scores.csv")


def _scored(job):
    kind, case, fold = job
    evidence = [cases.survey_of(case)] if kind == "survey" else []
    if evidence == [None]:
        return []
    how = case.biology | {"calibration": WORK / f"fold-{fold}.npz", "evidence": evidence}
    found = bc.assess(case.stock, methods=["calibrated"], draws=1000, progress=False, **how)
    fit = found.fits["calibrated"]
    return [
        {"kind": kind, "stock": case.stock.name, "quantity": name}
        | cases.score(cases.logs(case.stock, name, fit.quantities()[name]), truth)
        for name, truth in case.truth.items()
        if np.isfinite(truth)
    ]


if __name__ == "__main__":
    folds = pd.read_csv(WORK / "folds.csv", index_col=0)["fold"]
    jobs = [
        (kind, case, folds[case.facts.species])
        for kind in (*cases.KINDS, "survey")
        for case in cases.cases("noisy" if kind == "survey" else kind)
    ]
    each(_scored, jobs).to_csv(WORK / "scores.csv", index=False)
