"""Bytes as text, and delimited text as rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from fishmod.errors import DataError, Diagnostic, warn

Rows = list[tuple[int, list[str]]]  # each with its line number

MAX_CELLS = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# On a tie the rarer symbol wins, since a semicolon file's decimal commas line up too.
_SEPARATORS = "\t;|,"


def decoded(content: bytes, encoding: str | None) -> str:
    """By the byte-order mark; or else UTF-8; or else, with a warning, Windows-1252."""
    name = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if name is None and start.count(0) > len(start) / 4:
        name = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(name or "utf-8")
    except LookupError as error:
        raise DataError(f"encoding={name!r} is not the name of an encoding.") from error
    except UnicodeError as error:
        if name:
            raise DataError(f"it is not text in {name}. Pass its encoding=.") from error
        # Byte by byte, since a UTF-8 file may have had a line added in an older editor.
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            content.decode("utf-8", "surrogateescape"),
        )
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:1_000_000]) or ["accents"]
        message = f"The file is read as Windows-1252, giving {word[0]!r}. If wrong, pass encoding=."
        warn(Diagnostic("guessed_encoding", message))
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise DataError("it is not a text file. Save it as CSV or xlsx.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def delimited(text: str, separator: str | None) -> tuple[Rows, str]:
    """The rows, and the separator that parts their cells."""
    if declared := re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE):
        text, separator = text[declared.end() - 1 :], separator or declared[1]
    separator = separator or _likeliest(text[:200_000])
    if not isinstance(separator, str) or len(separator) != 1 or separator in '\n\r"':
        raise DataError(f"separator must be one character, not {separator!r}.")
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise DataError(f"it passes the limit of {MAX_CELLS:,} cells.")
    reader, rows, line = _reader(text, separator, strict=True), [], 0
    try:
        for cells in reader:
            rows.append((line + 1, cells))
            line = reader.line_num
    except csv.Error as error:
        raise DataError(
            f"line {line + 1} cannot be read ({error}). Is a quote left open?"
        ) from error
    return rows, separator


def _reader(text: str, separator: str, strict: bool = False) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    elif '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _likeliest(sample: str) -> str:
    """The separator that gives the most lines one number of cells."""

    def agreeing(separator: str) -> int:
        try:
            rows = list(islice(_reader(sample, separator), 500))
        except csv.Error:
            return 0
        # In one column of decimal commas, every line but the heading would split.
        if separator == "," and all(
            len(row) < 2 or re.fullmatch(r"-?\d+(,\d+)+(\.\d+)?", ",".join(row)) for row in rows
        ):
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreeing(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    lines = min(len([line for line in sample.split("\n") if line.strip()]), 500)
    if scores[best] < lines / 2 and agreeing(" ") >= max(lines - 3, 2, lines * 0.6):
        return " "
    return best if scores[best] > 1 or scores[best] == lines else "\x1f"
