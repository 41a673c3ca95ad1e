"""A gearbox's starts and running share over the last hour of observed time."""

from typing import Any

import numpy as np

from monitor.life.block import Array
from monitor.life.odometer import Motion
from monitor.life.wear import shorten
from monitor.life.windows import accumulate
from monitor.life.wording import HOUR_S

_SLOTS = 12
_SLOT_S = HOUR_S / _SLOTS


class LastHour:
    """Remembers how far both totals stood behind their present values at each five-minute mark."""

    def __init__(self, saved: Any = None) -> None:
        self.newest: list[float] | None
        starts, running_s, self.newest = saved or ([0] * (_SLOTS + 1), [0.0] * (_SLOTS + 1), None)
        self._starts, self._running_s = -np.array(starts, float), -np.array(running_s, float)

    def feed(self, motion: Motion) -> tuple[Array, Array]:
        """The starts in the last hour and its running share, at each step."""
        clock_s = motion.clock_s
        starts = np.zeros(len(clock_s))
        starts[motion.starts + 1] = 1
        starts.cumsum(out=starts)
        running_s = accumulate(0.0, motion.running_s)

        slot = np.floor(clock_s / _SLOT_S).astype(np.intp)
        marks_s = np.arange(slot[0] - _SLOTS, slot[-1] + 1) * _SLOT_S
        starts_at, running_at = self._starts, self._running_s
        if slot[-1] > slot[0]:
            passed_s = marks_s[_SLOTS + 1 :]
            starts_at = np.concatenate((starts_at, starts[clock_s.searchsorted(passed_s) - 1]))
            running_at = np.concatenate((running_at, np.interp(passed_s, clock_s, running_s)))
        self._starts = starts_at[-_SLOTS - 1 :] - starts[-1]
        self._running_s = running_at[-_SLOTS - 1 :] - running_s[-1]

        # Whole slots count a regular cycle exactly; the slot in progress shows a rise at once.
        hour_ago = slot[1:] - slot[0]
        in_whole_slots = (starts_at[_SLOTS:] - starts_at[:-_SLOTS])[hour_ago]
        counted = np.maximum(in_whole_slots, starts[1:] - starts_at[1:][hour_ago])
        seen_s = np.minimum(np.maximum(clock_s[1:], 1e-9), HOUR_S)
        share = (running_s[1:] - np.interp(clock_s[1:] - HOUR_S, marks_s, running_at)) / seen_s
        self.newest = [float(counted[-1]), round(min(float(share[-1]), 1.0), 4)]
        return counted, share

    def save(self) -> list[Any]:
        return [[int(-count) for count in self._starts], shorten(abs(self._running_s), 9), self.newest]
