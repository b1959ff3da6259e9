"""The series in all the files that `jaxfi trend` is given."""

import os
from argparse import Namespace

from jaxfi.cli import flags
from jaxfi.cli.data import Data, Subject, read_data
from jaxfi.cli.messages import with_flags
from jaxfi.errors import InputError

_SCALED_UNITS = {("m", 1000): "mm", ("m", 100): "cm", ("mm", 0.1): "cm", ("mm", 0.001): "m"}


def read_network(args: Namespace) -> tuple[Data, dict[str, str | None]]:
    """The series, and in order the name of each with None and of each unreadable file with the reason."""
    paths = list(dict.fromkeys(args.files)) or [None]
    if many := len(paths) > 1:
        flags.refuse(args, ("plot", "save", "dataset"), "is for one series. Leave it out, or name one file.")
    if args.scale is not None and args.scale <= 0:
        raise InputError("--scale must be positive, such as 1000, which turns metres into millimetres.")
    subjects: list[Subject] = []
    unread: dict[str, str | None] = {}
    # A row is named after its file. The folder is named too only where it tells two files apart.
    names = [os.path.basename(path or "") for path in paths]
    for path, name in zip(paths, names if len(set(names) - {""}) == len(paths) else paths, strict=True):
        try:
            data = read_data(Namespace(**vars(args), file=path))
            own = [_prepared(subject, name, args) for subject in data.subjects]
        except InputError as error:
            if len(paths) == 1:
                raise
            unread[name] = with_flags(str(error).removeprefix(f"{path}: "))
        else:
            subjects, many = subjects + own, many or data.many
            unread |= dict.fromkeys(subject.name for subject in own)
    return Data(subjects, many), unread


def _prepared(subject: Subject, file: str | None, args: Namespace) -> Subject:
    """The series under its name in the table, and scaled together with its error bars."""
    errors, scale = subject.errors, args.scale or 1
    name = subject.name if file in (None, "-") else f"{file}:{subject.name}".removesuffix(":value")
    y = (scale * subject.y).rename(name)
    y.attrs = dict(subject.y.attrs)
    if (units := y.attrs.pop("units", None)) and not args.transform:
        y.attrs["units"] = units if scale == 1 else _SCALED_UNITS.get((units, scale), f"({units}/{scale:g})")
    return subject._replace(y=y, errors=None if errors is None else scale * errors)
