"""The manual's page of columns is the estimators' declarations. Run this file to rewrite it."""

from pathlib import Path

import fishmod as fm
from fishmod.tables.documentation import about_columns, about_rows

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "columns.md"
OPENING = """# Columns

Each estimator's tables, with the [roles](tables.md#roles) that they may hold. The columns that the
formula names come on top of these. `fishmod fit NAME --help` prints the same.
"""


def bundled():
    packages = {"fishmod", *(folder.name for folder in (ROOT / "plugins").iterdir())}
    classes = sorted(fm.estimators().items())
    return {name: cls for name, cls in classes if cls.__module__.split(".")[0] in packages}


def page():
    lines, described = [OPENING], {}
    for name, cls in bundled().items():
        lines.append(f"## {name}\n")
        if (first := described.setdefault(id(cls.declarations), name)) != name:
            lines.append(f"As for [{first}](#{first.lower()}).\n")
            continue
        for declaration in cls.declarations:
            lines.append(f"**`{declaration.table}`.** {about_rows(declaration)}\n")
            rows = [
                f"| `{column}` | {text} |" for column, text in about_columns(declaration).items()
            ]
            if rows:
                lines.append("\n".join(["| Column | Meaning |", "|---|---|", *rows, ""]))
    return "\n".join(lines)


def test_every_bundled_estimator_declares_each_table_of_its_example():
    for name, cls in bundled().items():
        tables = {key for key, value in cls.example().inputs.items() if hasattr(value, "dtypes")}
        assert {"data", *tables} <= {each.table for each in cls.declarations}, name


def test_the_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
