"""What can go wrong with a sensor, a device and a line. Every field may be changed while serving."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

Source = Callable[[float], float] | float
"""A quantity as a function of the clock, or a constant. NaN makes a device report its fault value."""


def read_source(source: Source, time_s: float) -> float:
    return source(time_s) if callable(source) else source


@dataclass
class Sensor:
    """A source that can break, and whose count can be reset as by a re-homing or a power cut."""

    source: Source
    broken: bool = False
    offset: float = 0.0

    def __call__(self, time_s: float) -> float:
        return math.nan if self.broken else read_source(self.source, time_s) + self.offset

    def reset(self, time_s: float) -> None:
        """Count from zero again, starting at this time."""
        self.offset = -read_source(self.source, time_s)


class Reply(NamedTuple):
    """A device's answer, and how long it takes to begin it."""

    frame: bytes
    delay_s: float = 0.0


@dataclass(kw_only=True)
class DeviceFaults:
    """One device's misbehaviour. `lost`, `late` and `corrupt` are shares of its replies."""

    dead: bool = False
    lost: float = 0.0
    late: float = 0.0
    late_s: float = 0.3
    corrupt: float = 0.0
    latency_s: float = 0.0  # before every reply
    pause_s: float = 0.0  # a request this soon after the last one answered is ignored
    exception: int | None = None  # Modbus only: the code that answers every request
    seed: int = 0
    _random: random.Random = field(init=False, repr=False)
    _answered_s: float = field(default=-math.inf, init=False, repr=False)

    def __post_init__(self) -> None:
        self._random = random.Random(self.seed)

    def apply(
        self, frame: bytes, time_s: float, damage: Callable[[bytes, random.Random], bytes]
    ) -> Reply | None:
        """What becomes of a sound reply. `damage` corrupts it in the way of its protocol."""
        if self.dead or (self.pause_s and time_s - self._answered_s < self.pause_s):
            return None
        self._answered_s = time_s
        draw = self._random.random()
        if draw < self.lost:
            return None
        if draw < self.lost + self.late:
            return Reply(frame, self.late_s)
        if draw < self.lost + self.late + self.corrupt:
            frame = damage(frame, self._random)
        return Reply(frame, self.latency_s)


@dataclass(kw_only=True)
class LineFaults:
    """The misbehaviour of an adapter or endpoint, which all its devices share."""

    echo: bool = False  # every request comes back before its reply
    lump_s: float = 0.0  # bytes are handed over only this often; USB adapters take 0.016
    ignore_first: bool = False  # the first request of a connection, or after plugging in, gets no reply
    one_connection: bool = False  # TCP only: a second client is dropped at once


def flip_bit(frame: bytes, rng: random.Random) -> bytes:
    """Noise on a line whose frames carry a check value."""
    damaged = bytearray(frame)
    damaged[rng.randrange(len(frame))] ^= 1 << rng.randrange(8)
    return bytes(damaged)
