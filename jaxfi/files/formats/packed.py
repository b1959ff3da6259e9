"""Take a file out of gzip, bzip2, xz or a zip archive."""

import bz2
import copy
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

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
_REMEDY = "If it is meant to hold so many repeats, unpack it first."


def unpacked(content: bytes, options: Options) -> tuple[bytes, Options]:
    """The content as it is if it is not packed; and the options, less a `sheet` that chose from an archive."""
    packed_size = len(content)
    try:
        for signature, opener in _OPENERS.items():
            if re.match(signature, content):
                content = _read_within_limits(opener(io.BytesIO(content)), packed_size)
        for _ in range(2):  # A workbook is an archive too, and may lie in one.
            if content.startswith(b"PK\x03\x04"):
                content, options = _member(content, options, packed_size)
    except InputError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise InputError(
            f"It is packed, and damaged or locked ({error}). Save or download it again."
        ) from error
    return content, options


def member_content(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpack no more than the archive's directory declares. `ZipFile.read` would unpack it all, and then object."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        return archive.open(member).read(member.file_size)
    # zipfile puts no bound on these two decompressors, so it is asked for the packed bytes.
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del stored.CRC
    packed = archive.read(stored)
    if member.compress_type == zipfile.ZIP_BZIP2:
        content = bz2.BZ2Decompressor().decompress(packed, member.file_size)
    else:  # With an unknown length after its five bytes of properties, the member is an .lzma file.
        content = lzma.LZMADecompressor().decompress(packed[4:9] + b"\xff" * 8 + packed[9:], member.file_size)
    if zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {name!r}")
    return content


def _read_within_limits(stream: IO[bytes], packed_size: int) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(2**20)):
        limits.check_expansion(content.tell(), packed_size, _REMEDY)
    return content.getvalue()


def _member(content: bytes, options: Options, packed_size: int) -> tuple[bytes, Options]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "content.xml" in names or any(name.startswith("xl/") for name in names):
            size = sum(member.file_size for member in archive.infolist())
            limits.check_expansion(size, packed_size, "Save the table as CSV.")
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
        limits.check_expansion(archive.getinfo(tables[0]).file_size, packed_size, _REMEDY)
        return member_content(archive, tables[0]), options
