"""`ratedlife fleet` over 500 gateways of 20 components, on a Mosquitto with its default limits."""

import json
import statistics
import subprocess
import time

from tests.support.broker import Broker
from tests.support.machine import need_program, ratedlife
from tests.support.scripted_station import a_state

GATEWAYS, COMPONENTS, RUNS = 500, 20, 3
TARGET_S = 5.0


def fill(broker):
    client = broker.subscribe("none")
    for gateway in range(GATEWAYS):
        base = f"ratedlife/line-{gateway}"
        client.publish(f"{base}/status", "online", retain=True)
        for component in range(COMPONENTS):
            state = a_state(f"axis-{component}", life=(gateway * 7 + component) % 1000 / 1000)
            client.publish(f"{base}/component/axis-{component}/state", state, retain=True)


def timed(run):
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        output = run().stdout
        times.append(time.perf_counter() - start)
    return statistics.median(times), output


def main():
    states = GATEWAYS * COMPONENTS
    with Broker("allow_anonymous true") as broker:
        fill(broker)
        bare = [need_program("mosquitto_sub"), "-h", broker.host, "-p", str(broker.port), "-C", str(states)]
        bare += ["-W", "10", "-t", "ratedlife/+/component/+/state"]
        bare_s, received = timed(lambda: subprocess.run(bare, capture_output=True, check=False))
        table_s, table = timed(lambda: ratedlife("fleet", "--port", broker.port))
        json_s, text = timed(lambda: ratedlife("fleet", "--port", broker.port, "--json"))
    assert len(table.splitlines()) == GATEWAYS + 1
    assert sum(len(gateway["components"]) for gateway in json.loads(text)["gateways"]) == states
    print(f"{GATEWAYS} gateways of {COMPONENTS} components, median of {RUNS} runs")
    print(
        f"mosquitto_sub, receiving only  {bare_s:5.2f} s  ({len(received.splitlines())} of {states} states)"
    )
    for name, seconds in (("ratedlife fleet", table_s), ("ratedlife fleet --json", json_s)):
        verdict = "met" if seconds < TARGET_S else "MISSED"
        print(f"{name:30} {seconds:5.2f} s  target under {TARGET_S:.0f} s: {verdict}")


if __name__ == "__main__":
    main()
