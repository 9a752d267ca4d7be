"""Build the manual with `sphinx-build -W docs docs/_build`. It and its pages need no network."""

import sys
from importlib.metadata import version as installed
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = html_title = "Fejer"
release = installed("fejer")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.doctest", "declarations", "transcripts"]
exclude_patterns = ["_build", "consumers", "**/.ipynb_checkpoints"]
myst_heading_anchors = 3
smartquotes = False  # it would turn --json into a dash, and P' into a quotation

nb_execution_mode = "off"  # the notebooks are saved with their output, and the tests run them
nb_mime_priority_overrides = [("*", "text/markdown", None)]  # its formulas would need MathJax

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False

add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
toc_object_entries = False

# Examples run in a copy of their folder, so that those which write files leave nothing behind.
doctest_global_setup = f"""
import os as _os, shutil as _shutil, tempfile as _tempfile, matplotlib as _matplotlib
_matplotlib.use("agg")
_home, _folder = _os.getcwd(), _tempfile.TemporaryDirectory()
_shutil.copytree({str(Path(__file__).parent / "examples")!r}, _folder.name, dirs_exist_ok=True)
_os.chdir(_folder.name)
"""
doctest_global_cleanup = "_os.chdir(_home); _folder.cleanup()"
doctest_test_doctest_blocks = ""  # pytest runs those of the docstrings, in their own modules
