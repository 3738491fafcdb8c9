"""Time every method, with reports, on the 201 ICES stocks with their CMSY settings."""

import sys

import pandas as pd

from reports.common import WORK, measure

if __name__ == "__main__":
    out = WORK / "region"
    command = ["-m", "bayes_cmo", "assess", "--dataset", "ices-cmsy", "--overwrite", "--out", out]
    cost = measure([sys.executable, *map(str, command)])
    stocks = pd.read_csv(out / "stocks.csv")
    print(f"{len(stocks)} stocks: {cost['wall'] / 60:.1f} minutes, {cost['megabytes']:.0f} MB.")
