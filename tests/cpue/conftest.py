import pytest

import bayes_cmo as bc
from reports.cpue.fleets import TERMS, fleet


@pytest.fixture(scope="session")
def records():
    return fleet("delta-lognormal", 0, records=2500, vessels=30)[0].round(3)


@pytest.fixture(scope="session")
def index(records):
    return bc.cpue.standardise(records, catch="kg", effort="hours", terms=TERMS)
