"""Get the bytes of a path, of standard input or of an open file, and tell their format."""

import os
import sys
from typing import IO, Any, Literal

from jaxfi import limits
from jaxfi.errors import InputError

Source = str | os.PathLike[str] | IO[Any]

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"%PDF-": "a PDF document. Save the table as CSV",
}


def source_label(source: Source) -> str:
    """What to call the source in messages."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source) or "''"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the input"


def read_source(source: Source) -> bytes | str:
    """The whole content; text only if the source was opened as text."""
    try:
        if isinstance(source, str) and source == "-":
            return _read_stream(getattr(sys.stdin, "buffer", sys.stdin))
        if isinstance(source, str | os.PathLike):
            return _read_path(os.path.expanduser(source))
        return _read_stream(source)
    except InputError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(
            f"It is not {error.encoding} text. Open it in binary mode, or give its path."
        ) from error
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"It cannot be read ({reason}). Check the path and its permissions.") from error


def format_of(content: bytes | str) -> Literal["workbook", "parquet", "text"]:
    """Judged by the content, since names lie and pipes have none."""
    if isinstance(content, str):
        return "text"
    for signature, description in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"It is {description}.")
    if content.startswith(b"PK\x03\x04"):
        return "workbook"
    return "parquet" if content.startswith(b"PAR1") and b"\0" in content else "text"


def _read_path(path: str) -> bytes | str:
    if os.path.isdir(path):
        raise InputError("It is a folder. Name a file in it.")
    if "://" in path and not os.path.exists(path):
        raise InputError("jaxfi does not download. Save the file first, then give its path.")
    limits.check_bytes(os.path.getsize(path))
    with open(path, "rb") as file:
        return _read_stream(file)


def _read_stream(stream: IO[Any]) -> bytes | str:
    if not hasattr(stream, "read"):
        raise InputError(f'Expected a path, "-" or an open file, not {type(stream).__name__}.')
    chunks, size = [], 0
    # In pieces, because a pipe may return less than was asked for, or never end.
    while chunk := stream.read(2**22):
        chunks.append(chunk)
        size += len(chunk)
        limits.check_bytes(size)
    return chunks[0][:0].join(chunks) if chunks else b""
