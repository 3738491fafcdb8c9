"""From a sample to the evidence that a model is given."""

import json

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo.assessment import Options, length_evidence
from bayes_cmo.indicators import _bias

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


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_the_latest_lengths_are_used_and_the_user_is_warned(stock, order):
    last = int(stock.year[-1])
    table = pd.DataFrame({last - 6: LIGHT, last: HEAVY}, CLASSES)
    found = length_evidence(stock, table.iloc[:, order], TRAITS, Options(m=0.2))
    earlier = length_evidence(stock, table[[last - 6]], TRAITS, Options(m=0.2))
    assert (found.year, earlier.year) == (last, last - 6)
    assert earlier.value < 1 < found.value
    assert "on real stocks they have made the answer worse" in " ".join(found.warnings)


def test_of_samples_with_no_year_the_last_is_used(stock):
    table = pd.DataFrame({1: LIGHT, 2: HEAVY}, CLASSES)
    with pytest.warns(bc.AssessmentWarning, match="made the answer worse"):
        found = bc.assess(
            stock, m=0.2, methods=["calibrated"], lengths=table, traits=TRAITS, progress=False
        )
    (piece,) = found.fits["calibrated"].model.evidence
    assert piece.value > 1
