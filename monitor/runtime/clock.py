"""The clocks that the running monitor reads. Tests put their own in its place."""

import ctypes
import time

_TIME_ERROR = 5  # adjtimex(2): the clock is not synchronised
_TIMEX_BYTES = 512  # more than struct timex takes anywhere; all zero, it asks and sets nothing


class Clock:
    def __init__(self) -> None:
        self._adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)

    def monotonic_s(self) -> float:
        return time.monotonic()

    def wall_s(self) -> float:
        return time.time()

    def synchronised(self) -> bool:
        """Whether a time service has the wall clock under control, as far as the kernel knows."""
        if self._adjtimex is None:
            return False
        return self._adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) not in (-1, _TIME_ERROR)
