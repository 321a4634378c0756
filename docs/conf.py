"""The site that `make book` builds. Its sources are the repository's pages and notebooks."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

project = html_title = "bayesvs"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "figures/README.md", "notebooks/**"]
exclude_patterns = ["docs/_build", "docs/contents.rst", "notebooks/benchmarks"]
exclude_patterns += ["**/.ipynb_checkpoints", "notebooks/**/results", "notebooks/results"]

nb_execution_mode = "off"  # the notebooks hold their outputs
nb_merge_streams = True
nb_code_prompt_show, nb_code_prompt_hide = "Show the solution", "Hide the solution"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
default_role = "literal"

autodoc_typehints = "none"
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
napoleon_google_docstring = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # which keeps names such as coef_ whole
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["book.css"]
html_math_renderer = "mathml"  # which browsers draw themselves, with no script from the network
html_copy_source = html_show_copyright = False


def _write_math(writer: Any, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    tex = re.sub(r"\\[Bb]igg?(?![a-z])", "", node.astext())  # docutils knows only \bigl and \bigr
    try:
        markup = tex2mathml(tex, as_block=is_block)
    except MathError as error:
        getLogger(__name__).warning("%s", error, location=node)
        raise nodes.SkipNode from None
    writer.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        contents = Path(app.confdir, "contents.rst").read_text("utf-8")
        source[0] += f"\n```{{eval-rst}}\n{contents}\n```\n"


def _is_foreign(app: Sphinx, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Leave out the methods that come from scikit-learn and other libraries."""
    return not str(getattr(member, "__module__", project)).startswith(project) or None


def _copy_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
    app.connect("source-read", _add_contents)
    app.connect("autodoc-skip-member", _is_foreign)
    app.connect("build-finished", _copy_front_page)
