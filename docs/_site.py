"""Builds the site: the manual, the notebooks, the reports and a reference.

``python docs/_site.py`` writes it to ``site/built``, and ``python docs/_site.py serve`` shows it.
Each page keeps its place in the repository, so one set of links serves both.
"""

import importlib
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from nbconvert import MarkdownExporter

import bayes_cmo as bc

ROOT = Path(__file__).parents[1]
MODULES = ["bayes_cmo"] + [
    f"bayes_cmo.{name}" for name in bc.__all__ if inspect.ismodule(getattr(bc, name))
]


def _linked(page):
    """The local pages that a page's tables link to, in order."""
    rows = re.findall(r"^\| \[.*?\]\((\S+?)\)", (ROOT / page).read_text("utf-8"), re.MULTILINE)
    return [
        (ROOT / page).parent.joinpath(row).resolve().relative_to(ROOT).as_posix() for row in rows
    ]


def _reference(module):
    imported, lines = importlib.import_module(module), [f"# {module}"]
    lines.append(imported.__doc__.split("\n\n")[0])
    for name in imported.__all__:
        thing = getattr(imported, name)
        if inspect.isclass(thing) or inspect.isfunction(thing):
            lines.append(f"::: {thing.__module__}.{thing.__name__}")
    return "\n\n".join(lines)


def _navigation():
    lessons = [page.replace(".ipynb", ".md") for page in _linked("notebooks/README.md")]
    reports = [page for page in _linked("reports/README.md") if page.startswith("reports/")]
    return [
        {"Home": "README.md"},
        {"Manual": [page for page in _linked("README.md") if page.startswith("docs/")]},
        {"Lessons": [{"Contents": "notebooks/README.md"}, *lessons]},
        {"Reports": [{"Contents": "reports/README.md"}, *reports]},
        {"Reference": [f"reference/{module}.md" for module in MODULES]},
    ]


def _pages():
    """The bytes of every page, and of every file that one links to."""
    pages = {f"reference/{module}.md": _reference(module).encode() for module in MODULES}
    for folder in ("docs", "notebooks", "reports"):
        for path in ROOT.glob(f"{folder}/**/*"):
            name = path.relative_to(ROOT).as_posix()
            if path.suffix == ".ipynb":
                where = {"output_files_dir": path.stem}
                text, made = MarkdownExporter().from_filename(path, where)
                text = text.replace(' border="1" class="dataframe"', "")  # which the theme skips
                pages[name.replace(".ipynb", ".md")] = text.encode()
                pages |= {f"{folder}/{n}": image for n, image in made["outputs"].items()}
            elif path.suffix in (".md", ".png", ".csv"):
                pages[name] = path.read_bytes()
    for name in ("README.md", "CITATION.cff", "bayes_cmo/models/stated.py"):
        pages[name] = (ROOT / name).read_bytes()
    return {
        name: content.replace(b".ipynb)", b".md)") if name.endswith(".md") else content
        for name, content in pages.items()
    }


def main(action="build", folder=ROOT / "site"):
    pages, settings = Path(folder, "pages"), Path(folder, "mkdocs.yml")
    shutil.rmtree(pages, ignore_errors=True)
    for name, content in _pages().items():
        (pages / name).parent.mkdir(parents=True, exist_ok=True)
        (pages / name).write_bytes(content)
    settings.write_text((ROOT / "docs/_site.yml").read_text() + yaml.dump({"nav": _navigation()}))
    strict = ["--strict"] * (action == "build")
    sys.exit(subprocess.call([sys.executable, "-m", "zensical", action, "-f", settings, *strict]))


if __name__ == "__main__":
    main(*sys.argv[1:])
