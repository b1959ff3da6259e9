"""Write a file completely or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from jaxfi.errors import InputError


def why_unwritable(path: str) -> str | None:
    """What stands in the way of writing `path`, as far as can be told without trying."""
    if not path or "\0" in path:
        return "it is not a file name"
    target = os.path.expanduser(path)
    if os.path.isdir(target) or path.endswith(("/", os.sep)):
        return "it names a folder"
    if os.path.exists(target):
        if not os.access(target, os.W_OK):  # A rename would slip past the file's write protection.
            return "the file is read-only"
        if not os.path.isfile(target):
            return None
    folder = os.path.dirname(os.path.realpath(target))
    if not os.path.isdir(folder):
        return "its folder does not exist"
    return None if os.access(folder, os.W_OK | os.X_OK) else "its folder is read-only"


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` once the block has ended without an error.

    An existing file keeps its permissions, a new one gets the usual ones, and a symbolic link is
    written through. An `OSError`, from here or from the block, becomes an `InputError`.
    """
    name = os.fspath(path)
    if problem := why_unwritable(name):
        raise InputError(f"Cannot write {name!r}: {problem}. Choose another path.")
    try:
        target = Path(os.path.expanduser(name))
        if target.exists() and not target.is_file():
            # A pipe or a device holds nothing to protect, and must not be replaced by a plain file.
            with target.open("wb") as file:
                yield file
        else:
            with _replacement(Path(os.path.realpath(target))) as file:
                yield file
    except OSError as error:
        raise InputError(
            f"Cannot write {name!r}: {error.strerror or error}. "
            "Choose a path that you may write to, in a folder that exists and has room."
        ) from error


@contextmanager
def _replacement(target: Path) -> Iterator[BinaryIO]:
    # Beside the target, since a rename is atomic only within one file system. Not from `tempfile`,
    # whose files are private to their owner.
    draft = target.with_name(f".jaxfi-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
        # Opened again because the block may have closed the file, as a text wrapper does.
        with draft.open("ab") as written:
            os.fsync(written.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
