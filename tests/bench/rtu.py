"""RTU reads a second beside the wire's limit; the rate beside a dead device; life used over a bad wire."""

import asyncio
import contextlib
import multiprocessing
import tempfile
import time
from pathlib import Path

from drivers.field import Field
from simulator import wire
from simulator.machine import standard_machine
from tests.support.bad_wire import PROTOCOLS, count_over_a_bad_wire
from tests.support.field import device_of, devices_of

SECONDS = 10
TARGET = 0.9


def _serve(path, baud, unit_ids, ready, stop):
    units = {unit: wire.ModbusDevice({0: 1, 1: 30267}) for unit in unit_ids}
    with wire.SerialLine(wire.ModbusRtu(units), path, baud=baud):
        ready.set()
        stop.wait()


@contextlib.contextmanager
def paced_line(baud, unit_ids):
    """In a process of its own, so that it does not compete with the drivers for the interpreter."""
    ready, stop = multiprocessing.Event(), multiprocessing.Event()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tty"
        server = multiprocessing.Process(target=_serve, args=(path, baud, unit_ids, ready, stop), daemon=True)
        server.start()
        ready.wait(30)
        try:
            yield f'[bus.line]\nprotocol = "modbus-rtu"\npath = "{path}"\nbaud = {baud}\n'
        finally:
            stop.set()
            server.join()


async def readings_a_second(bus, unit_ids, interval):
    """For each unit, of two registers."""
    keys, point = f'poll_interval = "{interval}"', 'register = 0; type = "uint32"'
    devices = (device_of(f"d{unit}", f"unit_id = {unit}; {keys}", **{f"x{unit}": point}) for unit in unit_ids)
    async with Field(devices_of(bus + "".join(devices))) as field:
        started_s = time.monotonic()
        await asyncio.sleep(SECONDS)
        readings, took_s = field.drain(), time.monotonic() - started_s
    return [len(time_s) / took_s for time_s, _ in readings.values()]


def wire_limit(baud):
    """Eight bytes out and nine back at 8N1, each frame followed by the standard's silence."""
    return 1 / (17 * 10 / baud + 2 * (3.5 * 11 / baud if baud <= 19200 else 0.00175))


def report(what, measured, baseline, against):
    share = measured / baseline
    verdict = "met" if share >= TARGET else "MISSED"
    print(f"{what}: {measured:.1f}/s; {against} {baseline:.1f}; {share:.1%}, target {TARGET:.0%}: {verdict}")


def main():
    for baud in (9600, 115200):
        with paced_line(baud, [1]) as bus:
            (rate,) = asyncio.run(readings_a_second(bus, [1], "1 ms"))
        report(f"RTU at {baud} baud", rate, wire_limit(baud), "the wire's limit")
    slowest = []
    for alive in (7, 8):
        with paced_line(115200, range(1, alive + 1)) as bus:
            slowest.append(min(asyncio.run(readings_a_second(bus, range(1, 9), "50 ms"))))
    report("Slowest device at 20 Hz and 115200 baud with one of eight dead", *slowest, "with none dead")
    for protocol in PROTOCOLS:
        with tempfile.TemporaryDirectory() as folder:
            run = count_over_a_bad_wire(Path(folder) / "run", protocol, standard_machine(), 4 * SECONDS)
            shares, alerts, _ = asyncio.run(run)
        errors = ", ".join(f"{name} {share - 1:+.2%}" for name, share in shares.items())
        verdict = (
            "met" if not alerts and all(abs(share - 1) < 0.01 for share in shares.values()) else "MISSED"
        )
        print(
            f"Life against the truth, 5 % bad replies, {protocol}: {errors}; {len(alerts)} alerts; ", end=""
        )
        print(f"target 1 % and none: {verdict}")


if __name__ == "__main__":
    main()
