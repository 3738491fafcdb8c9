"""How often default fits of real stocks are clean, and whether the two engines agree on them."""

import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import bayes_cmo as bc
from reports.common import each, fill, kept
from reports.convergence.long_runs import ICCAT, ices, long_runs_of

HERE = Path(__file__).parent
SHARES = np.linspace(0.05, 0.95, 19)


def timed(model, **options):
    start = time.process_time()
    return model.fit(seed=1, **options), time.process_time() - start


def fit_one(stock, r, process_error):
    model = bc.ProductionModel(stock, r=r, process_error=process_error)
    if process_error:
        return state_space(model)
    fit, seconds = timed(model)
    other = model.fit(20_000, seed=1, engine="integrate")
    ours, theirs = fit.quantities(), other.quantities()
    gaps = [
        (ours[n][:, None] <= np.quantile(theirs[n], SHARES)).mean(axis=0) - SHARES
        for n in ("r", "K", "MSY", "b_k")
    ]
    return of_nuts(fit, seconds) | {
        "gap": np.abs(gaps).max(),
        "integration_error": other.details["relative_error"],
        "cv": theirs["MSY"].std() / theirs["MSY"].mean(),
        "flagged": any(finding.code == "second-engine" for finding in fit.findings),
    }


def of_nuts(fit, seconds):
    warned = any(finding.code == "convergence" for finding in fit.findings)
    return {"stock": fit.stock.name, "seconds": seconds, **fit.details, "warned": warned}


def state_space(model):
    """NUTS without its check, then integration with its fallback, set against the long run."""
    with mock.patch("bayes_cmo.engines._nuts.obstacle", return_value="unchecked"):
        warm_up(model)
        row = of_nuts(*timed(model))
    fit, seconds = timed(model, engine="auto")
    long, values = long_runs_of(model.stock, model.priors["r"]), fit.quantities()
    gap = [(values[one.quantity] <= one.value).mean() - one.level for one in long.itertuples()]
    variance = (
        long["level"] * (1 - long["level"]) * (1 / fit.details["ess"] + 1 / 4000 + 1 / long["ess"])
    )
    return row | {
        "auto_seconds": seconds,
        "fallback": "fallback" in fit.details,
        "gap": np.abs(gap).max(),
        "z": np.abs(gap / np.sqrt(variance)).max(),
    }


def warm_up(model, done=[]):  # noqa: B006
    """Keep compiling and importing out of each worker's timings."""
    if not done:
        done.append(model.fit(200, seed=0, engine="integrate"))
        for centred in (0, 1):
            model.fit(16, seed=0, tune=20, retries=centred)


def fit_all(jobs, process_error):
    return each(lambda job: [fit_one(*job, process_error)], jobs)


if __name__ == "__main__":
    iccat = [(bc.datasets.load(name), None) for name in ICCAT]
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
    states = pd.concat([runs["State-space, ICES"], runs["State-space, ICCAT"]])
    integrated = states[~states["fallback"]]
    fill(
        HERE / "README.md",
        integration=(
            f"{len(integrated)} of {len(states)} stocks ({len(integrated) / len(states):.0%}) "
            f"needed no fallback, and {(integrated['z'] < 4).sum()} of those agree with the long "
            f"run. With fallbacks the set took {states['auto_seconds'].sum():,.0f} CPU seconds, "
            f"against {states['seconds'].sum():,.0f} by NUTS. The median stock took "
            f"{states['auto_seconds'].median():.2f} s, against {states['seconds'].median():.2f} s. "
            f"Those that fell back were {', '.join(states.loc[states['fallback'], 'stock'])}."
        ),
    )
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
