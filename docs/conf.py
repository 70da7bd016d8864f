"""Build the site with: uv run --group docs sphinx-build -W docs site"""

project, copyright = "bayesvol", "The bayesvol developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "bayesvol"
default_role = "code"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode = "off"
autodoc_typehints, autodoc_member_order = "none", "alphabetical"
napoleon_use_ivar = True
