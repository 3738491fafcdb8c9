"""What each method makes of lengths, on real stocks and on simulated ones with the same faults."""

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.assessment._lengths import life_from_traits, lime_of
from bayes_cmo.biology import Cohorts, lognormal_series, msy_point, typical_life_history
from bayes_cmo.indicators import _bias
from bayes_cmo.priors import LogNormal
from bayes_cmo.results import failures
from bayes_cmo.simulation._samples import length_sample
from bayes_cmo.terms import PRESSURE_FLOOR
from reports.common import each, kept
from reports.real_stocks.cases import cases, lengths_of, traits_of

SIMULATED, YEARS, SAMPLES = 100, 70, 10
#: LIME with one suspect allowed for: how it changes L_inf, and its other arguments.
SUSPECTS = {
    "LIME, domed gear": (1.0, {"selectivity": "dome"}),
    "LIME, L_inf 10% lower": (0.9, {}),
}


def _row(method, signal, spr=np.nan, failed=False):
    low, middle, high = np.quantile(signal, [0.16, 0.5, 0.84])
    return {
        "method": method,
        "signal": middle,
        "spread": (high - low) / 2,
        "SPR": np.median(spr),
        "failed": failed,
    }


def _lime(method, counts, M, traits, draws, **how):
    fit = lime_of(counts, life_from_traits(M, **traits), **how).fit(draws, seed=0)
    return _row(
        method, _bias.signal_of(fit.recent_spr), fit.recent_spr, bool(failures(fit.findings))
    )


def signals(counts, M, traits, draws):
    """LIME on every sample, and the other methods on the last."""
    last, doubt = counts.iloc[:, -1:], {"L_inf": 0.05, "M_k": 0.2, "L50": 0.07}
    priors = {name: LogNormal(traits[name], sd) for name, sd in doubt.items()}
    fit = bc.indicators.LBSPR(last, variant="midpoint", **priors).fit(600, seed=0)
    spr = fit.idata["posterior"]["SPR"].to_numpy().ravel()
    rows = [_lime("LIME", counts, M, traits, draws), _row("LB-SPR", _bias.signal_of(spr), spr)]
    for method in (bc.indicators.mean_length_mortality, bc.indicators.length_catch_curve):
        try:
            found = method(last, L_inf=traits["L_inf"], k=M / traits["M_k"])
        except bc.InputError:
            continue
        rows.append(_row(found.method, np.log(np.divide(*found._draws(M, 0)))))
    return rows


def _simulated(replicate):
    """Half have domed gear. All have strong year classes, wrong traits and clustered samples."""
    rng = np.random.default_rng([4, replicate])
    life = typical_life_history(
        M := np.exp(rng.uniform(np.log(0.1), np.log(0.6))),
        rng.uniform(0.5, 0.9),
        M_k=(M_k := rng.uniform(0.9, 2.1)),
        maturity=rng.uniform(0.52, 0.72),
        selection=rng.uniform(0.7, 1.05),
    )
    stock, F_MSY = Cohorts(life.replace(), 1.0), msy_point(life)["F_MSY"]
    if replicate % 2:
        beyond = np.maximum(stock.ages.length - 1.15 * life.selectivity_length, 0)
        stock.ages.selectivity[:] *= np.exp(-((beyond / rng.uniform(10, 40)) ** 2) / 2)
    pressure = np.minimum(0.9 * lognormal_series(0.8, 0.95, (YEARS,), rng), 0.8 / F_MSY)
    luck, samples = lognormal_series(rng.uniform(0.4, 1), 0.3, (YEARS,), rng), {}
    independent = int(rng.integers(30, 200))
    for year in range(YEARS):
        stock.advance(np.array([pressure[year] * F_MSY]), luck[year])
        if year >= YEARS - SAMPLES:
            samples[year + 1] = 5 * length_sample(stock, independent, rng)
    size = 100 * rng.lognormal(0, 0.08)
    traits = {
        "L_inf": size,
        "M_k": M_k * rng.lognormal(0, 0.2),
        "L50": size * life.maturity_length / 100,
    }
    believed = M * rng.lognormal(0, 0.2)
    truth = np.log(pressure[-_bias.span_for(believed) :].mean() + PRESSURE_FLOOR)
    return [row | {"truth": truth} for row in signals(pd.DataFrame(samples), believed, traits, 200)]


def with_lengths(kind):
    return [case for case in cases(kind) if lengths_of(case) is not None]


def _real(case):
    counts, traits, M = lengths_of(case), traits_of(case), case.biology["m"]
    rows = signals(counts, M, traits, 1000)
    for method, (size, how) in SUSPECTS.items():
        rows.append(
            _lime(method, counts, M, traits | {"L_inf": size * traits["L_inf"]}, 400, **how)
        )
    year, span = counts.columns[-1], _bias.span_for(M)
    pressure = case.rows.set_index("year")["u_umsy"].loc[: year - 1]
    about = {"stock": case.stock.name, "year": year, "span": span}
    about |= {"recent": pressure[-span:].mean(), "long ago": pressure[-40:].mean()}
    return [about | row | {"truth": np.log(about["recent"] + PRESSURE_FLOOR)} for row in rows]


def simulated():
    return kept("lengths-simulated", lambda: each(_simulated, range(SIMULATED)))


def real():
    return kept("lengths-real", lambda: each(_real, with_lengths("recent")))
