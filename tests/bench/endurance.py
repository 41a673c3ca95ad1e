"""Memory and open files of `ratedlife run` over a million polls, with MQTT, page loads and checkpoints.

python -m tests.bench.endurance [--polls 1000000]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from bisect import bisect
from contextlib import ExitStack
from operator import attrgetter
from pathlib import Path

from simulator import wire
from simulator.controller import MachineClock, controller, register_map
from tests.support.broker import Broker
from tests.support.machine import RATEDLIFE, free_port, wait_until
from tests.support.six_families import axes

CLOCK = MachineClock()
SAMPLES = 20
WARM_UP_SAMPLES = 4
MOST_GROWTH_MB = 2.0


def serve_machine(stack):
    """A PLC for each of five axes. Returns the servers, and the tables that watch them at 400 Hz each."""
    servers, text = [], ""
    for name, axis in axes(5).items():
        registers = register_map({name: axis})
        server = wire.TcpServer(wire.ModbusTcp({1: controller(registers)}), clock=CLOCK)
        servers.append(stack.enter_context(server))
        text += f'[bus.{name}]\nprotocol = "modbus-tcp"\nhost = "127.0.0.1"\nport = {server.port}\n'
        text += f'[device.{name}]\nbus = "{name}"\nunit_id = 1\npoll_interval = "2.5 ms"\n'
        for each in registers:
            text += f'[signal.{each.name}]\ndevice = "{name}"\nregister = {each.point.address}\n'
            text += f'type = "{each.point.data_type}"\nscale = {each.point.scale}\nunit = "{each.unit}"\n'
        text += f'[component.{name}]\npart = "{axis.part.code}"\n'
        text += "".join(f'{each.role} = "{each.name}"\n' for each in registers)
    return servers, text


def count_polls(server, since_s, until_s):
    requests, time_of = server.requests, attrgetter("time_s")
    return bisect(requests, until_s, key=time_of) - bisect(requests, since_s, key=time_of)


def footprint(pid):
    """Resident megabytes, and the fewest open files seen in a second, as a query opens some for a moment."""
    files = min(time.sleep(0.1) or len(list(Path(f"/proc/{pid}/fd").iterdir())) for _ in range(10))
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6, files


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--polls", type=int, default=1_000_000)
    wanted = parser.parse_args().polls
    with ExitStack() as stack:
        config = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "plant.toml"
        broker, web_port = stack.enter_context(Broker()), free_port()
        servers, tables = serve_machine(stack)
        outputs = f"[mqtt]\nport = {broker.port}\n[web]\nport = {web_port}\n"
        config.write_text('[gateway]\nid = "g"\ncheckpoint_interval = "1 s"\n' + outputs + tables)
        monitor = stack.enter_context(subprocess.Popen([RATEDLIFE, "run", config], stderr=subprocess.DEVNULL))
        stack.callback(monitor.terminate)
        wait_until(lambda: broker.retained("ratedlife/g/component/+/state"))
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        polls, until_s, samples = 0, 0.0, []
        while len(samples) < SAMPLES:
            time.sleep(0.5)
            assert monitor.poll() is None
            browser.open(f"http://127.0.0.1:{web_port}/api/components", timeout=30).close()
            since_s, until_s = until_s, CLOCK()
            polls += sum(count_polls(server, since_s, until_s) for server in servers)
            assert since_s < 60 or polls, "nothing is polled"
            if polls >= wanted * (len(samples) + 1) / SAMPLES:
                samples.append(footprint(monitor.pid))
                print(f"{polls:10,} polls {samples[-1][0]:7.1f} MB {samples[-1][1]:4} open files", flush=True)
    (warm_mb, warm_files), (last_mb, last_files) = samples[WARM_UP_SAMPLES - 1], samples[-1]
    print(
        f"growth after the first fifth: {last_mb - warm_mb:+.1f} MB (target under {MOST_GROWTH_MB} MB),",
        end=" ",
    )
    print(f"{last_files - warm_files:+} open files (target 0)")
    return last_mb - warm_mb >= MOST_GROWTH_MB or last_files > warm_files


if __name__ == "__main__":
    sys.exit(main())
