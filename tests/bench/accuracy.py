"""The error in life used against the simulator's truth, by samples a stroke.

    python -m tests.bench.accuracy

Beside it stand the two things that people do today: the formula at the mean load, and counting hours.
"""

import sys
from typing import NamedTuple

import numpy as np

from catalog import LinearGuide, find_part
from monitor.life import Block, Duty, Model, Settings, calculate
from simulator.machine import DUTIES, FAMILIES, standard_axis

SAMPLES_A_STROKE = (5, 10, 20, 50, 100)
STROKES = 560
SEEDS = range(3)
# A poller's clock against the machine's: in step with it, and drifting past it.
CLOCKS = (1.0, 1.0137)


class Result(NamedTuple):
    error: float
    warned: bool


def part_of(axis):
    part = axis.part
    if part.family != "linear-guide":
        return find_part(part.code)
    ratings = {"dynamic_n": part.dynamic_n, "static_n": part.static_n}
    return LinearGuide(code=part.code, elements="ball", rated_distance_km=50, **ratings)


def load_name(axis):
    return "torque_nm" if axis.part.family == "worm-gearbox" else "load_n"


def measure(axis, samples, clock=1.0, seed=0, strokes=STROKES):
    """One run from a random phase, with the encoder's jitter on the position."""
    rng = np.random.default_rng(seed)
    step_s = axis.duty.stroke_s / samples / clock
    time_s = np.arange(rng.uniform(0, step_s), strokes * axis.duty.step_s, step_s)
    model = Model(part_of(axis))
    position = axis.position(time_s) + rng.uniform(-axis.jitter, axis.jitter, len(time_s))
    loads = {load_name(axis): axis.load(time_s)}
    model.feed(Block(time_s=time_s, position=position, temperature_c=axis.temperature_c(time_s), **loads))
    truth = axis.truth(time_s[0], time_s[-1])
    return Result(model.wear.life / truth.life - 1, bool(model.counters().warnings))


def by_formula(axis):
    """The error of the catalogue's formula at the mean load, given the true running time."""
    end_s = STROKES * axis.duty.step_s
    truth, time_s = axis.truth(0, end_s), np.linspace(0, end_s, 400_001)
    running = np.abs(axis.speed(time_s)) > 0
    speed = np.abs(axis.speed(time_s))[running].mean()
    duty = Duty(
        **{load_name(axis): np.abs(axis.load(time_s))[running].mean()},
        **({"speed_rpm": speed * 60} if axis.rotary else {"speed_m_s": speed}),
        starts_per_hour=3600 / axis.duty.step_s,
        running_share=running.mean(),
    )
    hours = calculate(part_of(axis), Settings(), duty).life_hours
    return truth.running_s / 3600 / hours / truth.life - 1


def by_hours(family, duty):
    """The error of counting running hours against the life in hours that is exact for the smooth duty."""

    def life_an_hour(name):
        axis = standard_axis(family, name)
        truth = axis.truth(0, STROKES * axis.duty.step_s)
        return truth.life / truth.running_s

    return life_an_hour("smooth") / life_an_hour(duty) - 1


def main():
    misses = []
    print(f"The worst error of {len(SEEDS) * len(CLOCKS)} runs of {STROKES} strokes; ! marks a warning")
    for duty in DUTIES:
        print(f"\n| {duty} | " + " | ".join(map(str, SAMPLES_A_STROKE)) + " | Mean load | Hours |")
        print("|---" + "|--:" * (len(SAMPLES_A_STROKE) + 2) + "|")
        for family in FAMILIES:
            cells = []
            for samples in SAMPLES_A_STROKE:
                runs = [
                    measure(standard_axis(family, duty, seed=seed), samples, clock, seed)
                    for seed in SEEDS
                    for clock in CLOCKS
                ]
                worst = max(runs, key=lambda run: abs(run.error))
                cells.append(f"{worst.error * 100:+.2f} %{' !' if worst.warned else ''}")
                case = f"{family}, {duty}, {samples} samples"
                if duty == "smooth" and samples >= 20 and abs(worst.error) > 0.01:
                    misses.append(f"{case}: over 1 %")
                if any(abs(run.error) > 0.1 and not run.warned for run in runs):
                    misses.append(f"{case}: over 10 % without a warning")
                if duty == "smooth" and samples >= 20 and any(run.warned for run in runs):
                    misses.append(f"{case}: a needless warning")
            cells.append(f"{by_formula(standard_axis(family, duty)) * 100:+.0f} %")
            cells.append(f"{by_hours(family, duty) * 100:+,.0f} %")
            print(f"| {family} | " + " | ".join(cells) + " |")
    print("\nTargets: within 1 % from 20 samples a stroke on smooth duty; a warning for any error over 10 %")
    print("\n".join(f"MISSED {miss}" for miss in misses) or "Both are met")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
