"""When the machine works. Time 0 is midnight before a Monday, and the machine is new and cold then."""

from dataclasses import dataclass

import numpy as np

from simulator.machine.arrays import Array, Times

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S

Span = tuple[float, float]


@dataclass(frozen=True)
class Calendar:
    """The same hours on the first `days` of each week. Shutdowns and overtime must not overlap."""

    hours: Span = (0, 24)
    days: int = 7
    shutdowns_s: tuple[Span, ...] = ()
    overtime_s: tuple[Span, ...] = ()

    def worked_s(self, time_s: Times) -> Array:
        """The working time from 0 up to each moment."""
        now_s = np.maximum(time_s, 0.0)
        worked_s = self._scheduled_s(now_s)
        for start_s, end_s in self.shutdowns_s + self.overtime_s:
            worked_s = (
                worked_s - self._scheduled_s(np.clip(now_s, start_s, end_s)) + self._scheduled_s(start_s)
            )
        for start_s, end_s in self.overtime_s:
            worked_s = worked_s + np.clip(now_s, start_s, end_s) - start_s
        return worked_s

    def working(self, time_s: Times) -> Array:
        """1 while at work, else 0."""
        step_s = 1e-3
        return np.rint((self.worked_s(time_s + step_s) - self.worked_s(time_s)) / step_s)

    def _scheduled_s(self, time_s: Times) -> Array:
        if self.days == 7 and self.hours == (0, 24):
            return np.asarray(time_s, dtype=np.float64)
        start_s, shift_s = self.hours[0] * HOUR_S, (self.hours[1] - self.hours[0]) * HOUR_S
        week, in_week_s = np.divmod(time_s, WEEK_S)
        day, in_day_s = np.divmod(in_week_s, DAY_S)
        today_s = np.clip(in_day_s - start_s, 0, shift_s) * (day < self.days)
        scheduled_s: Array = (week * self.days + np.minimum(day, self.days)) * shift_s + today_s
        return scheduled_s


ALWAYS = Calendar()
ONE_SHIFT = Calendar(hours=(8, 16), days=5)
TWO_SHIFTS = Calendar(hours=(6, 22), days=5)
THREE_SHIFTS = Calendar(days=5)
