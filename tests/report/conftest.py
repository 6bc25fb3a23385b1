import html
import itertools
import re

import pytest


class Page:
    """A report's source, read by the ids of its parts."""

    def __init__(self, path):
        self.path, self.source = path, path.read_text(encoding="utf-8")

    def part(self, name):
        return re.search(rf'<(\w+) id="{name}">(.*?)</\1>', self.source, re.DOTALL)[2]

    def text(self, name):
        return " ".join(plain(self.part(name)).split())

    def rows(self, name):
        rows = re.findall(r"<tr[^>]*>(.*?)</tr>", self.part(name), re.DOTALL)
        cells = (re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.DOTALL) for row in rows)
        return [[" ".join(plain(cell).split()) for cell in row] for row in cells]

    def repeated(self, **tables):
        """The results that the page's script gives."""
        exec(plain(self.part("script")), tables)
        return tables["res"]


def plain(markup):
    return html.unescape(re.sub(r"<[^>]+>", " ", markup))


@pytest.fixture
def read():
    return Page


@pytest.fixture
def report(tmp_path):
    numbers = itertools.count()
    return lambda res, **options: Page(res.report(tmp_path / f"{next(numbers)}.html", **options))
