"""Where the command line keeps compiled programs. `runtime.disk_cache` does the keeping."""

import os
import sys

VARIABLE = "JAXFI_CACHE_DIR"


def folder() -> str:
    """The user's choice, or else the system's place for a user's caches. Empty means no cache."""
    if VARIABLE in os.environ:
        return os.path.expanduser(os.environ[VARIABLE])
    usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "")}
    for base in (
        os.environ.get("XDG_CACHE_HOME", ""),
        os.path.expanduser(usual.get(sys.platform, "~/.cache")),
    ):
        if os.path.isabs(base):
            return os.path.join(base, "jaxfi")
    return ""
