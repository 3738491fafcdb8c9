"""How often default fits of real stocks are clean, and whether the two engines agree on them."""

import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo._threads import one_core
from reports.common import fill, kept

HERE = Path(__file__).parent
SHARES = np.linspace(0.05, 0.95, 19)


def fit_one(stock, r, process_error):
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.AssessmentWarning)
        model, start = (
            bc.ProductionModel(stock, r=r, process_error=process_error),
            time.process_time(),
        )
        fit = model.fit(seed=1)
        row = {"stock": stock.name, "seconds": time.process_time() - start, **fit.details}
        row["warned"] = any(finding.code == "convergence" for finding in fit.findings)
        if not process_error:
            other = model.fit(20_000, seed=1, engine="integrate")
            ours, theirs = fit.quantities(), other.quantities()
            gaps = [
                (ours[n][:, None] <= np.quantile(theirs[n], SHARES)).mean(axis=0) - SHARES
                for n in ("r", "K", "MSY", "b_k")
            ]
            row |= {
                "gap": np.abs(gaps).max(),
                "integration_error": other.details["relative_error"],
                "cv": theirs["MSY"].std() / theirs["MSY"].mean(),
            }
            row["flagged"] = any("integration differ" in text for text in fit.warnings)
        return row


def fit_all(jobs, process_error):
    return pd.DataFrame(
        joblib.Parallel(-1, batch_size=1)(
            joblib.delayed(fit_one)(*job, process_error) for job in jobs
        )
    )


def ices():
    """The stocks with 20 years of catch and 15 of index, with CMSY's priors on r."""
    settings = bc.datasets.load("ices-cmsy")
    for name, stock in bc.datasets.load("ices").items():
        if len(stock.year) >= 20 and max(stock.index.count(), default=0) >= 15:
            own = settings[name]
            if own.info.get("resilience") == "Mediem":  # so spelt in the published file
                own = own.replace(info={**own.info, "resilience": "medium"})
            yield stock, bc.ProductionModel(own).priors["r"]


if __name__ == "__main__":
    iccat = [
        (bc.datasets.load(name), None)
        for name in ("swordfish", "bigeye", "white-marlin", "blue-marlin")
    ]
    runs = {
        "Schaefer, ICES": kept("convergence-schaefer", lambda: fit_all(ices(), False)),
        "State-space, ICES": kept("convergence-state-space", lambda: fit_all(ices(), True)),
        "State-space, ICCAT": kept("convergence-iccat", lambda: fit_all(iccat, True)),
    }
    rows = {
        label: {
            "stocks": len(run),
            "clean": f"{run['clean'].sum()} ({run['clean'].mean():.1%})",
            "on the first run": int((run["clean"] & (run["attempts"] == 1)).sum()),
            "not clean": ", ".join(run.loc[~run["clean"], "stock"]),
            "of which warned": int((run["warned"] & ~run["clean"]).sum()),
            "CPU seconds, median": run["seconds"].median(),
            "CPU seconds, most": run["seconds"].max(),
        }
        for label, run in runs.items()
    }
    both = runs["Schaefer, ICES"].query("clean")
    apart = both[both["gap"] > 2.2 / np.sqrt(both["ess"])]
    sharp = both.nsmallest(10, "cv")
    fill(
        HERE / "README.md",
        clean=pd.DataFrame(rows).T.rename_axis("model and stocks"),
        agreement=(
            f"Of the {len(both)} clean Schaefer fits, {len(both) - len(apart)} agree with "
            "integration within that "
            f"limit. The median gap is {both['gap'].median():.3f}. In the ten sharpest posteriors "
            "(CV of MSY at most "
            f"{sharp['cv'].max():.1%}) it is at most {sharp['gap'].max():.3f}. Integration's own "
            "relative error is at most "
            f"{runs['Schaefer, ICES']['integration_error'].max():.2%}."
        ),
        apart=both.loc[
            both.index.isin(apart.index) | both["flagged"], ["stock", "gap", "ess", "flagged"]
        ].rename(columns={"flagged": "the fit warns"}),
    )
