"""Get the bytes of a path, of standard input or of an open file, and tell their format."""

import os
import re
import sys
from typing import IO, Any

from jaxfi import limits
from jaxfi.errors import InputError

Source = str | os.PathLike[str] | IO[Any]

_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb"PAR1.*\0": "Parquet",
    rb"<stata_dta>|[f-s][\x01\x02]\x01": "Stata",
}
_REFUSED = {
    rb"%PDF-": "a PDF document. Save the table as CSV",
    rb".{257}ustar[ \0]": "a tar archive. Unpack it first",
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


def format_of(content: bytes) -> str:
    """Judged by the content, since names lie and pipes have none."""
    start = content[:4096]
    for signature, description in _REFUSED.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"It is {description}.")
    return next(
        (name for signature, name in _FORMATS.items() if re.match(signature, start, re.DOTALL)), "text"
    )


def _read_path(path: str) -> bytes | str:
    if os.path.isdir(path):
        raise InputError("It is a folder. Name a file in it.")
    if "://" in path and not os.path.exists(path):
        raise InputError("jaxfi does not download. Save the file first, then give its path.")
    limits.check_bytes(size := os.path.getsize(path))
    with open(path, "rb") as file:
        return _read_stream(file, size)


def _read_stream(stream: IO[Any], expected: int = 0) -> bytes | str:
    if not hasattr(stream, "read"):
        raise InputError(f'Expected a path, "-" or an open file, not {type(stream).__name__}.')
    chunks, size = [], 0
    # In pieces, because a pipe may return less than was asked for, or never end.
    while chunk := stream.read(max(expected - size, 2**20)):
        chunks.append(chunk)
        size += len(chunk)
        limits.check_bytes(size)
    return chunks[0][:0].join(chunks) if chunks else b""
