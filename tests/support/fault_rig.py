"""The installed monitor on a small disk, between a simulated rail and a broker that can be cut off."""

import contextlib
import json
import select
import shutil
import socket
import socketserver
import subprocess
import threading
from dataclasses import replace

from monitor.ledger import Ledger
from simulator import wire
from simulator.controller import MachineClock, controller, register_map
from simulator.machine import standard_axis
from tests.support.broker import Broker
from tests.support.machine import RATEDLIFE, wait_until
from tests.support.small_disk import SmallDisk

CONFIG = """
[gateway]
id = "g"
data_dir = "disk/data"
checkpoint_interval = "{interval_s} s"

[mqtt]
port = {broker_port}
commands = true

[bus.plc]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {plc_port}

[device.axis]
bus = "plc"
unit_id = 1
poll_interval = "10 ms"

[signal]
x = {{ device = "axis", register = 0, type = "int32", scale = 0.001, unit = "mm" }}
load = {{ device = "axis", register = 2, type = "uint16", unit = "N" }}

[component.rail]
part = "{part}"
position = "x"
load = "load"
prior = {{ lubricant = 1.5 }}
"""
STATE = "ratedlife/g/component/rail/state"
RESULT = "ratedlife/g/command/result"


class Relay(socketserver.ThreadingTCPServer):
    """The network between monitor and broker. The subscriber is on the broker's side, and misses nothing."""

    def __init__(self, broker_port):
        super().__init__(("127.0.0.1", 0), None)
        self.broker_port, self.up = broker_port, True
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()

    def finish_request(self, near, _):
        if not self.up:
            return
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.broker_port)) as far:
            while self.up:
                for side in select.select([near, far], [], [], 0.05)[0]:
                    if not (data := side.recv(65536)):
                        return
                    (far if side is near else near).sendall(data)

    def server_close(self):
        self.up = False
        self.shutdown()
        super().server_close()


class FaultRig(contextlib.ExitStack):
    def __init__(self, folder, interval_s):
        super().__init__()
        self.folder, self.interval_s = folder, interval_s
        self.config = folder / "plant.toml"
        self.process = None
        self._earlier = []
        rail = standard_axis("telescopic-rail")
        # It never rests, so every moment that is lost shows as wear.
        self.rail = replace(
            rail, duty=replace(rail.duty, stroke=0.3, stroke_s=1.0, dwell_s=0, load_swing=0.2)
        )
        self.clock = MachineClock()

    def __enter__(self):
        with contextlib.ExitStack() as parts:
            self.disk = parts.enter_context(SmallDisk(self.folder / "disk"))
            device = controller(register_map({"rail": self.rail}))
            self.plc = parts.enter_context(wire.TcpServer(wire.ModbusTcp({1: device}), clock=self.clock))
            self.broker = parts.enter_context(Broker())
            self.relay = parts.enter_context(Relay(self.broker.port))
            self._log = parts.enter_context((self.folder / "log").open("ab"))
            self.push(parts.pop_all())
        self.callback(self.kill)
        self.client = self.broker.subscribe("ratedlife/#")
        ports = {"broker_port": self.relay.server_address[1], "plc_port": self.plc.port}
        self.config.write_text(CONFIG.format(interval_s=self.interval_s, part=self.rail.part.code, **ports))
        return self

    def start(self):
        self._started_s = self.clock()
        command = [*self.disk.enter, RATEDLIFE, "run", self.config]
        self.process = subprocess.Popen(command, stdout=self._log, stderr=self._log)

    def first_poll_s(self):
        """The machine's time at the first poll since the start, if there has been one."""
        return next((each.time_s for each in self.plc.requests if each.time_s > self._started_s), None)

    def wait_for_polls(self):
        wait_until(lambda: self.first_poll_s() or self.process.poll() is not None)
        assert self.process.poll() is None, (self.folder / "log").read_text()
        return self.first_poll_s()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def ratedlife(self, command, *arguments):
        command = [*self.disk.enter, RATEDLIFE, command, self.config, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)

    def status(self):
        done = self.ratedlife("status", "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def send(self, command_id, action):
        command = {"id": command_id, "component": "rail", "action": action, "note": command_id}
        self.client.publish("ratedlife/g/command", command)

    def next_message(self, topic, condition=lambda message: True):
        """The first fitting message from now on."""
        seen = sum(map(condition, self.client.on(topic)))
        return self.client.wait(topic, condition, count=seen + 1, timeout=90).json

    def received(self, topic):
        return [
            message.json
            for client in (*self._earlier, self.client)
            for message in client.on(topic)
            if message.payload
        ]

    def restart_broker(self):
        """The relay must be down, or the monitor could be back before the subscriber is."""
        self.client.settle()
        self._earlier.append(self.client)
        self.broker.restart()
        self.client = self.broker.subscribe("ratedlife/#")

    def stored(self):
        """A reader of a copy of the stopped monitor's data folder."""
        copy = self.folder / "copy"
        shutil.rmtree(copy, ignore_errors=True)
        if (self.disk.view / "data").exists():
            shutil.copytree(self.disk.view / "data", copy)
        return Ledger.open_reader(copy)

    def stored_life(self):
        components = self.stored().load().components
        return components["rail"].state["life"]["consumed"] if components else 0.0
