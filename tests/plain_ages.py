"""Age-structured dynamics and DB-SRA, written slowly from their definitions."""

import numpy as np
from scipy import optimize


def steady(M, selectivity, harvest):
    """One sex's fish for each recruit, by running the cohorts until they stop changing."""
    fish = np.zeros(len(selectivity))
    for _ in range(1500):
        left = fish * np.exp(-M) * (1 - harvest * selectivity)
        fish = np.array([1.0, *left[:-2], left[-2] + left[-1]])
    return fish


def run(sexes, eggs, h, K, catch, luck=None, first_harvest=0.0):
    """Spawners, selected biomass and the fish by year. A sex is (share, M, w, maturity, s)."""

    def spawners(fish):
        return sum((n * w * m).sum() for n, (_, _, w, m, _) in zip(fish, sexes, strict=True))

    unfished = [share * steady(M, s, 0) for share, M, _, _, s in sexes]
    R0, E0 = K / spawners(unfished), unfished[0] @ eggs
    fish = [share * steady(M, s, first_harvest) for share, M, _, _, s in sexes]
    spr = fish[0] @ eggs / E0
    fish, rows = [n * R0 * (4 * h * spr - 1 + h) / (spr * (5 * h - 1)) for n in fish], []
    for t in range(len(catch) + 1):
        selected = sum(
            (n * w * s * np.exp(-M / 2)).sum()
            for n, (_, M, w, _, s) in zip(fish, sexes, strict=True)
        )
        rows.append((spawners(fish), selected, fish))
        if t < len(catch):
            H, share = min(catch[t] / selected, 0.85), fish[0] @ eggs / (E0 * R0)
            born = R0 * 4 * h * share / (1 - h + (5 * h - 1) * share)
            born *= 1 if luck is None else luck[t + 1]
            left = [
                n * np.exp(-M) * (1 - s * H) for n, (_, M, _, _, s) in zip(fish, sexes, strict=True)
            ]
            fish = [
                np.array([born * sex[0], *n[:-2], n[-2] + n[-1]])
                for n, sex in zip(left, sexes, strict=True)
            ]
    return tuple(map(np.array, zip(*rows, strict=True)))


def dbsra(K, M, ratio, b, lag, catch):
    n = optimize.brentq(
        lambda n: n ** (1 / (1 - n)) - b, *((1.001, 30) if b > 0.3681 else (0.02, 0.999))
    )
    F = ratio * M
    MSY, g = F / (F + M) * (1 - np.exp(-F - M)) * b * K, n ** (n / (n - 1)) / (n - 1)
    join = b / 2 if b <= 0.3 else 0.75 * b - 0.075 if b < 0.5 else 0

    def production(x):
        if x >= join:
            return g * MSY * (x - x**n)
        return x * g * MSY * (1 - join ** (n - 1) + (1 - n) * join ** (n - 2) * (x - join))

    B = [K]
    for t, taken in enumerate(catch):
        B.append(B[t] + (max(0, production(B[t - lag] / K)) if t >= lag else 0) - taken)
    return np.array(B)
