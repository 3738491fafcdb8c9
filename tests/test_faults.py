"""What goes wrong beneath us: files, caches, workers and the sampler."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import nutpie
import pytest

import bayes_cmo as bc
from bayes_cmo._runtime import runner as _runner
from bayes_cmo.assessment import _batch


def python(code, cwd, **environment):
    command = [sys.executable, "-c", code]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=cwd, env=os.environ | environment, **pipes)


def test_load_sees_a_file_that_was_replaced_while_arviz_has_it_open(ocom, catch_msy, tmp_path):
    import arviz as az

    ocom.save(path := tmp_path / "fit.nc")
    held = az.from_netcdf(path)
    held["prior"]["r"].load()
    catch_msy.save(path)
    assert bc.load(path) == catch_msy


def test_changing_k_in_place_leaves_biomass_alone(stock):
    def draws():
        return bc.OCOM(stock, final_b_k=(0.3, 0.7)).fit(100, seed=1).draws

    changed = draws()
    changed["K"] /= 1000
    changed["biomass"] /= 1000
    assert changed["biomass"].equals(draws()["biomass"] / 1000)


def test_nothing_rests_on_xarrays_private_classes():
    files = list(Path(bc.__file__).parent.rglob("*.py"))
    assert len(files) > 50
    assert [file for file in files if re.search(r"xarray\.core", file.read_text("utf-8"))] == []


def test_ctrl_c_stops_every_chain(schaefer, monkeypatch):
    chains, sample = [], nutpie.sample
    ctrl_c = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))

    def started(*arguments, **keywords):
        chains.append(sample(*arguments, **keywords))  # kept, as a notebook's traceback keeps them
        if len(chains) == 1:
            ctrl_c.start()
        return chains[-1]

    monkeypatch.setattr(nutpie, "sample", started)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            schaefer.fit(1_000_000, seed=1)
    finally:
        ctrl_c.cancel()
        signal.signal(signal.SIGINT, usual)
    before = time.process_time()
    time.sleep(0.5)
    assert time.process_time() - before < 0.1


def test_a_panic_in_the_sampler_fails_only_its_own_stock(stock, monkeypatch):
    panic = type("PanicException", (BaseException,), {})("index out of bounds")
    crashed = mock.Mock(**{"wait.side_effect": panic, "cancel.side_effect": panic})
    monkeypatch.setattr(nutpie, "sample", lambda *_, **__: crashed)
    stocks = {"sampled": stock, "catch only": stock.select(indices=[])}
    how = {"methods": ["ocom", "schaefer"], "engine": "nuts", "draws": 400}
    table = bc.assess_many(stocks, workers=1, progress=False, **how)[1]
    assert table["error"].tolist() == ["RuntimeError: The sampler crashed: index out of bounds", ""]


def test_a_killed_worker_is_tried_again_and_then_its_stock_fails(stock, tmp_path, monkeypatch):
    def dying(stock, *_):
        mark = tmp_path / stock.name
        if stock.name == "always" or (stock.name == "once" and not mark.exists()):
            mark.touch()
            os._exit(9)
        return {"summary": [], "stock": [stock.name, 2000, *[""] * 5, 1, 1, 1, 1], "files": {}}

    monkeypatch.setattr(_batch, "_one", dying)
    stocks = dict.fromkeys(["once", "always", "never"], stock)
    table = bc.assess_many(stocks, workers=2, progress=False)[1].set_index("stock")
    assert table["error"].to_dict() == {"once": "", "always": _runner.KILLED, "never": ""}


def test_a_scheduler_with_no_workers_says_so(stock, monkeypatch):
    from distributed import Client

    monkeypatch.setattr(_runner, "_PATIENCE", 0.3)
    with (
        Client(n_workers=0, processes=False, dashboard_address=None) as client,
        pytest.warns(bc.AssessmentWarning, match="no workers"),
        pytest.raises(bc.InputError, match="still has no workers"),
    ):
        bc.assess_many({"a": stock}, scheduler=client, progress=False)


@pytest.mark.parametrize(("quota", "cores"), [(3, "3"), (100, "64")])
def test_the_count_of_cores_heeds_a_quota(tmp_path, monkeypatch, quota, cores):
    monkeypatch.delenv("BAYES_CMO_THREADS", raising=False)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    code = f"""
import os, joblib
os.cpu_count, os.sched_getaffinity = lambda: 64, lambda _: range(64)
joblib.externals.loky.backend.context._cpu_count_cgroup = lambda *_: {quota}
from bayes_cmo._runtime.threads import cores
print(cores())
"""
    assert python(code, tmp_path).communicate() == (f"{cores}\n", "")


@pytest.fixture
def twice(tmp_path):
    """Starts a process that prints a kernel's answer, and how often the cache had it."""
    (tmp_path / "kernel.py").write_text(
        "from bayes_cmo._runtime.compile import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    code = "import kernel; print(kernel.twice(2.0), len(kernel.twice.stats.cache_hits))"
    return lambda: python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))


@pytest.mark.parametrize("part", ["nbi", "nbc"])
def test_damaged_compiled_code_is_made_again(twice, tmp_path, part):
    twice().communicate()
    (file,) = tmp_path.rglob(f"*twice*.{part}")
    file.write_bytes(file.read_bytes()[:40])
    answer, said = twice().communicate()
    assert answer == "4.0 0\n", said
    assert "was damaged" in said
    assert twice().communicate() == ("4.0 1\n", "")


def test_with_nowhere_to_keep_compiled_code_it_says_so_and_runs(twice, tmp_path):
    # Permissions do not stop root, but a file in the place of each folder stops anyone.
    for folder in ("cache", "__pycache__"):
        (tmp_path / folder).touch()
    with mock.patch.dict(os.environ, dict.fromkeys(["HOME", "XDG_CACHE_HOME"], os.devnull)):
        answer, said = twice().communicate()
    assert answer == "4.0 0\n", said
    assert "Set NUMBA_CACHE_DIR" in said


def test_single_precision_is_refused_by_name(schaefer):
    import pytensor

    with (
        pytensor.config.change_flags(floatX="float32"),
        pytest.raises(bc.InputError, match="floatX is float32"),
    ):
        schaefer.to_pymc()


@pytest.mark.slow
def test_two_processes_fill_an_empty_cache_whatever_pytensors_precision(schaefer, tmp_path):
    code = """
import sys, bayes_cmo as bc
model = bc.ProductionModel(bc.datasets.load("simulated"), r=(0.1, 0.8), initial_b_k=1.0)
print(model.fit(1000, seed=1).samples("K").mean(), "pymc" in sys.modules)
"""

    def start(bits):
        flags = f"floatX=float{bits},base_compiledir={tmp_path / 'pytensor'}"
        return python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "numba"), PYTENSOR_FLAGS=flags)

    together = [run.communicate() for run in [start(32), start(64)]]
    K = schaefer.fit(1000, seed=1).samples("K").mean()
    for answer, said in together:
        assert answer.startswith(f"{K} "), said
    assert start(64).communicate() == (f"{K} False\n", "")
