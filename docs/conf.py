"""Settings of the manual's site, which ``make docs`` builds."""

import logging
import sys
from pathlib import Path

import effgates

sys.path.insert(0, str(Path(__file__).with_name("_ext")))
logging.basicConfig()  # Or importing Qibolab would, and turn on the logs of every library.

project = "effgates"
release = effgates.__version__
extensions = [
    "api",
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_argparse_cli",
]

html_theme = "furo"
html_title = "effgates"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["site.css"]
highlight_language = "text"
myst_heading_anchors = 4

# The tutorial is stored without outputs, and runs whenever the site is built.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900
nb_merge_streams = True
nb_output_stderr = "remove"  # Lines of progress.

autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
autosummary_generate = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 90
python_use_unqualified_type_names = True
