"""Warnings that point at the user's own line."""

import inspect
import os
import warnings
from pathlib import Path

from jaxfi.errors import JaxfiWarning


def warn(message: str) -> None:
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, JaxfiWarning, stacklevel=depth)
