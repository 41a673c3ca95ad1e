"""Each device gives the frames that its maker or a public driver published."""

import math
import time

import pytest

from simulator import wire


def reply_to(responder, request):
    assert responder.frame_length(request) == len(request)
    _, reply = responder.answer(request, 0.0)
    return reply and reply.frame


def rtu(device, body):
    return reply_to(wire.ModbusRtu({1: device}), wire.with_crc(bytes.fromhex(body)))[1:-2].hex(" ")


@pytest.mark.parametrize(
    ("device", "asked", "published"),
    [
        (wire.briter_multiturn(95803 / 4096), "01 03 00 00 00 02 C4 0B", "01 03 04 00 01 76 3B CC 40"),
        (wire.r4dcb08(21.9), "01 03 00 00 00 01 84 0A", "01 03 02 00 DB F8 1F"),
        (wire.r4dcb08(-11.2), "01 03 00 00 00 01 84 0A", "01 03 02 FF 90 F9 D8"),
        (wire.pta9b01(0.26), "01 03 00 01 00 01 D5 CA", "01 03 02 03 E9 79 3A"),
        (wire.xy_md02(30.5, 54.6), "01 04 00 01 00 02 20 0B", "01 04 04 01 31 02 22 2A CE"),
    ],
)
def test_published_modbus_frames(device, asked, published):
    assert reply_to(wire.ModbusRtu({1: device}), bytes.fromhex(asked)) == bytes.fromhex(published)


@pytest.mark.parametrize(
    ("device", "asked", "answered"),
    [
        (wire.r4dcb08(21.9), "01 03 0001 0001", "03 02 80 00"),
        (wire.r4dcb08(21.9), "01 03 0000 0009", "83 03"),
        (wire.waveshare_ai8(12.0), "01 04 0000 0002", "04 04 2e e0 00 00"),
        (wire.dyn_200(-1.0, 1500), "01 03 0000 0004", "03 08 ff ff ff 9c 00 00 05 dc"),
        (wire.stepperonline_a6(0, 0, 0x12345678), "01 03 4016 0002", "03 04 56 78 12 34"),
        (wire.stepperonline_a6(0, 0, 0), "01 03 4001 0003", "83 02"),
        (wire.ModbusDevice({0: 1}, fill=7), "01 03 0000 0002", "03 04 00 01 00 07"),
        (wire.ModbusDevice(coils={0: 1, 1: 0, 2: 1}), "01 01 0000 0003", "01 01 05"),
        (wire.ModbusDevice([wire.Point(0, math.nan, "int32")]), "01 03 0000 0002", "03 04 7f ff ff ff"),
        (wire.ModbusDevice({0: 1}), "01 06 0000 0002", "86 01"),
        (wire.ModbusDevice({0: 1}, faults=wire.DeviceFaults(exception=6)), "01 03 0000 0001", "83 06"),
    ],
)
def test_sentinels_holes_and_exceptions(device, asked, answered):
    assert rtu(device, asked) == answered


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("ABCD", (0x0102, 0x0304)),
        ("CDAB", (0x0304, 0x0102)),
        ("BADC", (0x0201, 0x0403)),
        ("DCBA", (0x0403, 0x0201)),
    ],
)
def test_byte_orders(order, words):
    assert wire.encode(0x01020304, "uint32", order) == words


@pytest.mark.parametrize(("counts", "published"), [(8619, "AB 61"), (14820, "E4 F9")])
def test_amt21_published_frames(counts, published):
    bus = wire.Amt21Bus({0x54: wire.Amt21(counts / 16384)})
    assert reply_to(bus, b"\x54") == bytes.fromhex(published)
    assert reply_to(bus, b"\x58") is None


def test_amt21_turns_are_signed_and_lost_at_a_reset():
    bus = wire.Amt21Bus({0x54: wire.Amt21(-1.5, bits=12)})

    def data(request):
        return int.from_bytes(reply_to(bus, request), "little") & 0x3FFF

    assert (data(b"\x54"), data(b"\x55")) == (2048 << 2, 0x3FFE)
    assert reply_to(bus, b"\x56") is None
    assert data(b"\x55") == 0


@pytest.mark.parametrize(
    ("device", "asked", "line"),
    [
        (wire.UsDigitalQsb(-2), b"R0E", b"r0EFFFFFFFE!"),
        (wire.UsDigitalQsb(255, spaces=True, timestamp=True), b"R0E", b"r 0E 000000FF 00000000 !"),
        (wire.UsDigitalQsb(1, banner="QSB-S"), b"R0E", b"QSB-S\r\nr0E00000001!"),
        (wire.MtSics(100), b"SI", b"S S     100.00 g"),
        (wire.MtSics(math.nan), b"SI", b"S +"),
        (wire.MtSics(100), b"XX", b"ES"),
        (wire.AndStandard(1234.5), b"Q", b"ST,+001234.5  g"),
        (wire.AndStandard(math.nan), b"Q", b"OL,+999999.9  g"),
    ],
)
def test_ascii_lines(device, asked, line):
    assert reply_to(device, asked + b"\r\n") == line + b"\r\n"


def test_a_sensor_breaks_and_is_reset():
    sensor = wire.Sensor(lambda time_s: 10 * time_s)
    sensor.reset(3)
    assert sensor(4) == 10
    sensor.broken = True
    assert math.isnan(sensor(4))


@pytest.mark.parametrize("conversion_s", [0, 0.05])
def test_ds18b20_published_file(tmp_path, conversion_s):
    with wire.Ds18b20(23.125, tmp_path, conversion_s=conversion_s) as probe:
        started = time.monotonic()
        texts = [probe.path.read_text() for _ in range(2)]
        assert time.monotonic() - started >= 2 * conversion_s
    scratchpad = "72 01 4b 46 7f ff 0e 10 57"
    assert texts == [f"{scratchpad} : crc=57 YES\n{scratchpad} t=23125\n"] * 2
    assert not probe.path.exists()
