"""Time every method, with reports, on the 201 ICES stocks with their CMSY settings."""

import sys
from pathlib import Path

import pandas as pd

from reports.common import WORK, fill, measure

if __name__ == "__main__":
    out = WORK / "region"
    command = ["-m", "bayes_cmo", "assess", "--dataset", "ices-cmsy", "--overwrite", "--out", out]
    cost = measure([sys.executable, *map(str, command)])
    stocks = pd.read_csv(out / "stocks.csv")
    fill(
        Path(__file__).parents[2] / "docs/speed.md",
        region=(
            f"The {len(stocks)} ICES stocks of Froese et al. 2018, by every method and with a "
            f"report each, take {cost['wall'] / 60:.1f} minutes and at most "
            f"{cost['megabytes'] / 1000:.1f} GB over all processes."
        ),
    )
