import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayes_cmo as bc
from bayes_cmo import priors
from bayes_cmo._runtime.records import decode, encode
from bayes_cmo.distributions._convert import as_prior
from bayes_cmo.distributions._density import log_density

WITH_SCIPY = [
    (priors.Uniform(0.1, 0.5), stats.uniform(0.1, 0.4)),
    (priors.LogUniform(0.1, 5), stats.loguniform(0.1, 5)),
    (priors.LogNormal(0.4, 0.3), stats.lognorm(0.3, scale=0.4)),
    (priors.Normal(0.1, 0.2).truncate(0), stats.truncnorm(-0.5, np.inf, 0.1, 0.2)),
    (priors.Gamma(3, 7), stats.gamma(3, scale=1 / 7)),
    (priors.Beta(2, 5), stats.beta(2, 5)),
    (as_prior(stats.weibull_min(2, scale=0.3), "r"), stats.weibull_min(2, scale=0.3)),
]
OTHERS = [
    priors.zhou_b_k(0.2),
    priors.GammaPrecision(4, 0.01),
    priors.soft_bound(priors.GammaPrecision(0.001, 0.001), upper=0.2),
    priors.Mixture([priors.LogNormal(0.3, 0.2), (0.1, 0.9)], [1, 3]).truncate(0.15, 0.8),
]
Q = np.array([0.001, 0.1, 0.5, 0.8, 0.999])


@pytest.mark.parametrize(("prior", "expected"), WITH_SCIPY, ids=lambda x: type(x).__name__)
def test_families_match_scipy(prior, expected):
    x = expected.ppf(Q)
    np.testing.assert_allclose(prior.ppf(Q), x, rtol=1e-4)
    np.testing.assert_allclose(prior.cdf(x), Q, rtol=1e-4)
    np.testing.assert_allclose(prior.logpdf(x), expected.logpdf(x), atol=1e-4)
    assert (prior.mean(), prior.std()) == pytest.approx((expected.mean(), expected.std()), rel=1e-4)
    assert prior.logpdf(-1) == -np.inf


@pytest.mark.parametrize(
    "prior", [p for p, _ in WITH_SCIPY] + OTHERS, ids=lambda x: type(x).__name__
)
def test_density_quantiles_draws_gradient_and_saving_agree(prior):
    x = prior.ppf(Q)
    grid = np.linspace(x[0], x[-1], 200_001)
    assert integrate.trapezoid(prior.pdf(grid), grid) == pytest.approx(0.998, abs=1e-4)
    assert stats.kstest(prior.sample(5000, seed=0), prior.cdf).pvalue > 0.001
    at = x[1:4] * 1.0001
    slope = (prior.logpdf(at + 1e-8) - prior.logpdf(at - 1e-8)) / 2e-8
    np.testing.assert_allclose(log_density(at, prior._packed[None])[1], slope, rtol=1e-4, atol=1e-5)
    assert decode(json.loads(json.dumps(encode(prior)))) == prior
    with pytest.raises(dataclasses.FrozenInstanceError):
        prior.source = "changed"


def test_gamma_precision_is_a_gamma_on_one_over_the_variance():
    assert priors.GammaPrecision(4, 0.01).cdf(0.06) == pytest.approx(
        stats.gamma(4, scale=100).sf(0.06**-2)
    )


def test_skew_normal_matches_fgarch(reference):
    table = pd.read_csv(reference / "fgarch_snorm.csv")
    assert set(table["fn"]) == {"qsnorm", "dsnorm"}
    for row in table.itertuples():
        prior = priors.SkewNormal(row.mean, row.sd, row.xi)
        assert (prior.ppf if row.fn == "qsnorm" else prior.pdf)(row.arg) == pytest.approx(row.value)


def test_zhous_prior_jumps_at_one_half():
    assert priors.zhou_b_k(0.5).median() == pytest.approx(0.45, abs=0.005)
    assert priors.zhou_b_k(0.5001).median() == pytest.approx(0.67, abs=0.005)


@pytest.mark.parametrize(
    ("taxon", "factor"), [("teleost", 1.72), ("chondrichthyan", 0.79), ("invertebrate", 2.02)]
)
def test_r_from_mortality_has_the_stated_mean(taxon, factor):
    prior = priors.r_from_mortality(0.27, taxon=taxon)
    assert prior.mean() == pytest.approx(factor * 0.27)
    assert prior.sigma**2 == pytest.approx(0.23)
    assert priors.r_from_mortality(0.9, taxon=taxon, cap=2).support == (0, 2)


@pytest.mark.parametrize(
    ("scheme", "last", "expected"),
    [
        ("martell-froese", 51, (0.3, 0.7)),
        ("martell-froese", 50, (0.01, 0.4)),
        ("haddon", 51, (0.15, 0.7)),
        ("haddon", 50, (0.05, 0.5)),
        ("cmsy", 71, (0.5, 0.9)),
        ("cmsy", 70, (0.2, 0.6)),
        ("cmsy", 30, (0.2, 0.6)),
        ("cmsy", 29, (0.01, 0.4)),
    ],
)
def test_final_ranges(scheme, last, expected):
    stock = bc.Stock([1, 2, 3], [1, 100, last])
    assert priors.final_b_k_range(stock, scheme=scheme).support == expected


@pytest.mark.parametrize(
    ("scheme", "first", "expected"),
    [
        ("martell-froese", 49, (0.5, 0.9)),
        ("martell-froese", 50, (0.3, 0.6)),
        ("haddon", 24, (0.5, 0.975)),
        ("haddon", 25, (0.15, 0.7)),
    ],
)
def test_initial_ranges(scheme, first, expected):
    stock = bc.Stock([1, 2, 3], [first, 100, 1])
    assert priors.initial_b_k_range(stock, scheme=scheme).support == expected


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: priors.Uniform(1, 0), "must be below"),
        (lambda: priors.LogUniform(0, 1), "above 0"),
        (lambda: priors.LogNormal(1, -1), "sigma"),
        (lambda: priors.Uniform(0, 1).truncate(2), "no probability left"),
        (lambda: priors.r_from_mortality(float("nan")), "M must be"),
        (lambda: priors.r_from_resilience("brisk"), "very low"),
        (lambda: priors.Flat().ppf(0.5), "improper"),
        (lambda: as_prior("wide", "r"), "prior on r"),
    ],
)
def test_impossible_priors_say_why(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
