"""Take a file out of gzip, bzip2, xz or a zip archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from jaxfi import limits
from jaxfi.errors import InputError
from jaxfi.files.column_names import find_name
from jaxfi.files.options import Options
from jaxfi.messages import listing, option

_OPENERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NO_DATA = re.compile(
    r"(^|/)(\.|__MACOSX|readme|licen[cs]e(\.|$)|metadata[_.])|\.(pdf|html?|md)$", re.IGNORECASE
)


def unpacked(content: bytes, options: Options) -> tuple[bytes, Options]:
    """The content as it is if it is not packed; and the options, less a `sheet` that chose from an archive."""
    try:
        for signature, opener in _OPENERS.items():
            if re.match(signature, content):
                content = opener(io.BytesIO(content)).read(limits.MAX_BYTES + 1)
                limits.check_bytes(len(content))
        for _ in range(2):  # A workbook is an archive too, and may lie in one.
            if content.startswith(b"PK\x03\x04"):
                content, options = _member(content, options)
    except InputError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise InputError(
            f"It is packed, and damaged or locked ({error}). Save or download it again."
        ) from error
    return content, options


def _member(content: bytes, options: Options) -> tuple[bytes, Options]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "content.xml" in names or any(name.startswith("xl/") for name in names):
            limits.check_bytes(sum(member.file_size for member in archive.infolist()))
            return content, options
        files = [name for name in names if not name.endswith("/")]
        tables = [name for name in files if not _NO_DATA.search(name)] or files
        if options.sheet is not None and (len(tables) > 1 or options.sheet in files):
            choices = files if options.sheet in files else tables
            tables, options = (
                [choices[find_name(choices, options.sheet, "file", "sheet")]],
                replace(options, sheet=None),
            )
        if len(tables) > 1:
            raise InputError(
                f"The archive holds several files: {listing(tables)}. Choose one, as in {option('sheet', tables[0])}."
            )
        if not tables:
            raise InputError("The archive holds no file. Pack or download it again.")
        limits.check_bytes(archive.getinfo(tables[0]).file_size)
        return archive.read(tables[0]), options
