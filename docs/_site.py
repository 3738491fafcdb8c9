"""Gathers the site's pages: the manual, the notebooks, the reports and a reference.

Each keeps its place in the repository, so one set of links serves both.
"""

import importlib
import inspect
import re
from pathlib import Path

from mkdocs.structure.files import File, Files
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


def on_config(config):
    lessons = [page.replace(".ipynb", ".md") for page in _linked("notebooks/README.md")]
    reports = [page for page in _linked("reports/README.md") if page.startswith("reports/")]
    config.nav = [
        {"Home": "README.md"},
        {"Manual": [page for page in _linked("README.md") if page.startswith("docs/")]},
        {"Lessons": [{"Contents": "notebooks/README.md"}, *lessons]},
        {"Reports": [{"Contents": "reports/README.md"}, *reports]},
        {"Reference": [f"reference/{module}.md" for module in MODULES]},
    ]


def on_files(files, config):
    pages = {f"reference/{module}.md": _reference(module) for module in MODULES}
    for folder in ("docs", "notebooks", "reports"):
        for path in ROOT.glob(f"{folder}/**/*"):
            name = path.relative_to(ROOT).as_posix()
            if path.suffix == ".ipynb":
                where = {"output_files_dir": path.stem}
                text, made = MarkdownExporter().from_filename(path, where)
                pages[name.replace(".ipynb", ".md")] = text
                pages |= {f"{folder}/{n}": image for n, image in made["outputs"].items()}
            elif path.suffix in (".md", ".png", ".csv"):
                pages[name] = path.read_bytes()
    for name in ("README.md", "CITATION.cff", "bayes_cmo/models/stated.py"):
        pages[name] = (ROOT / name).read_bytes()
    theme = [file for file in files if file.src_dir != config.docs_dir]
    return Files(theme + [File.generated(config, n, content=text) for n, text in pages.items()])


def on_page_markdown(markdown, **_):
    return markdown.replace(".ipynb)", ".md)")
