"""What every part of a model says of itself."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol


class Block(NamedTuple):
    """Parameters of one kind, which lie side by side in the parameter vector and obey the same rules."""

    kind: str
    names: Sequence[str]
    start: Any = 0.0
    """A typical value, for all or for each, for a series of unit variance."""
    limits: tuple[float, float] | None = None
    """The range that the optimiser searches, of the values after `transform`. None is unbounded."""
    strict: bool = False
    """Whether the likelihood does not exist at the limits themselves."""
    transform: tuple[Callable, Callable] | None = None
    """From the values to what the optimiser moves, and back."""
    rule: tuple[Callable, str] | None = None
    """Whether each of an array of values is allowed, and that in words."""
    may_vanish: bool = False
    """Whether zero is an ordinary estimate, though it is the lower limit."""
    advice: str = ""
    """What to tell a user whose estimate is at a limit."""
    information: float = 1.0
    """Roughly what one observation says of its coordinate. It sizes the optimiser's first steps, and nothing else."""


def between(low: float, high: float, strictly: bool = False) -> tuple[Callable, str]:
    """A block's `rule`."""
    if strictly:
        return (lambda value: (low < value) & (value < high)), f"strictly between {low:g} and {high:g}"
    return (lambda value: (low <= value) & (value <= high)), f"from {low:g} to {high:g}"


class Part(Protocol):
    """Parts are frozen dataclasses, which the compiled programs are keyed by."""

    @property
    def blocks(self) -> tuple[Block, ...]:
        """Its parameters, with their constraints and starting values."""

    def arguments(self) -> dict[str, Any]:
        """The options of `ARFIMA` that give this part. They are also its saved form."""
