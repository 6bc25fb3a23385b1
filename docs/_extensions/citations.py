"""The directive ``bibliography``, and a link to it from every citation by author and year."""

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from fishmod.presentation.report import bibliography

PAGE = "bibliography"
UNLINKED = (nodes.literal, nodes.literal_block, nodes.reference, nodes.title, nodes.math, nodes.raw)


class Bibliography(SphinxDirective):
    """Its argument is "confirmed" or "unconfirmed"."""

    required_arguments = 1

    def run(self):
        (part,) = self.arguments
        paragraphs = []
        for key, text in bibliography.works()[part].items():
            if part == "unconfirmed":
                text = "{} ({}). {}.".format(*key.rsplit(" ", 1), text)
            paragraph = nodes.paragraph(text=text, ids=[nodes.make_id(key)], classes=["work"])
            paragraphs.append(paragraph)
        return sorted(paragraphs, key=lambda each: each.astext().casefold())


def link_citations(app, doctree, docname):
    if docname == PAGE:
        return
    page = app.builder.get_relative_uri(docname, PAGE)
    for text in list(doctree.findall(nodes.Text)):
        if not any(isinstance(each, UNLINKED) for each in (text.parent, text.parent.parent)):
            parts = list(linked(text.astext().replace("\n", " "), page))
            if len(parts) > 1:
                text.parent.replace(text, parts)


def linked(text, page):
    """The text in parts, with the years of each known citation as a link."""
    known, done = bibliography.entries(), 0
    for citation in bibliography.CITATION.finditer(text):
        key = bibliography.keys_of(citation, known)[0]
        if key in known:
            yield nodes.Text(text[done : citation.start("years")])
            target = f"{page}#{nodes.make_id(key)}"
            yield nodes.reference("", citation["years"], refuri=target, reftitle=known[key])
            done = citation.end()
    yield nodes.Text(text[done:])


def setup(app):
    app.add_directive("bibliography", Bibliography)
    app.connect("doctree-resolved", link_citations)
    return {"parallel_read_safe": True}
