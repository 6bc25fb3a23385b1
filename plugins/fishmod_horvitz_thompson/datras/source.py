"""The text of an exchange file, out of its archive and its encoding."""

import codecs
import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fishmod.plugin import DataError, listing

Source = str | os.PathLike[str] | IO[bytes]

MAX_BYTES = 1_000_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_of(path: Source) -> bytes:
    """In UTF-8, with a line feed alone at the end of every line."""
    try:
        content = _as_utf8(_unpacked(_content(path)))
    except DataError:
        raise
    except UnicodeError as error:
        raise DataError("its text cannot be decoded. Save it as CSV in UTF-8.") from error
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise DataError(f"{getattr(error, 'strerror', None) or error}.") from error
    if b"\0" in content:
        raise DataError("it is not a text file. Give the CSV file, or the zip that DATRAS sent.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content if content.endswith(b"\n") else content + b"\n"


def _content(path: Any) -> bytes:
    if hasattr(path, "read"):
        return _limited(path)
    if not isinstance(path, str | os.PathLike):
        raise DataError("path must be the name of one file, or a file open for bytes.")
    file = Path(path).expanduser()
    _limit(file.stat().st_size)
    with file.open("rb") as stream:
        return _limited(stream)


def _limited(stream: IO[Any] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(1 << 20):
        content.write(piece.encode() if isinstance(piece, str) else piece)
        _limit(content.tell())
    return content.getvalue()


def _limit(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(f"it passes the limit of {MAX_BYTES:,} bytes. Download fewer years.")


def _unpacked(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if PurePosixPath(name).name[:1] != "."]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise DataError("it is a workbook. Give the CSV file, or the zip that DATRAS sent.")
        tables = [name for name in names if name.casefold().endswith(".csv")]
        if len(tables) != 1:
            raise DataError(
                f"the archive must hold one CSV file, and holds {listing(tables) or 'none'}. "
                "Unpack it, and name the exchange file."
            )
        _limit(archive.getinfo(tables[0]).file_size)
        return archive.read(tables[0])


def _as_utf8(content: bytes) -> bytes:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is not None:
        content = content.decode(encoding).encode()
    if not content.isascii():
        # Files that were joined end to end have a mark before each.
        content = content.replace(codecs.BOM_UTF8, b"")
        try:
            content.decode()
        except UnicodeError:  # only a label, such as a station's name, can hold an accent
            content = content.decode("cp1252", "replace").encode()
    return content.rstrip(b"\x1a\0")
