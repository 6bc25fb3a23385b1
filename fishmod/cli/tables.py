"""The sections of ``--help`` that describe an estimator's tables."""

import textwrap
from typing import Any

from fishmod.tables.documentation import about_columns, about_rows

_WIDTH, _INDENT = 78, 22


def tables_help(cls: Any) -> str:
    """Empty for an estimator that declares nothing."""
    sections = []
    for declaration in getattr(cls, "declarations", ()):
        name = "FILE" if declaration.table == "data" else "--" + declaration.table.replace("_", "-")
        lines = [f"columns of {name}:", _wrapped("", about_rows(declaration), 2)]
        lines += [_wrapped(*entry, _INDENT) for entry in about_columns(declaration).items()]
        sections.append("\n".join(lines))
    return "".join(f"\n{section}\n" for section in sections)


def _wrapped(label: str, text: str, indent: int) -> str:
    first = f"  {label} ".ljust(indent) if label else " " * indent
    return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=" " * indent)
