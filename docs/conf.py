"""Sphinx's settings. The build uses no network."""

from importlib import metadata

project = "fishmod"
release = metadata.version("fishmod")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
# As fields, so that an attribute that is also a member is not indexed twice.
napoleon_use_ivar = True

html_title = f"fishmod {release}"
html_show_copyright = False
html_theme_options = {"page_width": "1200px", "body_max_width": "none"}
toc_object_entries_show_parents = "hide"
