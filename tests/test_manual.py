"""What users read and install: slow, so run only with `-m manual`."""

import inspect
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bayes_cmo as bc

pytestmark = pytest.mark.manual
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def test_a_wheel_runs_the_main_job_from_a_read_only_install(tmp_path):
    uv = os.environ.get("UV") or shutil.which("uv")
    subprocess.run([uv, "build", "--quiet", "--wheel", "--out-dir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert "bayes_cmo/py.typed" in zipfile.ZipFile(wheel).namelist()
    subprocess.run(
        [uv, "venv", "--quiet", "--python", sys.executable, tmp_path / "env"], check=True
    )
    subprocess.run(
        [
            uv,
            "pip",
            "install",
            "--quiet",
            "--compile-bytecode",
            "--python",
            tmp_path / "env",
            wheel,
        ],
        check=True,
        cwd=tmp_path,
    )
    (package,) = (tmp_path / "env").glob("lib/*/site-packages/bayes_cmo")
    # Permissions do not stop root, but a file in the place of each cache folder stops anyone.
    for cache in list(package.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    before = set(package.rglob("*"))
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("BAYES_CMO_DATA", "PYTHONPATH")
    }
    command = [tmp_path / "env/bin/bayes-cmo", "assess", "--draws", "1000", "--out", "out"]
    subprocess.run(
        command,
        check=True,
        cwd=tmp_path,
        env=environment | {"XDG_CACHE_HOME": str(tmp_path / "cache")},
    )
    assert "State-space" in (tmp_path / "out/report.html").read_text("utf-8")
    assert len(list(tmp_path.glob("out/*.nc"))) == 8
    assert set(package.rglob("*")) == before


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_has_its_outputs_and_runs(path, request, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    if any(
        re.search(r'datasets\.load\("(?!simulated)|biology\.species', cell.source) for cell in code
    ):
        request.getfixturevalue("data")
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem
)
def test_a_pages_examples_run(page, stock, tmp_path):
    stock.to_frame().to_csv(tmp_path / "hake.csv")
    finished = subprocess.run(
        [sys.executable, "-c", "\n".join(examples(page))],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=os.environ | {"MPLBACKEND": "agg"},
    )
    assert finished.returncode == 0, finished.stderr


def test_the_site_builds_with_no_broken_link_and_has_every_public_name(tmp_path):
    command = [sys.executable, "docs/_site.py", "build", tmp_path]
    subprocess.run(command, check=True, cwd=ROOT)
    for module in (bc, *filter(inspect.ismodule, (getattr(bc, name) for name in bc.__all__))):
        page = (tmp_path / f"built/reference/{module.__name__}.html").read_text("utf-8")
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                assert f'id="{thing.__module__}.{thing.__name__}"' in page, name
