"""The model's cost beside a bare NumPy Miner sum.

python -m tests.bench.model
"""

import json
import time

import numpy as np

from monitor.life import Block, Model
from simulator.machine import FAMILIES, standard_axis
from tests.bench.accuracy import load_name, part_of

SAMPLES = 2_000_000
SMALL_BLOCK = 50
STEP_S = 0.02
TARGET_RATIO = 8


def cpu_seconds(*works, repeats=7):
    """The best time of each. They take turns, so that a busy spell slows them alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - start)
    return best


def miner_sum(position, load, exponent):
    """The trapezoid sum and nothing else: no deadband, cycles, gaps, lubricant or limits."""
    rate = (1.2 * np.abs(load) / 10_000) ** exponent
    return np.sum(np.abs(np.diff(position)) * (rate[1:] + rate[:-1]) / 2)


def measure(family, *, resting=False):
    axis, rng = standard_axis(family), np.random.default_rng(0)
    part, time_s = part_of(axis), np.arange(SAMPLES) * STEP_S
    position = rng.uniform(-axis.jitter, axis.jitter, SAMPLES) + (0 if resting else axis.position(time_s))
    load = axis.load(time_s)
    inputs = {
        "time_s": time_s,
        "position": position,
        "temperature_c": axis.temperature_c(time_s),
        load_name(axis): load,
    }
    exponent = 10 / 3 if family in ("flat-roller", "roller-follower", "bearing") else 3
    bare_s, large_s = cpu_seconds(
        lambda: miner_sum(position, load, exponent), lambda: Model(part).feed(Block(**inputs))
    )

    starts = range(0, 1000 * SMALL_BLOCK, SMALL_BLOCK)
    blocks = [Block(**{name: v[at : at + SMALL_BLOCK] for name, v in inputs.items()}) for at in starts]
    model = Model(part)

    def feed_small():
        model.interrupt()
        for block in blocks:
            model.feed(block)

    small_s = cpu_seconds(feed_small, repeats=3)[0] / len(blocks)
    return bare_s, large_s, small_s, len(json.dumps(model.save(), separators=(",", ":")))


def main():
    small = f"{SMALL_BLOCK} samples"
    print(f"{SAMPLES:,} samples in one block, with jitter, temperature, cycles and limits; CPU time")
    print(f"{'':26}{'bare sum':>14}{'model':>14}{'ratio':>7}{'target':>8}{small:>12}{'saved':>9}")
    for family, resting in [*((family, False) for family in FAMILIES), ("telescopic-rail", True)]:
        bare_s, large_s, small_s, size = measure(family, resting=resting)
        ratio = large_s / bare_s
        print(
            f"{family + (' at rest' if resting else ''):26}{SAMPLES / bare_s / 1e6:10.1f} M/s"
            f"{SAMPLES / large_s / 1e6:10.1f} M/s{ratio:7.1f}{TARGET_RATIO:8}"
            f"{small_s * 1e6:9.0f} µs{size:7} B" + ("  MISSED" if ratio > TARGET_RATIO else "")
        )


if __name__ == "__main__":
    main()
