"""CPU, memory and schedule of `run` with MQTT and the dashboard: 200 components, and a tenth of that."""

import argparse
import itertools
import tempfile
import time
import urllib.request
from pathlib import Path

from tests.bench.plant import Run, serve, verdict, write_config
from tests.support.broker import Broker
from tests.support.machine import free_port

PAGES = ("/", "/api/components", "/metrics")


def measure(devices, components_each, broker, seconds, *, dashboard=True):
    port = free_port()
    outputs = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
    outputs += f"[web]\nport = {port}" if dashboard else ""
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(devices, components_each) as servers,
        Run(write_config(Path(folder), servers, components_each, 50, outputs)) as run,
    ):
        time.sleep(5)
        run.schedule()
        cpu_s, since_s, pages = run.cpu_s(), time.monotonic(), itertools.cycle(PAGES)
        while time.monotonic() - since_s < seconds:
            if dashboard:
                browser.open(f"http://127.0.0.1:{port}{next(pages)}").read()
            time.sleep(2)
        cores = (run.cpu_s() - cpu_s) / (time.monotonic() - since_s)
        due, made, late_s = run.schedule()
        figures = cores, run.peak_mb(), made / due, late_s
    print(
        f"{devices * components_each:3} components on {devices:2} devices  {cores:.3f} cores  "
        f"{figures[1]:.1f} MB  {made / due:.2%} of polls made  99 % under {late_s * 1000:.1f} ms late"
        + ("" if dashboard else "  (no dashboard)")
    )
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of each size; 60 takes in two checkpoints")
    seconds = parser.parse_args().seconds
    print(f"50 Hz for {seconds:g} s, with a page load every 2 s")
    with Broker() as broker:
        measure(1, 5, broker, seconds, dashboard=False)
        small, tenth, full = (measure(*size, broker, seconds) for size in ((1, 5), (2, 10), (20, 10)))
    print(f"Under half a core: {verdict(full[0] < 0.5)}")
    print(f"Ten times the load costs {full[0] / tenth[0]:.1f} times: {verdict(full[0] <= 10 * tenth[0])}")
    print(f"70 MB for a small machine: {verdict(small[1] <= 70)}; 120 MB for 200: {verdict(full[1] <= 120)}")
    sizes = (small, tenth, full)
    print(f"99 % of polls made: {verdict(all(size[2] >= 0.99 for size in sizes))}")
    print(f"99th percentile of lateness under 5 ms: {verdict(all(size[3] < 0.005 for size in sizes))}")


if __name__ == "__main__":
    main()
