"""From a sample to the evidence that a model is given."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo.assessment import _lengths
from bayes_cmo.assessment._outcome import LengthView
from bayes_cmo.assessment.report._length_words import lengths_say
from bayes_cmo.indicators import _bias
from bayes_cmo.terms import PRESSURE_FLOOR, LengthPressure, Pressure

TRAITS = {"L_inf": 80, "M_k": 1.5, "L50": 42}
CLASSES = np.arange(22, 80, 4)
LIGHT = [2, 14, 50, 80, 84, 78, 70, 62, 52, 42, 30, 20, 10, 5, 2]
HEAVY = [6, 40, 140, 190, 130, 70, 32, 14, 6, 2, 1, 0, 0, 0, 0]


@pytest.mark.parametrize("method", json.loads(_bias.ERRORS.read_text()))
@pytest.mark.parametrize("truth", [-0.7, 0.5])
def test_a_signal_on_its_methods_line_gives_back_the_truth(method, truth):
    intercept, slope, scatter = json.loads(_bias.ERRORS.read_text())[method]
    signal = np.full(100, intercept + slope * truth)
    assert _bias.corrected(method, signal) == pytest.approx((truth, scatter / slope))


def test_lengths_that_conflict_with_all_else_are_named_and_discounted(stock):
    model = bc.ProductionModel(stock, r=bc.priors.r_from_mortality(0.2), initial_b_k=1)

    def fitted(*pieces):
        return model.replace(evidence=pieces).fit(seed=0, engine="integrate")

    def pressure(fit):
        return np.log(np.median(fit.samples("f_fmsy")[:, -6:-1].mean(axis=1)) + PRESSURE_FLOOR)

    alone = pressure(fitted())
    wild, fair = (np.exp(alone + miss) - PRESSURE_FLOOR for miss in (3, 0))
    normal, heavy = (fitted(kind(2024, wild, 0.4, 5)) for kind in (Pressure, LengthPressure))
    assert abs(pressure(heavy) - alone) < (pressure(normal) - alone) / 2
    assert "The lengths of 2024 point to far heavier fishing" in " ".join(heavy.warnings)
    assert "lengths" not in " ".join(fitted(LengthPressure(2024, fair, 0.4, 5)).warnings)


@pytest.mark.parametrize(
    ("labels", "years", "note"),
    [
        ([2018, 2024], [2018, 2024], None),
        ([1, 2], [2023, 2024], "yearly samples up to 2024"),
        (["north", "south"], [2024], "'south' were taken to be from 2024, and the rest are not"),
        ([1950, 2024], [2024], "1950 are outside the catch years"),
    ],
)
def test_each_sample_gets_its_year_or_a_note(stock, labels, years, note):
    table = pd.DataFrame(dict(zip(labels, [LIGHT, HEAVY], strict=True)), CLASSES)
    dated, notes = _lengths._dated(stock, table)
    assert (list(dated), dated.iloc[:, -1].tolist()) == (years, HEAVY)
    assert note in notes[0] if note else notes == []


@pytest.mark.parametrize(
    ("low", "high", "wanted"),
    [
        (0.1, 0.2, "at 15% (10% to 20%), so that fishing was heavy."),
        (0.5, 0.7, "at 60% (50% to 70%), so that fishing was light."),
        (0.2, 0.6, "at 40% (20% to 60%), so that fishing was neither clearly heavy nor light."),
    ],
)
def test_what_the_lengths_say(stock, low, high, wanted):
    found = bc.assess(stock, m=0.2, methods=["calibrated"], draws=200, progress=False)
    spr = np.repeat([low, (low + high) / 2, high], [10, 80, 10])
    counts = pd.DataFrame({2024: HEAVY}, CLASSES)
    found = replace(
        found, _lengths=LengthView(counts=counts, years=(2022, 2024), spr=spr, notes=())
    )
    assert f"in 2022 to 2024 {wanted}" in lengths_say(found)
    assert "Lengths (631 fish, 2024, mean 35.5) are beside it, not in it." in repr(found)


@pytest.mark.slow
def test_lengths_move_their_own_estimate_and_not_the_answer(stock):
    how = {"m": 0.2, "methods": ["calibrated"], "progress": False}
    light, heavy = (
        bc.assess(stock, lengths=pd.DataFrame({2024: counts}, CLASSES), traits=TRAITS, **how)
        for counts in (LIGHT, HEAVY)
    )
    assert np.median(light._lengths.spr) > 2 * np.median(heavy._lengths.spr)
    assert light.advice == heavy.advice == bc.assess(stock, **how).advice
