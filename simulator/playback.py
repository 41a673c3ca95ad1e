"""A recorded log as sources for live registers."""

import math
import threading
from collections.abc import Mapping

import numpy as np

from simulator.machine.arrays import Array
from simulator.wire import Source


class Playback:
    """Plays series of (times, values) from the first read on. Each value holds until the next.

    With `every_row`, the log waits for a slow reader: it moves on by one row at most, and only when a value
    is read a second time.
    """

    def __init__(
        self, series: Mapping[str, tuple[Array, Array]], *, speed: float = 1.0, every_row: bool = False
    ) -> None:
        self._series, self._speed, self._every_row = series, speed, every_row
        self._rows_s = np.unique(np.concatenate([time_s for time_s, _ in series.values()]))
        self._started_s: float | None = None
        self._row = 0
        self._read: set[str] = set()
        self._lock = threading.Lock()

    @property
    def rows(self) -> int:
        return len(self._rows_s)

    @property
    def duration_s(self) -> float:
        """How long it plays."""
        return float(self._rows_s[-1] - self._rows_s[0]) / self._speed

    @property
    def finished(self) -> bool:
        """Whether the last row has been read."""
        return self._started_s is not None and self._row == self.rows - 1

    def source(self, name: str) -> Source:
        times_s, values = self._series[name]

        def read(time_s: float) -> float:
            index = times_s.searchsorted(self._advance(name, time_s), side="right") - 1
            return float(values[index]) if index >= 0 else math.nan

        return read

    def _advance(self, name: str, time_s: float) -> float:
        """The log's time of the present row."""
        with self._lock:
            if self._started_s is None:
                self._started_s = time_s
            played_s = self._rows_s[0] + (time_s - self._started_s) * self._speed
            due = int(self._rows_s.searchsorted(played_s, side="right")) - 1
            if self._every_row:
                due = min(due, self._row + (name in self._read))
            if due > self._row:
                self._row, self._read = due, set()
            self._read.add(name)
            return float(self._rows_s[self._row])
