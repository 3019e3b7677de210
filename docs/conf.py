"""Sphinx settings for the manual."""

import qutip_sch

project = "qutip_sch"
author = "the qutip_sch developers"
copyright = f"2026, {author}"
release = qutip_sch.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.katex",  # ships with the site, so formulas render offline
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_use_rtype = False
napoleon_use_ivar = True
html_theme = "furo"
html_title = f"qutip_sch {release}"
