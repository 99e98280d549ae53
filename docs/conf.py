"""Sphinx settings."""

import shutil
from pathlib import Path

from fpgyro import __version__
from fpgyro.model import Flow
from fpgyro.solvers.pde import PDEMethod

# Sphinx reads only what is inside this folder. The notebooks are shown with their stored output.
_HERE = Path(__file__).parent
shutil.rmtree(_HERE / "notebooks", ignore_errors=True)
shutil.copytree(
    _HERE.parent / "notebooks", _HERE / "notebooks", ignore=shutil.ignore_patterns(".*")
)
nb_execution_mode = "off"

project = "fpgyro"
author = "The fpgyro developers"
release = __version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False
myst_heading_anchors = 3

# What flows and methods offer to the rest of the package is not public.
_INTERNAL = {*dir(Flow), *dir(PDEMethod), *PDEMethod.__annotations__, "name", "summary"}


def _skip_internal(app, what, name, member, skip, options):
    return skip or (what != "module" and name in _INTERNAL)


def setup(app):
    app.connect("autodoc-skip-member", _skip_internal)
