import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import bayes_cmo as bc

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    return report


def beside_data(name):
    folder = os.environ.get("BAYES_CMO_DATA")
    if not folder or not Path(folder, name).is_dir():
        pytest.skip(f"needs public data: set BAYES_CMO_DATA to a folder that has {name}")
    return Path(folder, name)


@pytest.fixture(scope="session")
def data():
    return beside_data(".")


@pytest.fixture(scope="session")
def ram():
    return beside_data("ram")


@pytest.fixture(scope="session")
def reference():
    return beside_data("../reference")


@pytest.fixture(scope="session")
def stock():
    return bc.datasets.load("simulated")


@pytest.fixture(scope="session")
def schaefer(stock):
    return bc.ProductionModel(stock, r=(0.1, 0.8), initial_b_k=1.0)


@pytest.fixture(scope="session")
def posterior(schaefer):
    return schaefer.fit(seed=1, engine="integrate")


@pytest.fixture(scope="session")
def ocom(stock):
    return bc.OCOM(stock, final_b_k=(0.3, 0.7)).fit(4000, seed=1)


@pytest.fixture(scope="session")
def catch_msy(stock):
    return bc.CatchMSY(stock, resilience="medium").fit(2000, seed=1)
