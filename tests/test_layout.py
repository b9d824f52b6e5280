"""The layers hold, the folders stay small, and private names stay at home."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in ROOT.glob("sktime_mar/**/*.py")
}
# Each imports only from itself and from those before it.
LAYERS = [
    "exceptions",
    "_core",
    "_models.mar.newton",
    "_models.mar.process",
    "_models.mar.trend",
    "_models.mar.",
    "_models.price",
    "_models",
    "_data",
    "_reading",
    "_results",
    "_sktime",
    "_saved",
    "",
]


@cache
def imports(module):
    """Return the full name of all that a module imports, within functions too."""
    names, nodes = set(), list(ast.walk(TREES[module]))
    # Examples for sktime's suite may be made of any class.
    examples = [n for n in nodes if getattr(n, "name", "") == "get_test_params"]
    for node in set(nodes).difference(*map(ast.walk, examples)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


@cache
def own_imports(module):
    names = {name for name in imports(module) if name.startswith("sktime_mar")}
    homes = (
        [n, f"{n}.__init__", n.rpartition(".")[0], "sktime_mar.__init__"] for n in names
    )
    return {next(home for home in options if home in TREES) for options in homes}


def layer(module):
    return next(
        k for k, name in enumerate(LAYERS) if module.startswith(f"sktime_mar.{name}")
    )


def test_imports_point_down():
    assert [
        (module, used)
        for module in TREES
        for used in own_imports(module)
        if layer(used) > layer(module)
    ] == []


def test_there_is_no_import_circle():
    order = list(TopologicalSorter({m: own_imports(m) for m in TREES}).static_order())
    assert order.index("sktime_mar._core.arrays") < order.index("sktime_mar.__init__")


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("_core", r"pandas|sklearn|skpro|sktime\b"),
        ("_models", r"pandas|sklearn|skpro|sktime\b"),
        ("_reading", r"sklearn|skpro|sktime\b"),
        ("_data", r"sklearn|skpro"),
        ("", r"(sktime|skpro|skbase|sklearn)\b.*\._"),
    ],
)
def test_libraries_stay_in_their_place(folder, forbidden):
    inside = [module for module in TREES if module.startswith(f"sktime_mar.{folder}")]
    used = set().union(*map(imports, inside))
    assert "numpy" in used
    assert [name for name in used if re.match(forbidden, name)] == []


def test_no_private_folder_holds_over_a_dozen_modules():
    folders = Counter(m.rpartition(".")[0] for m in TREES if "__init__" not in m)
    del folders["sktime_mar"]  # one module a public class
    assert max(folders.values()) <= 12


def private_names(module, own):
    """Return the private attributes that a module defines, or else those it reads."""
    nodes = list(ast.walk(TREES[module]))
    names = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and (ast.unparse(node.value) in ("self", "cls", "super()")) == own
    }
    if own:
        names |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    return {name for name in names if re.match("_[a-z]", name)}


def test_estimators_know_of_each_other_only_what_the_manual_lists():
    manual = (ROOT / "docs/contributing.md").read_text("utf-8")
    listed = manual.partition("## What estimators know")[2].partition("\n## ")[0]
    read = set().union(
        *(private_names(m, False) - private_names(m, True) for m in TREES)
    )
    assert read - {"_getframe"} == set(re.findall(r"`(_\w+)`", listed))
