"""A DS18B20 as Linux shows it under /sys/bus/w1/devices."""

import contextlib
import math
import os
import random
import select
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from simulator.wire.faults import DeviceFaults, Source, read_source
from simulator.wire.link import Clock
from simulator.wire.servers import Plug

POWER_ON_C = 85.0
TOO_LITTLE_POWER_C = 127.9375
_REFRESH_S = 0.02


def _crc(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x8C if crc & 1 else 0)
    return crc


def w1_slave_text(temperature_c: float) -> str:
    """The file's two lines. NaN is a shorted line: nine zero bytes, which pass the check."""
    sixteenths, scratchpad = 0, bytes(8)
    if not math.isnan(temperature_c):
        sixteenths = round(temperature_c * 16)
        remainder = 16 - sixteenths % 16
        scratchpad = sixteenths.to_bytes(2, "little", signed=True) + bytes([75, 70, 127, 255, remainder, 16])
    crc = _crc(scratchpad)
    shown = f"{scratchpad.hex(' ')} {crc:02x}"
    return f"{shown} : crc={crc:02x} YES\n{shown} t={int(sixteenths * 1000 / 16)}\n"


def _fail_check(text: bytes, _: random.Random) -> bytes:
    return text.replace(b"YES", b"NO")


class Ds18b20(Plug):
    """Keeps `folder/sensor_id/w1_slave` fresh. With a `conversion_s`, each read blocks that long."""

    def __init__(
        self,
        temperature_c: Source,
        folder: Path,
        sensor_id: str = "28-000005e2fdc3",
        *,
        conversion_s: float = 0.0,
        faults: DeviceFaults | None = None,
        clock: Clock = time.monotonic,
    ) -> None:
        self.temperature_c, self.sensor_id = temperature_c, sensor_id
        self.path = folder / sensor_id / "w1_slave"
        self.faults = faults or DeviceFaults()
        self._conversion_s, self._clock = conversion_s, clock

    def _open(self, resources: contextlib.ExitStack, stop: int) -> Callable[[], None]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        resources.callback(shutil.rmtree, self.path.parent)
        self._renew()

        def serve() -> None:
            while not select.select([stop], [], [], _REFRESH_S)[0]:
                if self._conversion_s:
                    self._convert(stop)
                else:
                    self._renew()

        return serve

    def _text(self) -> bytes:
        now_s = self._clock()
        text = w1_slave_text(read_source(self.temperature_c, now_s))
        reply = self.faults.apply(text.encode(), now_s, _fail_check)
        return reply.frame if reply else b""

    def _renew(self) -> None:
        fresh = self.path.with_name(".next")
        fresh.unlink(missing_ok=True)
        if self._conversion_s:
            os.mkfifo(fresh)
        else:
            fresh.write_bytes(self._text())
        fresh.replace(self.path)

    def _convert(self, stop: int) -> None:
        # Opening fails while nobody reads, and writing if the reader has given up.
        with (
            contextlib.suppress(OSError),
            os.fdopen(os.open(self.path, os.O_WRONLY | os.O_NONBLOCK), "wb") as pipe,
        ):
            self._renew()  # the next reader gets a pipe of its own
            select.select([stop], [], [], self._conversion_s)
            pipe.write(self._text())
