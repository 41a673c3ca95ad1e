"""The field and the signal flow: readings in, blocks and sensor faults out."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

from drivers.field import Field
from monitor.config import Config
from monitor.life import Block
from monitor.messages import DeviceStatus
from monitor.runtime.clock import Clock
from monitor.signals import Readings, SignalFlow
from monitor.tracking.faults import SensorFault

_LASTING_S = 5.0


class Sensing:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._open = contextlib.AsyncExitStack()
        self._devices: object = None
        self._bad_since_s: dict[str, float] = {}

    async def configure(self, config: Config, counters: Mapping[str, Any], absent_s: float | None) -> None:
        """Polling goes on undisturbed if the devices are the same."""
        if config.devices != self._devices:
            await self.close()
            self.field = Field(config.devices, clock=self._clock.monotonic_s)
            await self._open.enter_async_context(self.field)
            self._devices = config.devices
        intervals_s = {
            point.name: device.poll_interval_s for device in config.devices for point in device.points
        }
        # Ten intervals make a gap, so a busy gateway can be seconds late without leaving one.
        self.flow = SignalFlow(config, intervals_s, clock_interval_s=1.0)
        self.flow.restore(counters, self._clock.monotonic_s(), absent_s)
        self._config = config
        self._reads = {
            name: config.upstream(*each.inputs.values()) for name, each in config.components.items()
        }
        self._bad_since_s.clear()

    async def close(self) -> None:
        self._devices = None
        await self._open.aclose()

    def blocks(self, *, finish: bool) -> Iterator[tuple[str, Block | None]]:
        """With `finish`, also the samples that are waiting for a slower signal."""
        now_s = self._clock.monotonic_s()
        readings: dict[str, Readings] = {}
        for of_device in self.field.drain_in_steps():
            readings |= {name: Readings(*pair) for name, pair in of_device.items()}
            yield "", None
        yield from self.flow.push_in_steps(readings, now_s)
        if finish:
            yield from self.flow.finish().items()

    def statuses(self) -> Mapping[str, DeviceStatus]:
        return self.field.statuses()

    def faults(self) -> list[SensorFault]:
        """The drivers' faults, then signals that arrive and stay unbelievable for another reason."""
        signals, faults = self._config.signals, []
        explained: set[str] = set()
        for fault in self.field.faults():
            lost = set(fault.signals) or {
                name for name, each in signals.items() if each.device in fault.devices
            }
            explained |= lost
            message = f"{fault.scope.capitalize()} {fault.name}: {fault.cause}"
            faults.append(SensorFault(fault.scope, fault.name, self._readers(lost), message, fault.remedy))
        now_s = self._clock.monotonic_s()
        bad = [name for name, value in self.flow.newest.items() if math.isnan(value)]
        self._bad_since_s = {name: self._bad_since_s.get(name, now_s) for name in bad}
        lasting = [
            name for name in bad if now_s - self._bad_since_s[name] > _LASTING_S and name not in explained
        ]
        reported = {fault.name for fault in faults if fault.scope == "device"}
        for device in sorted({device for name in lasting if (device := signals[name].device)} - reported):
            names = [name for name in lasting if signals[name].device == device]
            message = (
                f"Device {device}: the readings of {', '.join(names)} are out of range or change too fast"
            )
            action = (
                "Check the sensor, and the signal's register, type, byte_order, scale, min, max and max_rate"
            )
            faults.append(SensorFault("device", device, self._readers(set(names)), message, action))
        for name in lasting:
            if signals[name].formula and (self._config.upstream(name) - {name}).isdisjoint(
                [*bad, *explained]
            ):
                for component in self._readers({name})[:1]:
                    message, action = f"Signal {name}: its formula gives no valid value", "Check the formula"
                    faults.append(SensorFault("component", component, (component,), message, action))
        return faults

    def _readers(self, signals: set[str]) -> tuple[str, ...]:
        return tuple(name for name, reads in self._reads.items() if not reads.isdisjoint(signals))
