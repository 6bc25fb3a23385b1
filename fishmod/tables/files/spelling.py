"""How one cell may be written: as a number, as a word for missing, or with stray marks."""

import re
import unicodedata

FORMULA_ERRORS = {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
# Among numbers, dates or yes and no, these are missing in any case of letters.
_MISSING = {"", "n/a", "#n/a", "<na>", "\\n", "(null)", "null", "nan", "na", "n.a.", "none"}
_MISSING |= {"missing", "-", "--", "\u2013", "\u2014", ".", "?"} | FORMULA_ERRORS
_FIGURES = re.compile(r"""[="'+\-\u2212]*[.,]?\d[\d.,:/'\u2019 eE+\-]*["%]?""")
NUMBER = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}({group}\d\d)*({group}\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)? ?%?",
        re.ASCII,
    )
    for mark, group in ((".", "[, '\u2019]"), (",", "[. '\u2019]"))
}


class Number(str):
    """A cell that held a number, and so has a decimal point whatever the text cells have."""


def tidy(cell: str) -> str:
    """Without stray or invisible spaces, or a spreadsheet's ways to protect text."""
    if isinstance(cell, Number):
        return cell
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\u2060]", "", unicodedata.normalize("NFC", cell))
        cell = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
        cell = re.sub("[\xa0\u2007\u2009\u202f]", " ", cell).replace("\u2212", "-")
    cell = cell.strip()
    if cell[:1] in "='" and (inner := re.fullmatch(r"""="(.*)"|'(\d+)""", cell)):
        return inner[1] or inner[2] or ""
    return cell


def is_missing(text: str) -> bool:
    """Whether it would stand for a missing value among numbers."""
    return text.casefold() in _MISSING or text == "NaT"


def is_figure(text: str) -> bool:
    """Whether it is a number, a date or a time, however punctuated."""
    return _FIGURES.fullmatch(text) is not None


def is_word(text: str) -> bool:
    return not (is_missing(text) or is_figure(text))


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in NUMBER.values())


def number(text: str, mark: str) -> float:
    """The value under this decimal mark, or NaN."""
    if isinstance(text, Number) or (text.isascii() and text.isdecimal()):
        return float(text)
    if not NUMBER[mark].fullmatch(text):
        return float("nan")
    if mark == "." and text.replace(".", "").isdecimal():
        return float(text)
    plain = re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")
    return float(plain) / (100 if text.endswith("%") else 1)


def pattern_of(label: str) -> str:
    """What the labels of a series share, as do L1 and L12, or "Lake A" and "Lake B"."""
    return re.sub(r"\b[^\W\d_]\b", "A", re.sub(r"\d+", "0", label))
