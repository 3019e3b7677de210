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
    "sphinxcontrib.katex",
]
# KaTeX's script ships with the site but its style sheet does not. MathML needs none, so formulas
# render offline.
katex_options = 'output: "mathml"'
katex_css_path = "manual.css"
html_static_path = ["_static"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
html_theme = "furo"
html_title = f"qutip_sch {release}"
