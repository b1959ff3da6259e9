"""Pieces of wording that errors and warnings share."""

import json
import re
import shlex
import sys
from collections.abc import Iterable, Sequence

# As the value of `separator`, `date_column` or `freq`: the file has none.
NONE = "none"


def option(name: str, value: object) -> str:
    """An option as it is written in Python and on the command line."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"`{name}={value}` / `--{'' if value else 'no-'}{flag}`"
    words = value if isinstance(value, list) else [value]
    shell = shlex.join(str(word) for word in words)
    # After a space, -x would be taken for a flag.
    joint = "=" if re.match(r"-(?!\.?\d)", shell.lstrip("'")) else " "
    return f"`{name}={json.dumps(value, ensure_ascii=False)}` / `--{flag}{joint}{shell}`"


def quoted(cell: object) -> str:
    """The user's text, short and with control characters escaped."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Sequence[object], limit: int = 20) -> str:
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(quoted(name) for name in names[:limit]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def alternatives(names: Iterable[str]) -> str:
    """Such as 'a', 'b' or 'c'."""
    return " or ".join(", ".join(map(repr, names)).rsplit(", ", 1))


def for_console(text: str) -> str:
    """With escapes for the characters that standard output cannot encode, as a Windows code page cannot most names."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
