"""A text file's encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from fishmod.errors import DataError, Diagnostic, warn
from fishmod.tables.files.delimited import TextGrid

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# On a tie the rarer symbol wins, since a semicolon file's decimal commas line up too.
_SEPARATORS = "\t;|,"
_UNUSED = "\x1f"  # the separator of a file with one column


def as_utf8(content: bytearray, encoding: str | None) -> bytearray:
    """By the byte-order mark; or else UTF-8; or else, with a warning, Windows-1252.

    Every line then ends in a line feed, with or without a carriage return before it.
    """
    name = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if name is None and start.count(0) > len(start) / 4:
        name = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if name not in (None, "utf-8", "utf-8-sig") or not _is_utf8(content):
        content = bytearray(_decoded(content, name), "utf-8", "replace")
    if content.endswith((b"\x1a", b"\0")):
        content = content.rstrip(b"\x1a\0")
    if content.startswith(codecs.BOM_UTF8):
        del content[: len(codecs.BOM_UTF8)]
    if codecs.BOM_UTF8[0] in content:  # files that were joined end to end
        content = content.replace(codecs.BOM_UTF8, b"")
    if b"\0" in content:
        if content.count(b"\0") < 4 and not re.search(rb"[\x01-\x08]", content):
            line = content.count(b"\n", 0, content.index(b"\0")) + 1
            raise DataError(f"line {line} holds a zero byte, which text cannot. Take it out.")
        raise DataError("it is not a text file or a workbook. Save it as CSV or xlsx.")
    if b"\r" in content and re.search(rb"\r(?!\n)", content):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _is_utf8(content: bytearray) -> bool:
    """Checked in pieces, to spare a second copy of a large file."""
    if content.isascii():
        return True
    decoder, size = codecs.getincrementaldecoder("utf-8")(), 1 << 18
    try:
        for start in range(0, len(content), size):
            decoder.decode(content[start : start + size], final=start + size >= len(content))
    except UnicodeError:
        return False
    return True


def _decoded(content: bytearray, name: str | None) -> str:
    if name is None:
        return _as_windows(content)
    try:
        return content.decode(name)
    except (LookupError, TypeError) as error:
        raise DataError(f"encoding={name!r} is not the name of an encoding.") from error
    except UnicodeError as error:
        raise DataError(
            f"it is not text in {name}. If it is text, pass its encoding=, such as 'cp1252'; if "
            "not, save it as CSV or xlsx."
        ) from error


def _as_windows(content: bytearray) -> str:
    if content.decode("utf-8", "ignore").isascii():
        text = content.decode("cp1252", "replace")
    else:  # byte by byte, since a UTF-8 file may have had a line added in an older editor
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            content.decode("utf-8", "surrogateescape"),
        )
    if "\0" not in text.rstrip("\0"):
        accent = re.search(r"[^\x00-\x7f]", text)
        around = text[max(accent.start() - 20, 0) : accent.end() + 20] if accent else ""
        word = re.search(r"\w*[^\x00-\x7f]\w*", around) or ["accents"]
        message = f"The file is read as Windows-1252, giving {word[0]!r}. If wrong, pass encoding=."
        warn(Diagnostic("guessed_encoding", message))
    return text


def text_grid(content: bytearray, separator: str | None) -> TextGrid:
    """The cells of UTF-8 text."""
    sample = content[:200_000].decode(errors="ignore").replace("\r\n", "\n")
    if re.match(r"\s*(<\?xml|<!doctype html|<html|<table|%PDF-)", sample, re.IGNORECASE):
        raise DataError(
            "it is a web page, XML or PDF, whatever its name says. Open it, and save the table as "
            "CSV or xlsx."
        )
    if declared := re.match(r'"?sep=(.)"?[ ,;\t]*\n', sample, re.IGNORECASE):
        del content[: content.index(b"\n")]
        separator = separator or declared[1]
    separator = separator or _likeliest(sample)
    if not isinstance(separator, str) or len(separator) != 1 or separator in '\n\r"\0':
        raise DataError(
            f"separator must be one character, such as ';' or '\\t', not {separator!r}."
        )
    if separator == " ":
        content = content.replace(b"\t", b" ").replace(b"\r", b"") + b"\n"
        if b" \n" in content:
            content = bytearray(b"\n".join(line.rstrip() for line in content.split(b"\n")))
    elif not separator.isascii():
        content, separator = content.replace(separator.encode(), _UNUSED.encode()), _UNUSED
    return TextGrid(content, separator)


def _first_rows(text: str, separator: str) -> list[list[str]]:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return list(islice(reader, 500))
    except csv.Error:
        return []


def _likeliest(sample: str) -> str:
    """The separator that gives the most lines one number of cells."""

    def agreeing(separator: str) -> int:
        rows = _first_rows(sample, separator)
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
    if scores[best] > 1 or scores[best] == lines:
        return best
    # Where no two lines agree, a separator that is in all of them still shows itself.
    for separator in _SEPARATORS:
        if scores[separator] and all(len(row) != 1 for row in _first_rows(sample, separator)):
            return separator
    return _UNUSED
