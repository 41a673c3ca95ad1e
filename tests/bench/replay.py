"""`ratedlife replay` of a long CSV beside `numpy.loadtxt` reading it: python -m tests.bench.replay [ROWS]"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.machine import RATEDLIFE

CONFIG = """
signal.x.unit = "mm"
signal.load.unit = "N"
signal.heat.unit = "degC"

[component.drawer]
part = "NTS43-44H-770"
position = "x"
load = "load"
temperature = "heat"
"""
STROKE_MM, CYCLE_ROWS, STEP_ROWS = 400, 800, 100_000
LOADTXT = """
import sys, time, numpy
start = time.perf_counter()
numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1, usecols=range(int(sys.argv[2]), 4))
print(time.perf_counter() - start)
"""


def write_log(path, rows, iso):
    """Out and back at 100 Hz. The cycle repeats, so its text is made once."""
    phase = 2 * np.pi * np.arange(CYCLE_ROWS) / CYCLE_ROWS
    cycle = [
        f"{STROKE_MM / 2 * (1 - np.cos(at)):.3f},{900 + 200 * np.sin(3 * at):.1f},{35 + np.sin(at):.1f}\n"
        for at in phase
    ]
    with path.open("w") as file:
        file.write("time,x,load,heat\n")
        for start in range(0, rows, STEP_ROWS):
            numbers = np.arange(start, min(rows, start + STEP_ROWS))
            if iso:
                stamps = np.datetime_as_string(
                    np.datetime64("2026-03-02", "ms") + 10 * numbers, timezone="UTC"
                ).tolist()
            else:
                stamps = [f"{number / 100:.2f}" for number in numbers.tolist()]
            file.writelines(f"{stamp},{cycle[row % CYCLE_ROWS]}" for row, stamp in enumerate(stamps, start))


def measured(*command):
    """Output, seconds on the wall and peak memory in MB."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return output, time.perf_counter() - start, usage.ru_maxrss / 1024


def main(rows=10_000_000):
    with tempfile.TemporaryDirectory() as folder:
        config, log = Path(folder, "bench.toml"), Path(folder, "bench.csv")
        config.write_text(CONFIG)
        for iso, name in ((False, "elapsed seconds"), (True, "ISO times, which loadtxt skips")):
            write_log(log, rows, iso)
            output, _, baseline_mb = measured(sys.executable, "-c", LOADTXT, log, int(iso))
            baseline_s = float(output)
            output, replay_s, replay_mb = measured(RATEDLIFE, "replay", config, log, "--json")
            travel_m = json.loads(output)["components"]["drawer"]["usage"]["travel_m"]
            assert abs(travel_m / (2 * STROKE_MM / 1000 * rows / CYCLE_ROWS) - 1) < 0.01
            print(
                f"{rows:,} rows, {name}: replay {replay_s:.2f} s, loadtxt {baseline_s:.2f} s, "
                f"ratio {replay_s / baseline_s:.2f} (target 2 at most); "
                f"{replay_mb:.0f} MB (target under 200; loadtxt {baseline_mb:.0f} MB)"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
