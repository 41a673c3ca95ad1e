import math
import os

import pytest

from simulator import wire
from tests.support.field import FastClock, bus_of, device_of, read_once, watching

SENSOR = "28-000005e2fdc3"
PUBLISHED = "72 01 4b 46 7f ff 0e 10 57 : crc=57 YES\n72 01 4b 46 7f ff 0e 10 57 t=23125\n"


def config(folder, keys=""):
    bus = f'[bus.w1]\nprotocol = "one-wire"\npath = "{folder}"\n'
    probe = device_of("probe", f'profile = "ds18b20"; sensor_id = "{SENSOR}"; {keys}', t="")
    return bus + probe.replace('"line"', '"w1"')


def show(folder, text):
    (folder / SENSOR).mkdir(exist_ok=True)
    (folder / "next").write_text(text)
    (folder / "next").replace(folder / SENSOR / "w1_slave")


@pytest.mark.parametrize(
    ("text", "celsius"),
    [
        (PUBLISHED, 23.125),
        (wire.w1_slave_text(-10.125), -10.125),
        (wire.w1_slave_text(0.0), 0.0),
        (wire.w1_slave_text(math.nan), math.nan),
        (wire.w1_slave_text(wire.TOO_LITTLE_POWER_C), math.nan),
        (wire.w1_slave_text(wire.POWER_ON_C), math.nan),
    ],
    ids=["published", "frost", "zero", "nine zero bytes", "too little power", "power-on"],
)
async def test_readings(tmp_path, text, celsius):
    show(tmp_path, text)
    assert await read_once(config(tmp_path), "t") == [pytest.approx(celsius, nan_ok=True)]


@pytest.mark.parametrize(("before", "taken"), [(84.5, 85.0), (40.0, math.nan)])
async def test_85_degrees_is_believed_next_to_a_close_reading(tmp_path, before, taken):
    show(tmp_path, wire.w1_slave_text(before))
    async with watching(config(tmp_path)) as watch:
        await watch.more("t")
        show(tmp_path, wire.w1_slave_text(85.0))
        assert await watch.more("t", count=4) == pytest.approx(taken, nan_ok=True)


async def test_a_failed_check_gives_no_reading(tmp_path):
    show(tmp_path, PUBLISHED.replace("YES", "NO"))
    async with watching(config(tmp_path), FastClock(30)) as watch:
        assert "fail the check" in (await watch.fault()).cause
        assert watch.status("probe")["crc_errors"] > 0
    assert not watch.values


async def test_a_missing_folder_is_the_buses_fault_and_a_missing_probe_its_own(tmp_path):
    folder = tmp_path / "devices"
    async with watching(config(folder), FastClock(30)) as watch:
        fault = await watch.fault()
        assert fault.scope == "bus"
        assert "w1-gpio" in fault.remedy
        (folder / "28-0316a2795cff").mkdir(parents=True)
        await watch.until(lambda: [fault.scope for fault in watch.field.faults()] == ["device"])
        assert "28-0316a2795cff" in (await watch.fault()).remedy
        show(folder, PUBLISHED)
        assert await watch.more("t") == 23.125
        assert not watch.field.faults()


async def test_a_read_that_hangs_holds_up_neither_other_buses_nor_the_end(tmp_path):
    (tmp_path / SENSOR).mkdir()
    os.mkfifo(pipe := tmp_path / SENSOR / "w1_slave")
    with wire.TcpServer(wire.ModbusTcp({1: wire.ModbusDevice(fill=1)})) as server:
        text = config(tmp_path, 'timeout = "50 ms"') + bus_of(server) + device_of("plc", x="register = 0")
        async with watching(text, FastClock(30)) as watch:
            assert "longer than the timeout" in (await watch.fault()).cause
            assert await watch.more("x", count=5) == 1
    os.close(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK))  # fails unless the read is still hanging
