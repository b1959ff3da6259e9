"""The error and the warning that users see, and the import of optional packages."""

import importlib
import inspect
import os
import warnings
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


class JaxfiWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""


class MissingExtraError(ImportError):
    """An optional package is not installed. The message gives the command that installs it."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of jaxfi's extras."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = "scikit-learn" if extra == "sklearn" else module.partition(".")[0]
        raise MissingExtraError(
            f"This needs {package}, which is not installed. Run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a checkout of jaxfi.'
        ) from error


def warn(message: str) -> None:
    """A `JaxfiWarning` that points at the user's own line."""
    package = os.path.dirname(__file__) + os.sep
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, JaxfiWarning, stacklevel=depth)


def warn_of_serious(doubts: Iterable[tuple[str, bool]]) -> list[str]:
    """Warn of each doubt that is marked as serious, and return the sentences of all the doubts."""
    sentences = []
    for sentence, is_serious in doubts:
        sentences.append(sentence)
        if is_serious:
            warn(sentence)
    return sentences


def untraceable(subject: str, error: Exception) -> InputError:
    """For a user's function that JAX failed to trace."""
    return InputError(
        f"JAX cannot trace {subject} ({type(error).__name__}). Write it with jax.numpy in place of numpy, scipy and "
        "math, and with jnp.where in place of `if`."
    )
