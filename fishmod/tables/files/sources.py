"""A file's bytes, out of any zip or gzip wrapping."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fishmod.errors import DataError, listing, suggestion

MAX_BYTES = 250_000_000
# In an archive, a .txt file beside a CSV file is the notice that came with it.
_SUFFIXES = ((".csv", ".tsv", ".inp", ".xlsx", ".xlsm", ".xls", ".ods"), (".txt", ".tab", ".dat"))
_OTHER_ARCHIVES = (b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")

Choice = str | int | None


def opened(path: Any, name: str, sheet: Choice) -> tuple[bytearray, str, Choice]:
    """The bytes, the name of the file that they are, and ``sheet`` unless it chose that file."""
    content = _content(path)
    if content.startswith(_OTHER_ARCHIVES):
        raise DataError("it is compressed in a way other than zip or gzip. Unpack it first.")
    try:
        if content.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                content = _limited(stream)
            if content[257:262] == b"ustar":
                raise DataError("it is a tar archive. Unpack it first.")
            return content, name.casefold().removesuffix(".gz"), sheet
        if content.startswith(b"PK\x03\x04") and zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if tables := _tables_in(archive):
                    member, sheet = _member(archive, tables, sheet)
                    with archive.open(member) as packed:
                        return _limited(packed), member, sheet
    except DataError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        locked = "password" in str(error)
        cause = "is locked with a password" if locked else f"cannot be unpacked ({error})"
        advice = "Unpack it first" if locked else "Get a fresh copy, or unpack it first"
        raise DataError(f"the archive {cause}. {advice}.") from error
    return content, name, sheet


def _content(path: Any) -> bytearray:
    try:
        if hasattr(path, "read"):
            return _limited(path)
        file = Path(path).expanduser()
        _limit(size := file.stat().st_size)
        with file.open("rb") as stream:
            content = bytearray(size)
            del content[stream.readinto(content) :]
            content += _limited(stream)  # a pipe states no size
            return content
    except UnicodeError as error:
        raise DataError("it is open as text in the wrong encoding. Open it with 'rb'.") from error
    except (OSError, TypeError, RuntimeError) as error:
        raise DataError(f"{getattr(error, 'strerror', None) or error}.") from error


def _limited(stream: IO[Any] | gzip.GzipFile) -> bytearray:
    content = bytearray()
    while piece := stream.read(1 << 20):
        content += piece.encode() if isinstance(piece, str) else piece
        _limit(len(content))
    return content


def _limit(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(f"it passes the limit of {MAX_BYTES:,} bytes.")


def _tables_in(archive: zipfile.ZipFile) -> list[str]:
    """None in a workbook, which is a zip archive too."""
    names = archive.namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        return []
    visible = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    for suffixes in _SUFFIXES:
        if tables := [name for name in visible if name.casefold().endswith(suffixes)]:
            return tables
    return []


def _member(archive: zipfile.ZipFile, tables: list[str], sheet: Choice) -> tuple[str, Choice]:
    in_workbook = tables[0].casefold().endswith((".xlsx", ".xlsm", ".xls", ".ods"))
    if len(tables) == 1 and (sheet is None or in_workbook):
        return tables[0], sheet
    if sheet is None:
        raise DataError(
            f"it holds several tables ({listing(tables)}). Choose one, as in sheet={tables[0]!r}."
        )
    if sheet in archive.namelist():
        return str(sheet), None
    return choose_by_name(tables, sheet, "file"), None


def choose_by_name(names: list[str], choice: str | int, noun: str) -> str:
    """One of the names, given as such or by its position, which a command line gives as text."""
    if choice in names:
        return str(choice)
    if str(choice).isdecimal() and int(choice) < len(names):
        return names[int(choice)]
    raise DataError(
        f"it has no {noun} {choice!r}. Its {noun}s, counted from 0, are: {listing(names)}."
        + suggestion(choice, names)
    )
