"""Check where the outputs go before any work is done, and write them once all of it has succeeded."""

import errno
import os
import stat
import sys
import warnings
from argparse import Namespace
from contextlib import ExitStack, suppress

from jaxfi.atomic import atomic_write, why_unwritable
from jaxfi.errors import InputError, JaxfiWarning, import_extra
from jaxfi.messages import for_console

PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def suffix(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def check(args: Namespace) -> None:
    given = vars(args)
    inputs = [given.get(name) for name in ("file", "future_exog")]
    if inputs == ["-", "-"]:
        raise InputError("Standard input can be read only once. Give --future-exog a file.")
    taken = {_identity(path): "an input" for path in (*inputs, *given.get("files", ())) if path is not None}
    for name in ("output", "plot", "save"):
        if (path := given.get(name)) is None or (name, path) == ("output", "-"):
            continue
        if problem := "it is not a file name" if path == "-" else why_unwritable(path):
            raise InputError(f"--{name} cannot write {path!r}: {problem}. Choose another path.")
        if (identity := _identity(path)) is not None and identity in taken:
            raise InputError(f"--{name} {path!r} would overwrite {taken[identity]}. Choose another path.")
        taken[identity] = f"the file of --{name}"
    if suffix(args.output or "") in ("xlsx", "xls", "parquet"):
        message = f"{args.output!r} will hold text, despite its name. For a spreadsheet, end it in .csv."
        warnings.warn(message, JaxfiWarning, stacklevel=1)
    if args.plot is not None:
        if suffix(args.plot) not in PICTURE_FORMATS:
            endings = ", ".join(f".{ending}" for ending in PICTURE_FORMATS)
            raise InputError(f"--plot needs a name that ends in one of {endings}, not {args.plot!r}.")
        import_extra("matplotlib", "plot").use("Agg")
    elif given.get("plot_kind"):
        raise InputError("--plot-kind chooses the picture for --plot. Add --plot FILE.png.")


def _identity(path: str) -> object:
    """Equal for two names of one file, whatever links lie between. None for a pipe or a device."""
    try:
        status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(os.path.expanduser(path))
    except (OSError, ValueError, AttributeError):
        return None if path == "-" or "\0" in path else os.path.realpath(os.path.expanduser(path))
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def write_files(files: dict[str, bytes]) -> None:
    """No file is replaced until all have been written out."""
    with ExitStack() as drafts:
        for path, content in files.items():
            file = drafts.enter_context(atomic_write(path))
            file.write(content)
            file.flush()


def write_standard_output(text: str, discard_on_failure: bool) -> None:
    if not text or sys.stdout is None:
        return
    try:
        sys.stdout.write(for_console(text))
        sys.stdout.flush()
    except OSError as error:
        if discard_on_failure:  # Python flushes again as it exits, and would complain aloud.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if (
            isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL
        ):  # The latter is Windows' report.
            raise BrokenPipeError from error
        raise InputError(f"Cannot write the results: {error.strerror}. Send them elsewhere.") from error
