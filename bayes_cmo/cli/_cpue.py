"""The command that standardises records."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayes_cmo import cpue
from bayes_cmo._runtime.files import write_text
from bayes_cmo._runtime.folders import claim, publishing
from bayes_cmo.assessment.report import cpue_page
from bayes_cmo.cli._options import pairs_of
from bayes_cmo.results import failures

_FILES = ("index.csv", "standardisation.html", "standardisation.zip")
#: A file of this many bytes takes long enough to show progress.
_LARGE = 300_000


def run(
    file: Path,
    grid: Path | None,
    how: Mapping[str, Any],
    *,
    only: list[str],
    compare: bool,
    out: Path,
    overwrite: bool,
) -> None:
    """Write the index, its page and its saved form. A fit that failed gets no index.csv."""
    chosen = pairs_of(only, "--only takes COLUMN=VALUE, such as gear=trawl")
    claim(out, _FILES, overwrite=overwrite, read=[file, *filter(None, [grid])])
    effort = True if how["effort"] is None else how["effort"].lower() != "none" and how["effort"]
    slow = file.is_file() and file.stat().st_size > _LARGE
    fit = cpue.standardise(file, **{**how, "effort": effort}, grid=grid, only=chosen, progress=slow)
    print(f"The index was {fit.method}", fit.summary().round(3).to_string(), sep="\n\n", flush=True)
    families, sound = cpue.compare_families(fit) if compare else None, not failures(fit.findings)
    if families is not None:
        print("", families.round(4).to_string(), sep="\n")
    with publishing(out, _FILES) as fresh:
        if sound:
            fit.to_csv(fresh / _FILES[0])
        write_text(fresh / _FILES[1], cpue_page(fit, file.name, families))
        fit.save(fresh / _FILES[2])
    print(f"\nWrote {out / _FILES[1]}")
    if sound:
        print(f"To assess the stock: bayes-cmo assess CATCH_FILE --index {out / _FILES[0]}")
