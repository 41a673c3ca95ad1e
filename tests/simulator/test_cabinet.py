import socket
import struct

import pytest

from simulator.cabinet import Cabinet
from simulator.machine import standard_machine
from simulator.rig import Trouble

MACHINE = standard_machine()


class Clock:
    now_s = 2.0

    def __call__(self):
        return self.now_s


def drawer(cabinet):
    """Position in µm, and load."""
    with socket.create_connection(("127.0.0.1", cabinet.server.port), timeout=10) as client:
        client.sendall(bytes.fromhex("0001 0000 0006 01 03 0000 0003"))
        return struct.unpack(">iH", client.recv(100)[9:])


def test_the_registers_show_the_machine_and_the_truth_covers_the_polls():
    clock = Clock()
    with Cabinet(MACHINE, clock) as cabinet:
        for clock.now_s in (2.25, 4.7, 12.25):
            position_um, load_n = drawer(cabinet)
            assert position_um == pytest.approx(MACHINE["drawer"].position(clock.now_s) * 1e6, abs=5)
            assert load_n == pytest.approx(MACHINE["drawer"].load(clock.now_s), abs=1)
        clock.now_s = 100
        assert cabinet.truth()["drawer"].travel_m == pytest.approx(2 * 0.78, rel=1e-4)


def test_outages_come_and_go():
    trouble = Trouble(outages_s={"sentinel": 30, "reset": 50, "unplug": 70})
    with Cabinet(MACHINE, Clock(), trouble=trouble) as cabinet:
        assert cabinet.tick(29) == []
        sound = drawer(cabinet)
        assert cabinet.tick(31) == [("sentinel", True)]
        assert drawer(cabinet) == (sound[0], 65535)
        assert cabinet.tick(51) == [("sentinel", False), ("reset", True)]
        assert drawer(cabinet) == (pytest.approx(0, abs=5), sound[1])
        assert cabinet.tick(71) == [("unplug", True)]
        with pytest.raises(ConnectionRefusedError):
            drawer(cabinet)
        cabinet.tick(81)
        assert drawer(cabinet)[1] == sound[1]
