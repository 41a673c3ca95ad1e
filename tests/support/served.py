"""The real monitor with its dashboard, on a thread of its own, reading a drawer that a test drives."""

import asyncio
import http.client
import json
import threading
import time
from typing import NamedTuple

from monitor.config import load_config
from monitor.ledger import Ledger
from monitor.ledger.records import Changes, HistoryRow
from monitor.runtime import Monitor
from simulator import wire
from tests.support.machine import free_port, wait_until

TOKEN = "open-sesame"
LABEL = 'Drawer <img src=x onerror="alert(1)"> & \\ co'
# The spindle is the example of SKF's general catalogue, whose life is 940 h.
CONFIG = """
[gateway]
id = "line-3"
checkpoint_interval = "300 ms"

[web]
port = {port}
{web}

[bus.plc]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {modbus_port}

[device.axis]
bus = "plc"
poll_interval = "50 ms"

[signal]
speed = {{ device = "axis", register = 0, type = "uint16", unit = "mm/s" }}
force = {{ device = "axis", register = 1, type = "uint16", unit = "N" }}

[part.6309]
family = "bearing"
elements = "ball"
dynamic = "55.3 kN"
static = "31.5 kN"

[component.drawer]
label = '{label}'
part = "NTS43-44H-770"
speed = "speed"
load = "force"
lubricant_travel = "1 km"
on_delay = "0 s"
off_delay = "0 s"
prior = {{ life = 0.25, lubricant = 0.79998 }}

[component.spindle]
part = "6309"
speed = "3000 rpm"
load = "10 kN"
load_factor = 1
prior = {{ life = 0.5 }}

[component.turret]
part = "NHS 060 30:1"
speed = "1000 rpm"
torque = "30 Nm"
temperature = "40 degC"
"""


def steady_history(component, hours, life, until_s):
    """Even wear that reaches `life` in the hour before `until_s`."""
    first_s = int(until_s // 3600 - hours) * 3600
    sums = (life / hours, 0.0, 3600.0, 0.0, 3600.0, 0.0, 0.0, 0.0)
    return [
        HistoryRow(component, 1, first_s + 3600 * hour, 3600, life * (hour + 1) / hours, 0.0, None, *sums)
        for hour in range(hours)
    ]


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Served:
    """`with served:` may be entered again, as after a restart. The spindle has 470 hours of history."""

    def __init__(self, folder, web=f'token = "{TOKEN}"'):
        self.folder, self.port, self._web = folder, free_port(), web
        self.url, self.path = f"http://127.0.0.1:{self.port}", folder / "ratedlife.toml"
        self.speed_mm_s, self.force_n = 0, 500
        self.device = wire.ModbusDevice(lambda _: {0: self.speed_mm_s, 1: self.force_n})
        with Ledger.open(folder / "data") as ledger:
            ledger.commit(Changes(time.time(), history=steady_history("spindle", 470, 0.5, time.time())))

    def __enter__(self):
        self.monitor, self._failure = None, None
        self._thread = threading.Thread(target=asyncio.run, args=[self._run()])
        self._thread.start()
        wait_until(lambda: self._failure or (self.monitor and self.monitor.model("spindle").duty()))
        if self._failure:
            raise self._failure
        return self

    def __exit__(self, *_):
        self._leave()
        self._thread.join()

    async def _run(self):
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        self._leave = lambda: loop.call_soon_threadsafe(stop.set)
        try:
            with wire.TcpServer(wire.ModbusTcp({1: self.device})) as server:
                text = CONFIG.format(port=self.port, web=self._web, modbus_port=server.port, label=LABEL)
                self.path.write_text(text)
                async with Monitor(load_config(self.path)) as monitor:
                    await monitor.refresh_forecasts()
                    await monitor.checkpoint()
                    self.monitor = monitor
                    await stop.wait()
        except Exception as error:
            self._failure = error

    def request(self, path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            sent = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
            connection.request(method, path, body, sent)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

    def get(self, path):
        answer = self.request(path)
        assert answer.status == 200, answer.text
        return answer.json

    def post(self, command, **headers):
        headers = {"Authorization": f"Bearer {TOKEN}", "Content_Type": "application/json", **headers}
        body = command if isinstance(command, bytes) else json.dumps(command)
        return self.request("/api/commands", "POST", body, **headers)
