"""Every catch-only prior and method against assessed stocks, in cross-validation by species."""

from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import bayes_cmo as bc
from bayes_cmo import priors
from bayes_cmo.plots._style import look
from bayes_cmo.priors._from_biology import r_from_facts
from bayes_cmo.priors._status import _train, from_model
from bayes_cmo.priors._status._model import CENSORED
from reports.common import beside_data, fill, kept, save

HERE = Path(__file__).parent
FOLDS, LEAST_YEARS, DRAWS = 5, 20, 2000
SHARES = (np.arange(DRAWS) + 0.5) / DRAWS


def crps(draws, truth):
    draws = np.sort(draws)
    return np.abs(draws - truth).mean() - 2 * np.mean(
        draws * ((np.arange(len(draws)) + 0.5) / len(draws) - 0.5)
    )


def scores(draws, truth, luck):
    """How one stock's predictive draws of B/K do. `luck` randomises the PIT among ties."""
    cut, cut_truth = np.minimum(draws, CENSORED), min(truth, CENSORED)
    return {
        "truth": truth,
        "median": np.median(draws),
        "pit": (cut < cut_truth).mean() + luck * (cut == cut_truth).mean(),
        "crps": crps(cut, cut_truth),
        "crps_uncensored": crps(draws, truth),
    }


