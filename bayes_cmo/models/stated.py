"""The models, in PyMC. Start here.

The first three follow one population, Pella and Tomlinson's, of which Schaefer's (p = 1) and Fox's
(p = 0) are cases:

    B[t+1] = B[t] + (r/p) B[t] (1 - (B[t]/K)^p) - C[t]

They differ in what fixes its size, K. `model.to_pymc()` runs one of these functions inside a
`pm.Model`. The faster engines give the same distributions, and tests hold them to it.

`m.parameter` makes a PyMC variable from a prior. `populate` lets each of the model's other terms,
such as process error, act on the dynamics. `m.follow` names biomass and status by year, and gives
no probability to a stock that could not have yielded the catches.
"""

import pymc as pm

from bayes_cmo.engines import Problem, Stated, observed
from bayes_cmo.engines.fishery import FisheryProblem, FisheryStated


def ocom(m: Stated, problem: Problem) -> None:
    """Zhou 2018: draw r and final B/K, and find the K that joins them to the catches."""
    r, p = problem.growth.variables(m)
    initial_b_k = problem.start.variable(m)
    final_b_k = m.parameter("final_b_k", problem.size.final_b_k)

    problem.populate(m, r, p, initial_b_k)
    K, b_k, _ = problem.size.reach(m, final_b_k)
    m.follow(K, b_k)
    observe(m)


def catch_msy(m: Stated, problem: Problem) -> None:
    """Martell and Froese 2013: draw r and K, and keep the stocks that end in a range of B/K."""
    r, p = problem.growth.variables(m)
    initial_b_k = problem.start.variable(m)
    K = problem.size.variable(m)

    population = problem.populate(m, r, p, initial_b_k)
    final_b_k = m.follow(K, population.b_k(K))
    pm.Potential("ends_in_range", m.log_density("range", problem.size.final_b_k, final_b_k))
    observe(m)


def production_model(m: Stated, problem: Problem) -> None:
    """Draw r and K, and fit the index: log I[t] = log q + log B[t] + error.

    With a prior on final B/K, this is one of the two models above with an index to observe.
    """
    r, p = problem.growth.variables(m)
    initial_b_k = problem.start.variable(m)
    K = problem.size.variable(m)

    population = problem.populate(m, r, p, initial_b_k)
    m.follow(K, population.b_k(K))
    observe(m)


def fishery_model(m: FisheryStated, problem: FisheryProblem) -> None:
    """A stock and its fishery, with the catch as data. With b = log B/B_MSY and g = log F/F_MSY,

        b[t+1] = b[t] + rate (1 - b[t] - exp(g[t])) + e[t]              terms/_curve.py
        g[t+1] = g[t] + pace (usual + response b[t] - g[t]) + ... + u[t]  terms/_fishing.py
        log C[t] = log MSY + b[t] + g[t]
        log I[t] = log q[t] + power b[t] + error                          terms/_q_walk.py

    Those are on a Fox's curve. The stock's true reference points differ from its own by errors.
    """
    problem.begin(m)  # the true F_MSY and K, and the walk in each q
    problem.follow(m, m.path("log_curve_b_bmsy"))
    m.follow(m.K, m.b_k)
    observe(m)


def age_structured_model(m: Stated, problem: Problem) -> None:
    """Cohorts of N fish by age a, with weight w, maturity m and selectivity s.

        S[t] = sum(w m N[t]),  E[t] = exp(-M/2) sum(w s N[t]),  H[t] = min(C[t] / E[t], 0.85)
        N[t+1, a+1] = N[t, a] exp(-M) (1 - s[a] H[t])           biology/ages/_cohorts.py
        N[t+1, 0] = R0 BevertonHolt(S[t] / K, steepness) exp(deviation[t+1] - sd^2 / 2)
        log I[t] = log q + log E[t] + error                     terms/_index.py
        lengths[t] ~ DirichletMultinomial(s N[t] by length)     terms/_lengths.py

    With a prior on final B/K alone, K is solved for, as in OCOM.
    """
    problem.begin(m)  # M, steepness, initial B/K, selectivity and the deviations
    if problem.size.solved:
        K, b_k, _ = problem.size.reach(m, m.parameter("final_b_k", problem.size.final_b_k))
        m.follow(K, b_k)
    else:
        K = problem.size.variable(m)
        problem.size.weigh_final(m, m.follow(K, m.population.b_k(K)))
    observe(m)


def db_sra(m: Stated, problem: Problem) -> None:
    """Dick and MacCall 2011: OCOM's idea, with production P that waits for the age at maturity a.

    B[t+1] = B[t] + P(B[t-a]) - C[t]                            biology/ages/_delay.py
    """
    problem.begin(m)  # M, F_MSY/M and B_MSY/K
    K, b_k, _ = problem.size.reach(m, m.parameter("final_b_k", problem.size.final_b_k))
    m.follow(K, b_k)
    observe(m)


def observe(m: Stated) -> None:
    """The likelihood of each index, of any other evidence, and of any catch or lengths."""
    for seen in m.predictions():
        observed(seen)  # pm.Normal or pm.StudentT on the log scale, or a multinomial
