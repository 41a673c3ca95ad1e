"""From a misbehaving wire through the whole monitor: no fault may become wear or a false alert."""

import asyncio
from dataclasses import replace

import pytest

from monitor.config import load_config
from monitor.runtime import Monitor
from monitor.runtime.clock import Clock
from simulator import wire
from simulator.machine import standard_machine
from tests.support.bad_wire import PROTOCOLS, count_over_a_bad_wire
from tests.support.field import FastClock, bus_of, device_of


async def test_life_is_within_one_percent_with_five_percent_of_replies_lost_late_or_corrupt(tmp_path):
    # A gearbox's factors step with its share of running time, which a few seconds cannot settle: no pauses.
    machine = standard_machine()
    for name in ("bearing", "gearbox"):
        machine[name] = replace(machine[name], duty=replace(machine[name].duty, stroke_s=5.0, dwell_s=0.0))
    runs = (count_over_a_bad_wire(tmp_path / protocol, protocol, machine, 9.9) for protocol in PROTOCOLS)
    for shares, alerts, status in await asyncio.gather(*runs):
        assert status["timeouts"] + status["crc_errors"] > 0.02 * status["polls"]
        assert [shares[name] for name in ("drawer", "bearing", "gearbox")] == pytest.approx([1] * 3, abs=0.01)
        assert not alerts


class HurriedClock(Clock):
    def __init__(self):
        super().__init__()
        self.monotonic_s = FastClock(5)


@pytest.mark.parametrize("scope", ["device", "bus"])
async def test_one_sensor_fault_for_a_device_or_a_bus(tmp_path, scope):
    units = {1: wire.ModbusDevice(fill=100), 2: wire.ModbusDevice(fill=100)}
    text = '[gateway]\nid = "test"\ncheckpoint_interval = "1 s"\n'
    for unit in units:
        signals = {f"speed{unit}": 'register = 0; unit = "rpm"', f"load{unit}": 'register = 1; unit = "N"'}
        text += device_of(f"drive{unit}", f'unit_id = {unit}; poll_interval = "100 ms"', **signals)
        for side in "ab":
            text += (
                f'[component.{side}{unit}]\npart = "NAG4910"\nspeed = "speed{unit}"\nload = "load{unit}"\n'
            )

    async def alerts_once(condition):
        async with asyncio.timeout(30):
            with monitor.watch() as changed:
                while not condition(active := [alert for alert in monitor.alerts() if alert["active"]]):
                    await changed.wait()
                    changed.clear()
        return active

    with wire.TcpServer(wire.ModbusTcp(units, gateway=True)) as server:
        (tmp_path / "config.toml").write_text(text + bus_of(server))
        if scope == "bus":
            server.unplug()
        else:
            units[2].faults.dead = True
        async with Monitor(load_config(tmp_path / "config.toml"), HurriedClock()) as monitor:
            (alert,) = await alerts_once(bool)
            assert alert["kind"] == "sensor_fault"
            if scope == "bus":
                assert (alert["bus"], sorted(alert["components"])) == ("line", ["a1", "a2", "b1", "b2"])
                assert "Connection refused" in alert["message"]
            else:
                assert (alert["device"], alert["components"]) == ("drive2", ["a2", "b2"])
                assert "behind the gateway" in alert["message"]
            server.plug()
            units[2].faults.dead = False
            await alerts_once(lambda alerts: not alerts)
