"""From Modbus, through the installed command, to a subscriber."""

import json
import os
import signal
import socket

import pytest

from simulator import wire
from tests.support.broker import Broker
from tests.support.configs import write_config
from tests.support.machine import ratedlife, wait_until
from tests.support.simulation import started, wait_for

CONFIG = """
[gateway]
id = "line-3"
checkpoint_interval = "0.5 s"
[bus.plc]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {port}
[device.axis]
bus = "plc"
poll_interval = "20 ms"
[signal.speed]
device = "axis"
register = 0
type = "uint16"
unit = "rpm"
[signal.load]
device = "axis"
register = 1
type = "uint16"
unit = "N"
[component.shaft]
part = "NAU 4906"
speed = "speed"
load = "load"
load_factor = 1
prior = {{ life = 0.999999, lubricant = 0.85 }}
"""
LIFE_REVOLUTIONS = 1e6 * (13_000 / 6000) ** (10 / 3)
TOPIC = "ratedlife/line-3/"


@pytest.fixture
def plc():
    with wire.TcpServer(wire.ModbusTcp({1: wire.ModbusDevice({0: 1200, 1: 6000})})) as server:
        yield server


def status(config):
    return json.loads(ratedlife("status", config, "--json").stdout)


def test_wear_raises_an_alert_and_a_restart_carries_on(tmp_path, plc):
    with Broker() as broker:
        mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}'
        config, heard = write_config(tmp_path, CONFIG.format(port=plc.port) + mqtt), broker.subscribe()
        with started(tmp_path / "first", "run", config):
            alert = heard.wait(
                TOPIC + "component/shaft/alert/end_of_life", lambda m: m.json["severity"] == "due"
            )
            assert alert.json["active"]
            assert (
                heard.wait(TOPIC + "component/shaft/live", lambda m: m.json["load_n"]).json["load_n"] == 6000
            )
            second = ratedlife("run", config)
            assert (second.returncode, "Traceback" in second.stderr) == (2, False)
            assert ratedlife("service", config, "shaft", "relubricated").returncode == 0
            heard.wait(TOPIC + "component/shaft/alert/relubricate", lambda m: not m.json["active"])
        heard.wait(TOPIC + "status", lambda m: m.payload == b"offline")
        before = status(config)["components"]["shaft"]["usage"]["revolutions"]
        with started(tmp_path / "second", "run", config, stop=signal.SIGINT):
            heard.wait(TOPIC + "component/shaft/state", lambda m: m.json["usage"]["revolutions"] > before)

    published = [message.json["life"]["consumed"] for message in heard.on(TOPIC + "component/shaft/state")]
    assert published == sorted(published)
    end = status(config)
    state = end["components"]["shaft"]
    assert state["life"]["consumed"] - 0.999999 == pytest.approx(
        state["usage"]["revolutions"] / LIFE_REVOLUTIONS, rel=1e-3
    )
    assert state["usage"]["revolutions"] == pytest.approx(state["usage"]["running_h"] * 60 * 1200, rel=1e-3)
    assert [each["id"] for each in end["alerts"]] == [alert.json["id"]]


def test_without_a_broker_it_counts_logs_reloads_and_tells_systemd(tmp_path, plc):
    text, log = CONFIG.format(port=plc.port), tmp_path / "log"
    config = write_config(tmp_path, text)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}-{os.getpid()}")
        systemd.settimeout(30)
        environment = {**os.environ, "NOTIFY_SOCKET": f"@{tmp_path.name}-{os.getpid()}"}
        with started(log, "run", config, env=environment) as process:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            wait_for(log, r"shaft: end_of_life changed \(due\)")
            config.write_text(text + "lod = 5")
            process.send_signal(signal.SIGHUP)
            wait_for(log, r"(?s)old config stays.*component\.shaft\.lod")
            config.write_text(text + 'label = "Main shaft"\nmax_speed = "1000 rpm"')
            process.send_signal(signal.SIGHUP)
            wait_for(log, "shaft: overspeed raised")
            wait_until(lambda: systemd.recv(99).startswith(b"RELOADING=1\nMONOTONIC_USEC="))
        wait_until(lambda: systemd.recv(99) == b"STOPPING=1")
    assert status(config)["components"]["shaft"]["label"] == "Main shaft"


def test_a_reload_or_a_stop_may_come_while_it_starts(tmp_path, plc):
    """The config is a pipe, which holds the start up until the signal has been sent."""
    text, log, config = CONFIG.format(port=plc.port), tmp_path / "log", tmp_path / "ratedlife.toml"
    for number, outcome in ((signal.SIGTERM, None), (signal.SIGHUP, "Reloaded the config")):
        config.unlink(missing_ok=True)
        os.mkfifo(config)
        with started(log, "run", config) as process:
            with config.open("w") as pipe:
                config.unlink()
                config.write_text(text + 'label = "Main shaft"')
                process.send_signal(number)
                pipe.write(text)
            wait_for(log, outcome) if outcome else process.wait(30)
    assert status(config)["components"]["shaft"]["label"] == "Main shaft"
