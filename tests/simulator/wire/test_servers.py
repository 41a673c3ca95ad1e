import socket
import time

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from simulator import wire
from tests.support.machine import wait_until

ASK = bytes.fromhex("01 03 00 00 00 02 C4 0B")
ANSWER = bytes.fromhex("01 03 04 00 01 76 3B CC 40")
TCP_ASK = bytes.fromhex("0007 0000 0006 01 03 0000 0002")
TCP_ANSWER = bytes.fromhex("0007 0000 0007 01 03 04 0001 763B")


@pytest.fixture
def encoder():
    return wire.briter_multiturn(95803 / 4096)


@pytest.fixture
def line(encoder, tmp_path):
    with wire.SerialLine(wire.ModbusRtu({1: encoder}), tmp_path / "tty", baud=9600) as line:
        yield line


def open_port(line, baud=None):
    return serial.Serial(str(line.path), baud or line.baud, timeout=10)


def connect(server):
    return socket.create_connection((server.host, server.port), timeout=10)


def test_the_line_is_no_faster_than_its_baud_rate(line):
    with open_port(line) as port:
        started = time.monotonic()
        for _ in range(10):
            port.write(ASK)
            assert port.read(9) == ANSWER
        elapsed_s = time.monotonic() - started
    assert elapsed_s > 10 * 17 * 10 / 9600 + 18 * 0.00401
    assert {request[2:] for request in line.requests} == {(1, 3, 0, 2)}


def test_another_baud_rate_gets_no_answer(line):
    with open_port(line, 19200) as port:
        port.timeout = 0.1
        port.write(ASK)
        assert port.read(1) == b""


def test_echo_and_lumps(line):
    line.faults.echo, line.faults.lump_s = True, 0.016
    with open_port(line) as port:
        port.write(ASK)
        assert port.read(17) == ASK + ANSWER


def test_a_late_reply_comes_after_the_next_one(line, encoder):
    encoder.faults.late, encoder.faults.late_s = 1, 1.0
    with open_port(line) as port:
        port.write(ASK)
        wait_until(lambda: line.requests)
        encoder.faults.late = 0
        port.write(wire.with_crc(bytes.fromhex("01 03 0001 0001")))
        assert port.read(16) == wire.with_crc(bytes.fromhex("01 03 02 763B")) + ANSWER


def test_unplugging_breaks_the_port_and_the_path_comes_back(line):
    with open_port(line) as port:
        line.unplug()
        assert not line.path.is_symlink()
        with pytest.raises(serial.SerialException):
            port.read(1)
        line.plug()
    with open_port(line) as port:
        port.write(ASK)
        assert port.read(9) == ANSWER


def test_a_scale_sends_unasked(tmp_path):
    scale = wire.AndStandard(1234.5, unasked_interval_s=0.02)
    with wire.SerialLine(scale, tmp_path / "tty") as line, open_port(line) as port:
        assert [port.readline() for _ in range(3)][1:] == [b"ST,+001234.5  g\r\n"] * 2


def test_tcp_takes_one_connection_and_ignores_its_first_request(encoder):
    faults = wire.LineFaults(one_connection=True, ignore_first=True)
    with wire.TcpServer(wire.ModbusTcp({1: encoder}), faults=faults) as server, connect(server) as first:
        with connect(server) as second:
            assert second.recv(1) == b""
        first.sendall(b"\0\6" + TCP_ASK[2:] + TCP_ASK)
        assert first.recv(100) == TCP_ANSWER
        server.unplug()
        assert first.recv(1) == b""


def test_rtu_over_tcp_keeps_its_port_when_plugged_in_again(encoder):
    with wire.TcpServer(wire.ModbusRtu({1: encoder})) as server:
        port = server.port
        server.unplug()
        server.plug()
        with connect(server) as client:
            client.sendall(ASK)
            assert (client.recv(100), server.port) == (ANSWER, port)


def test_a_gateway_answers_for_dead_and_unknown_devices(encoder):
    encoder.faults.dead = True
    assert wire.ModbusTcp({1: encoder}).answer(TCP_ASK, 0)[1] is None
    assert wire.ModbusTcp({1: encoder}, gateway=True).answer(TCP_ASK, 0)[1].frame[-2:] == b"\x83\x0b"
    assert wire.ModbusTcp({}, gateway=True).answer(TCP_ASK, 0)[1].frame[-2:] == b"\x83\x0a"


def test_faults_come_in_their_shares_and_repeat_with_the_seed(encoder):
    def replies():
        encoder.faults = wire.DeviceFaults(lost=0.1, late=0.2, corrupt=0.3, seed=5)
        return [wire.ModbusRtu({1: encoder}).answer(ASK, time_s)[1] for time_s in range(2000)]

    first = replies()
    assert first == replies()
    assert first.count(None) == pytest.approx(200, rel=0.2)
    assert first.count((ANSWER, 0.3)) == pytest.approx(400, rel=0.2)
    assert sum(bool(reply) and reply.frame != ANSWER for reply in first) == pytest.approx(600, rel=0.2)


def test_a_device_that_needs_a_pause_ignores_a_hasty_request(encoder):
    encoder.faults.pause_s = 0.05
    bus = wire.ModbusRtu({1: encoder})
    assert [bool(bus.answer(ASK, time_s)[1]) for time_s in (0, 0.03, 0.06)] == [True, False, True]


@given(st.binary(max_size=400))
def test_no_bytes_crash_a_protocol(received):
    device = wire.ModbusDevice({0: 1})
    units = dict.fromkeys(range(256), device)
    for responder in (wire.ModbusRtu(units), wire.ModbusTcp(units), wire.MtSics(1), wire.Amt21Bus({})):
        rest = received
        while 0 < (length := responder.frame_length(rest)) <= len(rest):
            assert responder.answer(rest[:length], 0)[0].frame == rest[:length]
            rest = rest[length:]
        assert len(rest) <= 264