def fold(k):
    """Train without one fold's species, and score those species' stocks."""
    facts = pd.read_csv(beside_data("ram/stocks.csv"), index_col="stock")
    series, _ = _train.training_series(
        pd.read_csv(beside_data("ram/series.csv")).join(facts["species"], on="stock")
    )
    known, held = list(_train.folds(np.array([one.species for one in series]), FOLDS, seed=1))[k]
    training = [one for one, use in zip(series, known, strict=True) if use]
    model, rng, rows = _train.train(training, seed=0), np.random.default_rng(k), []
    constant = np.minimum(
        [one.b_bmsy[-1] / 2 for one in training if len(one.year) >= LEAST_YEARS], 1
    )
    for one in (
        one for one, use in zip(series, held, strict=True) if use and len(one.year) >= LEAST_YEARS
    ):
        stock, own, last, luck = (
            bc.Stock(one.year, one.catch),
            facts.loc[one.stock],
            len(one.year) - 1,
            rng.random(),
        )
        r = r_from_facts(
            {"M": own["m"]} if own["m"] > 0 else own[["resilience"]].dropna().to_dict()
        )
        resilience = own["resilience"] if isinstance(own["resilience"], str) else None
        each = {name: from_model(model, one.catch, name, last) for name in ("calibrated", "zhou")}
        each["cmsy"] = priors.b_k_from_catch(stock, "cmsy")
        base = {
            "stock": one.stock,
            "species": one.species,
            "true_msy": own["msy"],
            "unfamiliar": bool(each["zhou"]._cautions),
        }
        truth = min(one.b_bmsy[-1] / 2, 1)
        rows.append(base | {"method": "constant"} | scores(constant, truth, luck))
        rows += [
            base | {"method": f"{name} prior"} | scores(prior.ppf(SHARES), truth, luck)
            for name, prior in each.items()
        ]
        models = {
            f"OCOM, {name}": bc.OCOM(stock, r=r, final_b_k=prior) for name, prior in each.items()
        }
        models["OCOM, constant"] = bc.OCOM(
            stock, r=r, final_b_k=model.distribution("constant", 0, 0.5)
        )
        models["Catch-MSY"] = bc.CatchMSY(stock, resilience=resilience)
        models["Catch-MSY, Haddon"] = bc.CatchMSY(
            stock, resilience=resilience, variant="haddon", count="trajectory"
        )
        for name, method in models.items():
            try:
                values = method.fit(
                    seed=0, **({"proposals": 5000} if "MSY" in name else {"draws": DRAWS})
                ).quantities()
            except bc.NoViableDrawsError:
                rows.append(base | {"method": name})
                continue
            msy = {
                "msy": np.median(values["MSY"]),
                "msy_pit": (values["MSY"] < own["msy"]).mean(),
                "msy_crps": crps(np.log(values["MSY"]), np.log(own["msy"])),
            }
            rows.append(
                base
                | {"method": name, "kept": len(values["r"]) / DRAWS}
                | msy
                | scores(values["b_k"], truth, luck)
            )
        for label, at in (("first year", 0), ("middle year", last // 2)):
            if np.isfinite(one.b_bmsy[at]):
                then = [t.b_bmsy[(len(t.year) - 1) // 2 * (at > 0)] for t in training]
                predictions = {
                    "calibrated": from_model(model, one.catch, "calibrated", at).ppf(SHARES),
                    "constant": np.minimum(np.array(then)[np.isfinite(then)] / 2, 1),
                }
                rows += [
                    base
                    | {"method": f"{name}, {label}"}
                    | scores(draws, min(one.b_bmsy[at] / 2, 1), luck)
                    for name, draws in predictions.items()
                ]

    old = pd.read_csv(beside_data("ram/zhou_status.csv"), index_col="stock")
    trained_on, catches = (
        {one.species for one in training},
        bc.read_stocks(beside_data("ram/zhou_catch.csv")),
    )
    every_species = {one.species for one in series}
    for name, own in old.iterrows():
        if own["species"] not in trained_on and (own["species"] in every_species or k == 0):
            catch, truth, luck = catches[name].catch, min(own["true_bbmsy"] / 2, 1), rng.random()
            each = {
                f"{m} prior": from_model(model, catch, m, len(catch) - 1).ppf(SHARES)
                for m in ("calibrated", "zhou")
            }
            each |= {"original trees": priors.zhou_b_k(own["S"]).ppf(SHARES), "constant": constant}
            base = {
                "stock": name,
                "species": own["species"],
                "estimate": np.mean(model.zhou_estimates(catch)),
                "original": own["S"],
            }
            rows += [
                base | {"method": f"2015: {m}"} | scores(draws, truth, luck)
                for m, draws in each.items()
            ]
    return pd.DataFrame(rows)


def with_interval(rows, statistic, form):
    """A statistic and its 95% interval, from resampling species."""
    rng, groups = (
        np.random.default_rng(0),
        list(rows.reset_index(drop=True).groupby("species").indices.values()),
    )
    columns = {name: rows[name].to_numpy() for name in rows.select_dtypes("number")}
    samples = (
        np.concatenate([groups[i] for i in rng.integers(len(groups), size=len(groups))])
        for _ in range(500)
    )
    low, high = np.quantile(
        [statistic({n: v[s] for n, v in columns.items()}) for s in samples], [0.025, 0.975]
    )
    return f"{statistic(columns):{form}} ({low:{form}} to {high:{form}})"


def inside(pit, share):
    return np.mean(np.abs(pit - 0.5) <= share / 2)


POINT = {
    "bias": (lambda t: np.mean(t["median"] - t["truth"]), ".2f"),
    "mean absolute error": (lambda t: np.mean(np.abs(t["median"] - t["truth"])), ".3f"),
    "rank correlation": (lambda t: stats.spearmanr(t["median"], t["truth"]).statistic, ".2f"),
    "right side of B_MSY": (lambda t: np.mean((t["median"] < 0.5) == (t["truth"] < 0.5)), ".0%"),
}
SPREAD = {
    "50% covers": (lambda t: inside(t["pit"], 0.5), ".0%"),
    "90% covers": (lambda t: inside(t["pit"], 0.9), ".0%"),
    "CRPS": (lambda t: t["crps"].mean(), ".3f"),
    "gain on constant": (lambda t: 1 - t["crps"].mean() / t["crps_constant"].mean(), ".1%"),
    "gain, uncensored": (
        lambda t: 1 - t["crps_uncensored"].mean() / t["crps_uncensored_constant"].mean(),
        ".1%",
    ),
}
MSY = {
    "median ratio": (lambda t: np.median(t["msy"] / t["true_msy"]), ".2f"),
    "median absolute error": (lambda t: np.median(np.abs(t["msy"] / t["true_msy"] - 1)), ".0%"),
    "rank correlation": (lambda t: stats.spearmanr(t["msy"], t["true_msy"]).statistic, ".2f"),
    "90% covers": (lambda t: inside(t["msy_pit"], 0.9), ".0%"),
    "CRPS of log": (lambda t: t["msy_crps"].mean(), ".2f"),
}


def scored(results, methods, measures, *, constant="constant", needs=("crps",)):
    baseline = results.loc[results["method"] == constant, ["stock", "crps", "crps_uncensored"]]
    table = {}
    for method in methods:
        rows = (
            results[results["method"] == method]
            .dropna(subset=needs)
            .merge(baseline, on="stock", suffixes=("", "_constant"))
        )
        table[method.removeprefix("2015: ")] = {"stocks": len(rows)} | {
            n: with_interval(rows, *m) for n, m in measures.items()
        }
    table = pd.DataFrame(table).T.rename_axis("method")
    if "median ratio" not in measures and "rank correlation" in measures:
        table.loc["constant", "rank correlation"] = ""
    return table


if __name__ == "__main__":
    results = kept(
        "status",
        lambda: pd.concat(joblib.Parallel(-1)(joblib.delayed(fold)(k) for k in range(FOLDS))),
    )
    ON_PRIORS = ["constant", "calibrated prior", "zhou prior", "cmsy prior"]
    METHODS = [
        "OCOM, constant",
        "OCOM, calibrated",
        "OCOM, zhou",
        "OCOM, cmsy",
        "Catch-MSY",
        "Catch-MSY, Haddon",
    ]
    OLD = [f"2015: {m}" for m in ("constant", "original trees", "zhou prior", "calibrated prior")]
    old = results[results["method"] == OLD[0]]
    years = [
        scored(results, [f"calibrated, {y} year"], SPREAD, constant=f"constant, {y} year")
        for y in ("first", "middle")
    ]
    calibrated = results[results["method"] == "OCOM, calibrated"]
    fill(
        HERE / "README.md",
        distribution=scored(results, ON_PRIORS + METHODS, SPREAD),
        point=scored(results, ON_PRIORS + METHODS, POINT),
        msy=scored(results, METHODS, MSY, needs=("true_msy", "msy")),
        years=pd.concat(years),
        original=scored(
            results,
            OLD,
            POINT | {name: SPREAD[name] for name in ("90% covers", "CRPS")},
            constant=OLD[0],
        ),
        facts=(
            f"OCOM's solve drops {1 - calibrated['kept'].mean():.1%} of the calibrated prior's "
            "draws, and "
            f"{calibrated['unfamiliar'].mean():.1%} of held-out stocks are flagged as unfamiliar. "
            "The retrained trees' "
            f"held-out estimates correlate {old['estimate'].corr(old['original']):.2f} with the "
            "originals', differ from them by "
            f"{(old['estimate'] - old['original']).abs().mean():.2f} on average, and have a mean "
            f"of {old['estimate'].mean():.2f} "
            f"against {old['original'].mean():.2f}; the assessed mean is {old['truth'].mean():.2f}."
        ),
    )
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
    claimed = np.linspace(0, 1, 41)
    for at, method in enumerate(ON_PRIORS):
        pit = results.loc[results["method"] == method, "pit"]
        left.plot(
            claimed,
            [inside(pit, share * (1 - 1e-9)) for share in claimed],
            label=method,
            **look(at),
        )
    left.plot([0, 1], [0, 1], color="grey", linewidth=0.6)
    left.set(
        xlabel="Probability claimed by the central interval", ylabel="Share of stocks inside it"
    )
    left.legend()
    own = results[results["method"] == "calibrated prior"]
    right.plot(own["median"], own["truth"], ".", alpha=0.6)
    right.plot([0, 1], [0, 1], color="grey", linewidth=0.6)
    right.set(xlabel="Median of the calibrated prior (B/K)", ylabel="Assessed B/K")
    save(figure, HERE, "calibration")
