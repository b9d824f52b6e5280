"""Settings of the site: sphinx-build -W docs build/site."""

import re
from pathlib import Path
from typing import Any

import sktime_mar

project, release = "sktime_mar", sktime_mar.__version__
copyright = "the sktime_mar developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
]
html_theme, html_title = "furo", "sktime_mar"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints, autodoc_member_order = "none", "bysource"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = numpydoc_class_members_toctree = False


def _add_the_readme(app: Any, name: str, source: list[str]) -> None:
    """Open the site with the README, whose links start one folder higher."""
    if name == "index":
        readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
        source[0] = re.sub(r"\]\(docs/", "](", readme) + source[0]


def _is_foreign(app: Any, kind: str, name: str, member: Any, *_: Any) -> bool | None:
    """Leave out what the classes inherit from sktime and scikit-learn."""
    function = member.fget if isinstance(member, property) else member
    ours = str(getattr(function, "__module__", "")).startswith("sktime_mar")
    return None if ours and name != "get_test_params" else True


def setup(app: Any) -> None:
    """Connect both to Sphinx."""
    app.connect("source-read", _add_the_readme)
    app.connect("autodoc-skip-member", _is_foreign)
