"""Each part uses another only through what it exports. import-linter holds their order."""

import ast
import graphlib
import importlib
from pathlib import Path

import grimp

import bayes_cmo

ROOT = Path(bayes_cmo.__file__).parent
#: Each folder is a part. Those inside another may reach into it. `_runtime` hides nothing.
PARTS = {".".join(p.parent.relative_to(ROOT).parts) for p in ROOT.glob("*/**/__init__.py")}
#: NamedTuple's, which are public despite their names.
STANDARD = {"_replace", "_asdict", "_fields"}


def trespasses(sources):
    """Where a module, by its path in the package, reaches into a part that is not its own."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    owners = {}
    for path, tree in trees.items():
        for node in ast.walk(tree):
            stored = isinstance(getattr(node, "ctx", None), ast.Store)
            if isinstance(node, ast.FunctionDef) or stored:
                name = getattr(node, "name", getattr(node, "attr", getattr(node, "id", "")))
                owners.setdefault(name, set()).add(path.split("/")[0])
    found = []
    for path, tree in trees.items():
        own = path.split("/")[0]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayes_cmo."):
                module = node.module.removeprefix("bayes_cmo.")
                part = module if module in PARTS else module.rpartition(".")[0]
                if part not in ("", "_runtime") and not path.startswith(part.replace(".", "/")):
                    exports = importlib.import_module(f"bayes_cmo.{part}")
                    names = [alias.name for alias in node.names]
                    hidden = any(n.startswith("_") or not hasattr(exports, n) for n in names)
                    if module != part or hidden:
                        found.append(f"{path}: {node.module}")
            elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                mine = getattr(node.value, "id", "") in ("self", "cls") or node.attr in STANDARD
                if not (mine or node.attr.endswith("__") or own in owners.get(node.attr, {own})):
                    found.append(f"{path}: .{node.attr}")
    return found


def test_no_part_reaches_into_another():
    sources = {p.relative_to(ROOT).as_posix(): p.read_text("utf-8") for p in ROOT.rglob("*.py")}
    assert trespasses(sources) == []


def test_the_search_finds_both_kinds_of_trespass():
    sources = {
        "results/a.py": "def _hidden(self): pass",
        "plots/b.py": "from bayes_cmo.results._fit import Fit\nfit._hidden()",
    }
    assert trespasses(sources) == ["plots/b.py: bayes_cmo.results._fit", "plots/b.py: ._hidden"]


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("bayes_cmo", cache_dir=None)
    packages = {"bayes_cmo", *(f"bayes_cmo.{part}" for part in PARTS)}
    needs = {
        m: graph.find_modules_directly_imported_by(m) - packages for m in graph.modules - packages
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(needs)


def test_the_top_floor_is_small_and_the_manual_names_each_part():
    entries = {p.name for p in ROOT.iterdir() if not p.name.startswith(("__", "py.typed"))}
    assert len(entries | {"cpue"}) <= 20
    manual = (ROOT.parent / "docs/development.md").read_text("utf-8")
    assert [name for name in entries if f"`{name}" not in manual] == []
