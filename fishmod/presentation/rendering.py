"""A summary as text, HTML, LaTeX or CSV, in each of which users' text stays text.

statsmodels lays out the tables but does not escape them, so every cell is escaped here first.
"""

import csv
import html
import io
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from fishmod.tables.groups import label_rows, label_text, printable

WIDTH = 80

_LATEX = {
    **{symbol: f"\\{symbol}" for symbol in "&%#_{}"},
    # Braced, so that a row cannot be read as the optional argument of the one before.
    **{symbol: f"{{{symbol}}}" for symbol in "[]*"},
    "$": r"\${}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


@dataclass(frozen=True)
class Section:
    """A table of numbers if it has a header, and otherwise lines of words."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    exact: Sequence[Sequence[Any]] | None = None  # unrounded and unshortened, for CSV


class Summary(summary.Summary):  # type: ignore[misc]
    """A statsmodels Summary whose ``tables`` hold the text as it is, unescaped."""

    def __init__(self, title: str, sections: Sequence[Section]) -> None:
        super().__init__()
        self._title = title
        self._sections = sections
        self.tables = [_table(section, printable) for section in sections]

    def as_text(self) -> str:
        lines = [printable(self._title).center(WIDTH).rstrip(), "=" * WIDTH]
        for section in self._sections:
            if section.title:
                lines += ["", *_wrapped(printable(section.title), WIDTH)]
            lines += _text_table(section) if section.header else _text_lines(section)
        return "\n".join([*lines, "=" * WIDTH, *self._extra(str)])

    def as_html(self) -> str:
        def escape(text: str) -> str:
            # The span stops a notebook from reading text between two dollar signs as maths.
            return html.escape(printable(text)).replace("$", "<span>$</span>")

        tables = [_table(s, escape, s.title or self._title).as_html() for s in self._sections]
        return "\n".join([*tables, *(f"<p>{line}</p>" for line in self._extra(escape))])

    def as_latex(self) -> str:
        """Needs the LaTeX package booktabs."""

        def escape(text: str) -> str:
            return "".join(_LATEX.get(symbol, symbol) for symbol in printable(text))

        parts = []
        for section in self._sections:
            parts.append(rf"\noindent\textbf{{{escape(section.title or self._title)}}}")
            if section.header:
                table = _table(section, escape, "")
                parts.append(table.as_latex_tabular(replacements={}))
            else:
                parts += [rf"\noindent {escape(' '.join(row))}" for row in section.rows]
        return "\n\n".join([*parts, *self._extra(escape)])

    def as_csv(self) -> str:
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        for section in self._sections:
            rows = [
                [section.title or self._title],
                section.header,
                *(section.exact or section.rows),
            ]
            writer.writerows([[_csv_cell(cell) for cell in row] for row in rows if row] + [[]])
        writer.writerows([line] for line in self._extra(_csv_cell))
        return buffer.getvalue()

    def _extra(self, escape: Callable[[str], str]) -> list[str]:
        """What the user has added with ``add_extra_txt``."""
        return [escape(line) for line in (self.extra_txt or "").splitlines()]

    def __repr__(self) -> str:
        return self.as_text()


def frame_as_csv(frame: Any) -> str:
    """A frame of numbers under its labels."""
    buffer = io.StringIO()
    rows = [[*(name or "group" for name in frame.index.names), *frame.columns]]
    for labels, numbers in zip(label_rows(frame.index), frame.to_numpy(), strict=True):
        rows.append([*map(label_text, labels), *numbers])
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def _csv_cell(cell: Any) -> str:
    if not isinstance(cell, str):
        return "" if cell != cell else repr(float(cell))
    # A spreadsheet runs a cell that starts like a formula.
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _table(section: Section, escape: Callable[[str], str], title: str | None = None) -> SimpleTable:
    header = [escape(cell) for cell in section.header] or None
    rows = [[escape(cell) for cell in row] for row in section.rows]
    caption = escape(section.title if title is None else title)
    aligns = "l" + ("r" if header else "l") * (len(rows[0]) - 1)
    cells = [f'<td style="text-align: {"left" if a == "l" else "right"}">%s</td>' for a in aligns]
    return SimpleTable(
        rows,
        headers=header,
        title=caption,
        txt_fmt={"data_aligns": aligns},
        ltx_fmt={"data_aligns": aligns, "header_align": "r"},
        html_fmt={"data_fmts": cells},
    )


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False) or [""]


def _text_lines(section: Section) -> list[str]:
    leads = [printable(row[0]) + " " if len(row) > 1 else "- " for row in section.rows]
    indent = min(max(map(len, leads)), WIDTH // 2)
    return [
        (lead if i == 0 else "").ljust(indent) + line
        for lead, row in zip(leads, section.rows, strict=True)
        for i, line in enumerate(_wrapped(printable(row[-1]), WIDTH - indent))
    ]


def _text_table(section: Section) -> list[str]:
    """Numbers keep their width, and labels wrap into what is left."""
    rows = [[printable(cell) for cell in row] for row in [section.header, *section.rows]]
    widths = [max(map(len, column)) + 2 for column in list(zip(*rows, strict=True))[1:]]
    room = max(WIDTH - sum(widths), 10)
    spare = min(max(room - max(len(row[0]) for row in rows), 0) // len(widths), 3)
    widths, room = [width + spare for width in widths], room - spare * len(widths)
    blocks = []
    for label, *cells in rows:
        first, *rest = _wrapped(label, room)
        numbers = "".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        if rest and " " not in label:  # a coefficient's name is kept whole, above its numbers
            blocks.append("\n".join([*_wrapped(label, WIDTH), " " * room + numbers]))
        else:
            blocks.append("\n".join([(first.ljust(room) + numbers).rstrip(), *rest]))
    return ["-" * WIDTH, blocks[0], "-" * WIDTH, *blocks[1:]]
