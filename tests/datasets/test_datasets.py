import functools
import hashlib
import http.server
import json
import threading

import numpy as np
import pytest

import bayes_cmo as bc
from bayes_cmo.datasets import _download

FILE, CONTENT = "ices/ICESct2.csv", b"stock;yr;ct\ncod;2000;1\ncod;2001;2\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "served").mkdir()
    (tmp_path / "served/file.csv").write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        source = _download.Source("file.csv", hashlib.sha256(CONTENT).hexdigest(), "Its owners")
        monkeypatch.setitem(_download.SOURCES, FILE, source)
        monkeypatch.setattr(_download, "HOST", f"http://127.0.0.1:{running.server_port}/")
        monkeypatch.setenv("BAYES_CMO_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(_download, "_WAITS", (0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("BAYES_CMO_DATA", raising=False)
        yield running
        running.shutdown()


def test_a_download_is_credited_and_then_cached(server, tmp_path):
    assert bc.datasets.load("ices-catch-msy")["cod"].info["credit"] == "Its owners"
    (tmp_path / "served/file.csv").unlink()
    assert bc.datasets.load("ices-catch-msy")["cod"].catch.tolist() == [1, 2]


def test_a_changed_download_is_refused_and_not_kept(server, tmp_path):
    (tmp_path / "served/file.csv").write_bytes(CONTENT + b"cod;2002;3\n")
    with pytest.raises(bc.datasets.DatasetUnavailableError, match="checksum"):
        bc.datasets.load("ices-catch-msy")
    assert not (tmp_path / "cache" / FILE).exists()


def test_offline_the_error_says_what_to_do(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(bc.datasets.DatasetUnavailableError, match="set BAYES_CMO_DATA"):
        bc.datasets.load("ices-catch-msy")


def test_a_download_that_fails_at_first_is_tried_again(server, tmp_path, monkeypatch):
    served = tmp_path / "served/file.csv"
    served.unlink()
    monkeypatch.setattr(_download.time, "sleep", lambda _: served.write_bytes(CONTENT))
    assert bc.datasets.load("ices-catch-msy")["cod"].catch.tolist() == [1, 2]


def test_an_unwritable_cache_is_not_taken_for_being_offline(server, tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    with pytest.raises(bc.InputError, match=r"Cannot write to the download cache.*BAYES_CMO_CACHE"):
        bc.datasets.load("ices-catch-msy")


def test_a_local_folder_is_checked_too(server, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_CMO_DATA", str(tmp_path))
    with pytest.raises(bc.InputError, match="does not exist"):
        bc.datasets.load("ices-catch-msy")
    (tmp_path / "ices").mkdir()
    (tmp_path / FILE).write_bytes(CONTENT + b" ")
    with pytest.raises(bc.InputError, match="checksum"):
        bc.datasets.load("ices-catch-msy")


def test_the_sources_are_those_of_the_data_folder(data):
    listed = {
        s["file"]: (s["url"], s["sha256"], s["credit"])
        for name in ("sources.json", "more_sources.json", "method_sources.json")
        for s in json.loads((data / name).read_text())
        if name != "method_sources.json" or s["file"] in _download.SOURCES
    }
    assert listed == {
        f: (_download.HOST + s.path, s.sha256, s.credit) for f, s in _download.SOURCES.items()
    }


def test_every_stock_dataset_loads_whole(data):
    sizes = {"sessf": 13, "ices": 201, "ices-cmsy": 201, "ices-catch-msy": 57}
    for name in set(bc.datasets.names()) - {
        "iotc-catch",
        "lengths",
        "snapper-lengths",
        "zander-records",
    }:
        loaded = bc.datasets.load(name)
        if name in sizes:
            assert (len(loaded), loaded.failures) == (sizes[name], {})
        else:
            assert loaded.has_index == (name != "cowcod")
            assert loaded.info["credit"] == bc.datasets.credit(name)


def test_the_snappers_lengths_are_those_that_lime_was_given(data):
    given = json.loads((data / "../reference/lime_snapper.json").read_text())["inputs"]
    counts = bc.datasets.load("snapper-lengths")
    assert list(counts) == given["years"]
    np.testing.assert_allclose(counts.index, given["bin_mid"][: len(counts)])
    np.testing.assert_allclose(counts.T, np.array(given["length_counts"])[:, : len(counts)])
