"""Remedies for arguments that users bring from other libraries."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

Target = TypeVar("Target", bound=Callable[..., Any])


def refuses(**remedies: str) -> Callable[[Target], Target]:
    """Make a class or a function say what to write in place of these keyword arguments."""

    def guarded(function: Any, title: str) -> Any:
        @functools.wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            for name in options:
                if name in remedies:
                    raise TypeError(f"{title} has no argument {name!r}. {remedies[name]}")
            return function(*args, **options)

        return call

    def decorate(target: Any) -> Any:
        if not isinstance(target, type):
            return guarded(target, target.__name__)
        target.__init__ = guarded(vars(target)["__init__"], target.__name__)  # type: ignore[misc]
        return target

    return decorate
