"""Sphinx configuration. Build with ``sphinx-build -W doc doc/_build/html``."""

import os
from pathlib import Path

import mne_pac

project = "mne_pac"
release = mne_pac.__version__
copyright = "the mne_pac developers"

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
]
exclude_patterns = ["_build", "sg_execution_times.rst"]
templates_path = ["_templates"]

autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
bibtex_bibfiles = ["references.bib"]

html_theme = "pydata_sphinx_theme"
html_title = "mne_pac"
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 7, "secondary_sidebar_items": []}
html_sidebars = {"performance": []}

# The motor-imagery tutorial runs only where its recordings are already on disk.
_has_eegbci = Path(os.environ.get("MNE_PAC_TEST_DATA", ""), "MNE-eegbci-data").is_dir()
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$" if _has_eegbci else r"(?<!motor_imagery)\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "ignore_repr_types": r"matplotlib\.",
    "remove_config_comments": True,
    "write_computation_times": False,
}
