"""What goes wrong beneath us: files, caches, workers and the sampler."""

import os
import subprocess
import sys
from unittest import mock

import joblib
import pytest

import bayes_cmo as bc
from bayes_cmo import _runner, _threads
from bayes_cmo.inference import _nuts
from bayes_cmo.report import _batch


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


@pytest.mark.parametrize(
    ("raised", "seen"),
    [
        (KeyboardInterrupt, KeyboardInterrupt),
        (type("PanicException", (BaseException,), {}), RuntimeError),
    ],
)
def test_an_interrupt_or_a_panic_stops_every_chain(monkeypatch, raised, seen):
    monkeypatch.setenv("BAYES_CMO_THREADS", "2")
    chains = [mock.Mock(**{"wait.side_effect": raised}) for _ in range(2)]
    with pytest.raises(seen):
        _nuts._wait_for([lambda chain=chain: chain for chain in chains])
    assert [chain.cancel.call_count for chain in chains] == [1, 1]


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


def test_the_count_of_cores_heeds_a_quota(monkeypatch):
    monkeypatch.delenv("BAYES_CMO_THREADS", raising=False)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    context = joblib.externals.loky.backend.context
    monkeypatch.setattr(context, "_cpu_count_cgroup", lambda *_: 1)
    monkeypatch.setattr(_threads, "_allowed", _threads._allowed.__wrapped__)
    assert _threads.cores() == 1


def test_the_cache_of_compiled_code_survives_a_race_damage_and_a_full_stop(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "from bayes_cmo._compile import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )

    def start():
        code = "import kernel; print(kernel.twice(2.0), len(kernel.twice.stats.cache_hits))"
        return python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert [run.communicate()[0][:3] for run in [start(), start()]] == ["4.0"] * 2
    assert start().communicate() == ("4.0 1\n", "")
    (index,) = tmp_path.rglob("*twice*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    answer, said = start().communicate()
    assert (answer, "was damaged" in said) == ("4.0 0\n", True)
    assert start().communicate() == ("4.0 1\n", "")
    index.unlink()
    index.mkdir()
    answer, said = start().communicate()
    assert (answer, "Set NUMBA_CACHE_DIR" in said) == ("4.0 0\n", True)


def test_single_precision_is_refused_by_name_and_does_not_reach_a_fit(schaefer):
    import pytensor

    with pytensor.config.change_flags(floatX="float32"):
        with pytest.raises(bc.InputError, match="floatX is float32"):
            schaefer.to_pymc()
        assert schaefer.fit(400, seed=1, retries=0).samples("K").dtype == float
