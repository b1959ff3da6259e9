"""A result as a zip of JSON and .npy arrays, which docs/saving.md describes."""

import io
import json
import os
import zipfile
from collections.abc import Callable
from typing import Any, TypeVar

import jaxfi
from jaxfi.atomic import atomic_write
from jaxfi.checks import check_count
from jaxfi.data.auto_record import AutoRecord
from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import InputError, MissingExtraError
from jaxfi.storage.averages import decode_average, encode_average
from jaxfi.storage.families import CodeError, GivenCode
from jaxfi.storage.fits import decode_fit, encode_fit
from jaxfi.storage.members import MANIFEST, Arrays, NewerFormatError, read_member, zipped

FORMAT, VERSION = "jaxfi.ARFIMAResult", 10

_NAME_IN_ZIP_HEADER = 30
Saved = TypeVar("Saved")


def read_archive(
    path: str | os.PathLike[str], decode: Callable[[zipfile.ZipFile, dict[str, Any]], Saved]
) -> Saved:
    """What `decode` makes of the file and its manifest. Any error of its own means that the file is damaged."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a saved result, not {type(path).__name__}.")
    name = os.fspath(path)
    try:
        with open(os.path.expanduser(name), "rb") as file:
            content = file.read(64)
            content += file.read() if content.startswith(b"PK") else b""
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name!r}: {reason}. Check the path and its permissions.") from error
    if MANIFEST.encode() not in content:
        raise InputError(f"{name!r} is not a saved jaxfi result. Write one with `result.save(path)`.")
    try:
        return _from_bytes(content, decode)
    except MissingExtraError:
        raise
    except (NewerFormatError, CodeError) as error:
        raise InputError(f"{name!r} {error}") from None
    except Exception as error:  # zipfile, json, NumPy and pandas each object in many ways of their own.
        reason = f"{error} is absent" if isinstance(error, KeyError) else str(error).partition(". ")[0]
        raise InputError(
            f"{name!r} is damaged ({reason[:200].rstrip('.')}). Restore a copy, or fit the model again."
        ) from error


def is_saved_result(path: str) -> bool:
    """Whether a file begins as `save` writes one. A pipe is not looked into, since that would empty it."""
    path = os.path.expanduser(path)
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        start = file.read(64)
    return start.startswith(b"PK") and start.startswith(MANIFEST.encode(), _NAME_IN_ZIP_HEADER)


def write_record(record: FitRecord | AutoRecord, path: str | os.PathLike[str]) -> None:
    content = to_bytes(record)
    with atomic_write(path) as file:
        file.write(content)


def to_bytes(record: FitRecord | AutoRecord) -> bytes:
    """The file's content, which is the same whenever the fit is."""
    return archive_of(*(encode_fit(record) if isinstance(record, FitRecord) else encode_average(record)))


def archive_of(fields: dict[str, Any], arrays: Arrays) -> bytes:
    heading = {"format": FORMAT, "version": fields["version"], "written_by": f"jaxfi {jaxfi.__version__}"}
    return zipped(heading | fields, arrays)


def _from_bytes(content: bytes, decode: Callable[[zipfile.ZipFile, dict[str, Any]], Saved]) -> Saved:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        manifest = json.loads(read_member(archive, MANIFEST))
        if manifest["format"] != FORMAT:
            raise ValueError(f"its format is not {FORMAT}")
        if check_count("version", manifest["version"], least=1) > VERSION:
            raise NewerFormatError(
                f"has format version {manifest['version']}, but jaxfi {jaxfi.__version__} reads up to version "
                f"{VERSION}. Upgrade jaxfi."
            )
        return decode(archive, manifest)


def decode_record(
    archive: zipfile.ZipFile, manifest: dict[str, Any], code: GivenCode
) -> FitRecord | AutoRecord:
    is_average = manifest["version"] > 2 and "auto" in manifest
    return decode_average(archive, manifest) if is_average else decode_fit(archive, manifest, code)
