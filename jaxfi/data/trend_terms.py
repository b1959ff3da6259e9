"""The regressors of a trend as functions of time, so that they can be made for any rows, past or future."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxfi.calendar.clock import Clock

EVENT_KINDS = ("offset", "log", "exp")


class Event(NamedTuple):
    """An offset, or a relaxation with its time constant `scale`. Times are in the clock's units."""

    kind: str
    label: str
    time: float
    scale: float = 0.0
    source: str = "given"
    """One of "given", "file" or "found"."""

    @property
    def name(self) -> str:
        return f"{self.kind}[{self.label}]"


def harmonic_name(order: int) -> str:
    return {1: "annual", 2: "semiannual"}.get(order, f"harmonic{order}")


@dataclasses.dataclass(frozen=True)
class TrendTerms:
    """What a `Trend` adds to a regression, and how it treats its data."""

    clock: Clock
    middle: float
    """The time from which the rate and the acceleration count."""
    harmonics: int
    acceleration: bool
    events: tuple[Event, ...]
    searches: bool
    screens: bool
    units: str = ""
    outliers: tuple[tuple[int, float], ...] = ()
    """The row and the value of each one that was set missing."""

    @property
    def smooth_names(self) -> list[str]:
        orders = range(1, self.harmonics + 1)
        waves = [f"{harmonic_name(order)}.{wave}" for order in orders for wave in ("cos", "sin")]
        return ["rate", *["acceleration"] * self.acceleration, *waves]

    @property
    def names(self) -> list[str]:
        return [*self.smooth_names, *(event.name for event in self.events)]

    @property
    def offsets(self) -> list[Event]:
        return [event for event in self.events if event.kind == "offset"]

    def row_of(self, event: Event) -> int:
        return round((event.time - self.clock.start) / self.clock.step)

    def with_events(self, events: list[Event]) -> "TrendTerms":
        in_order = sorted(events, key=lambda event: (EVENT_KINDS.index(event.kind), event.time))
        return dataclasses.replace(self, events=tuple(in_order))

    def columns(self, start: int, stop: int) -> np.ndarray:
        """The regressors (k, stop - start) in these rows, in the order of `names`."""
        rows = np.arange(start, stop)
        times, centred = self.clock.at(rows), self.clock.start - self.middle + self.clock.step * rows
        columns = [centred, *[centred**2 / 2] * self.acceleration]
        for order in range(1, self.harmonics + 1):
            columns += [wave(2 * np.pi * order * (times % 1)) for wave in (np.cos, np.sin)]
        for event in self.events:
            if event.kind == "offset":
                columns.append(1.0 * (rows >= self.row_of(event)))
            else:
                elapsed = np.maximum(times - event.time, 0) / event.scale
                columns.append(np.log1p(elapsed) if event.kind == "log" else -np.expm1(-elapsed))
        return np.array(columns)
