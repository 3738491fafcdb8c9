"""What the report scripts share.

Each script rewrites the figures and the marked tables of the page beside it. The prose is not
generated, so read it against the new numbers.
"""

import json
import os
import platform
import re
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import joblib
import llvmlite.binding
import pandas as pd
import psutil

import bayes_cmo as bc
from bayes_cmo._runtime.threads import one_core
from bayes_cmo.results._fit import figure

warnings.simplefilter("ignore", bc.AssessmentWarning)

#: Long runs are kept here, out of the repository, and reused. Delete it to run them again.
WORK = Path(os.environ.get("BAYES_CMO_WORK", Path(__file__).parents[1] / "work"))


def beside_data(*parts: str) -> Path:
    """A path under `BAYES_CMO_DATA`, for the files that have no public address."""
    if "BAYES_CMO_DATA" not in os.environ:
        raise SystemExit("Set BAYES_CMO_DATA: this report needs files that cannot be downloaded.")
    return Path(os.environ["BAYES_CMO_DATA"], *parts)


def kept(name: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """A long run's table, made once."""
    path = WORK / f"{name}.csv"
    if not path.is_file():
        WORK.mkdir(parents=True, exist_ok=True)
        make().to_csv(path, index=False)
    return pd.read_csv(path)


def _quietly(work: Callable[[Any], list[dict]], item: Any) -> list[dict]:
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.AssessmentWarning)
        return work(item)


def each(work: Callable[[Any], list[dict]], items: Iterable[Any]) -> pd.DataFrame:
    """The rows that `work` gives for every item, made on all cores."""
    found = joblib.Parallel(-1)(joblib.delayed(_quietly)(work, item) for item in items)
    return pd.DataFrame([row for rows in found for row in rows])


def markdown(table: pd.DataFrame, *, index: bool = True) -> str:
    """A table, with numbers to three significant figures."""

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return "" if pd.isna(cell) else figure(cell)
        return str(cell).replace("|", "&#124;")

    table = table.reset_index() if index else table
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    return "\n".join(f"| {' | '.join(map(text, row))} |" for row in rows)


def fill(page: Path, **blocks: pd.DataFrame | str) -> None:
    """Replace what stands between ``<!-- NAME -->`` and ``<!-- end -->`` in a page."""
    text = page.read_text(encoding="utf-8") if page.is_file() else ""
    for name, block in blocks.items():
        content = block if isinstance(block, str) else markdown(block, index=any(block.index.names))
        marked = f"<!-- {name} -->\n{content}\n<!-- end -->"
        text, found = re.subn(
            rf"<!-- {name} -->.*?<!-- end -->", lambda _, m=marked: m, text, flags=re.S
        )
        text += "" if found else f"\n{marked}\n"
    page.write_text(text, encoding="utf-8")


def save(figure: Any, folder: Path, name: str) -> None:
    """Write a figure as a small PNG."""
    import matplotlib.pyplot as plt
    from PIL import Image

    figure.savefig(path := folder / f"{name}.png", dpi=90)
    plt.close(figure)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def measure(command: list[str], **environment: str) -> dict[str, Any]:
    """Run a command: its output, wall and CPU seconds, and the peak MB of all its processes.

    ``first`` is the seconds until it had printed anything.
    """
    start, peak, cpu, first = time.perf_counter(), 0, {}, None
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, env=os.environ | environment)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
                cpu |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
            except psutil.Error:
                pass  # one of them has just ended
            if first is None and os.fstat(output.fileno()).st_size:
                first = time.perf_counter() - start
            time.sleep(min(1, 0.02 + (time.perf_counter() - start) / 200))
        if ended[1]:
            raise subprocess.CalledProcessError(ended[1], command)
        output.seek(0)
        return {
            "output": output.read(),
            "wall": time.perf_counter() - start,
            "first": first or time.perf_counter() - start,
            "cpu": max(sum(cpu.values()), ended[2].ru_utime + ended[2].ru_stime),
            "megabytes": peak / 1e6,
        }


def measured_once(name: str, command: list[str]) -> dict[str, Any]:
    """`measure`, kept with the long runs."""
    path = WORK / f"{name}.json"
    if not path.is_file():
        WORK.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measure(command)))
    return json.loads(path.read_text())


def hardware() -> str:
    """The processor and the cores in use."""
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.is_file() else None
    name = found[1] if found else platform.machine()
    return f"{os.cpu_count()} virtual cores of {name} ({llvmlite.binding.get_host_cpu_name()})"
