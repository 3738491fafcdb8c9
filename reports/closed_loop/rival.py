"""The simplest rival, a share of the recent catch, tuned on the same scenarios as the default."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from bayes_cmo.simulation import Procedure, loop_performance
from bayes_cmo.simulation._procedures import ShareOfCatch
from reports.closed_loop.study import design
from reports.common import WORK, fill

SHARES = (0.3, 0.4, 0.5, 0.6, 0.7)


def main():
    rivals = [Procedure(f"{share} of the recent catch", ShareOfCatch(share)) for share in SHARES]
    columns = {}
    for role in ("choose", "report"):
        rows = replace(design(role, "catch only"), procedures=rivals).run(WORK / f"rival-{role}")
        table = loop_performance(rows)
        cells = loop_performance(rows, ["procedure", "life_history", "start"])
        columns[f"risk, to {role}"] = table["risk"].map("{:.0%}".format)
        columns[f"yield, to {role}"] = table["yield"].map("{:.2f}".format)
    columns["worst scenario"] = cells["risk"].groupby("procedure").max().map("{:.0%}".format)
    fill(Path(__file__).with_name("README.md"), rival=pd.DataFrame(columns))


if __name__ == "__main__":
    main()
