"""Settings of the manual's site, which ``make docs`` builds."""

import effgates

project = "effgates"
release = effgates.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = "effgates"
html_show_copyright = False
myst_heading_anchors = 4

# The tutorial is stored without outputs, and runs whenever the site is built.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900

autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
