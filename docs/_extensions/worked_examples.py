"""Scripts that are run when the manual is built, and shown with what they print and draw.

``example`` holds a script, and those of one page share their names. ``gallery`` runs the scripts
in ``examples/``.
"""

import ast
import contextlib
import io
import runpy
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import matplotlib
from docutils import nodes
from matplotlib import pyplot
from sphinx.util.docutils import SphinxDirective

import fishmod as fm

matplotlib.use("Agg")
EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = defaultdict(dict)


def outcome(run, directive, name):
    """What ``run()`` printed, as a block; and its figures, as images."""
    printed = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
        warnings.catch_warnings(),
        matplotlib.rc_context({"figure.figsize": (7.2, 4.2)}),
    ):
        warnings.simplefilter("ignore", fm.FishmodWarning)  # the summary has them
        run()
    images = []
    for number in pyplot.get_fignums():
        path = Path(directive.env.doctreedir) / "figures" / f"{name}-{number}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        figure = pyplot.figure(number)
        figure.savefig(path, dpi=110)
        titles = filter(None, (each.get_title() for each in figure.axes))
        # Sphinx reads one slash as the manual's folder, and two as the root.
        images.append(nodes.image(uri=f"/{path}", alt="; ".join(titles) or "The example's plot"))
    pyplot.close("all")
    text = printed.getvalue().rstrip()
    return [code(text, "text")] if text else [], images


def code(text, language):
    return nodes.literal_block(text, text, language=language)


class Example(SphinxDirective):
    has_content = True

    def run(self):
        page, script = self.env.docname, "\n".join(self.content)
        name = f"{page.replace('/', '-')}-{self.lineno}"
        printed, images = outcome(lambda: exec(script, NAMES[page]), self, name)
        return [code(script, "python"), *printed, *images]


class Gallery(SphinxDirective):
    def run(self):
        return [self.section(script) for script in sorted(EXAMPLES.glob("*.py"))]

    def section(self, script):
        self.env.note_dependency(str(script))
        source = script.read_text(encoding="utf-8")
        printed, images = outcome(
            lambda: runpy.run_path(str(script), run_name="__main__"), self, script.stem
        )
        section = nodes.section(ids=[nodes.make_id(script.stem)])
        section += nodes.title(text=script.stem.replace("_", " ").capitalize())
        about = ast.get_docstring(ast.parse(source)).replace("``", "")
        section += [nodes.paragraph(text=each) for each in about.split("\n\n")]
        section += images
        section += folded(f"The script, examples/{script.name}", [code(source, "python")])
        section += folded("What it prints", printed)
        return section


def folded(title, children):
    opening = nodes.raw("", f"<details><summary>{title}</summary>", format="html")
    return [opening, *children, nodes.raw("", "</details>", format="html")]


def setup(app):
    app.add_directive("example", Example)
    app.add_directive("gallery", Gallery)
    return {"parallel_read_safe": True}
