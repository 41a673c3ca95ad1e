"""Components of all six families, with the simulated machine's readings as blocks for a `Plant`."""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from monitor.life import Block
from simulator.machine import ALWAYS, Gearbox, standard_machine

_OWN_GUIDE = """
[part.HSR35LA]
family = "linear-guide"
elements = "ball"
dynamic = "50.2 kN"
static = "81.4 kN"
rated_distance = "50 km"
"""
_SIGNALS = """
[signal]
x = { unit = "m" }
shaft = { unit = "rev" }
output = { unit = "rev" }
force = { unit = "N" }
torque = { unit = "Nm" }
heat = { unit = "degC" }
"""


def axes(count=6, calendar=ALWAYS):
    """drawer, table, follower, bearing, gearbox and guide, then drawer-2 and so on, no two alike."""
    found = {}
    for index, name in enumerate(islice(cycle(standard_machine()), count)):
        axis = standard_machine("shock" if index >= 6 and index % 2 else "smooth", calendar, index)[name]
        duty = replace(axis.duty, stroke_s=axis.duty.stroke_s * (1 + index / 97), shock=axis.duty.shock / 10)
        found[name if index < 6 else f"{name}-{index // 6 + 1}"] = replace(axis, duty=duty)
    return found


def config_text(machine):
    text = '[gateway]\nid = "line-3"\n\n[mqtt]\n' + _OWN_GUIDE + _SIGNALS
    for name, axis in machine.items():
        inputs = {"part": axis.part.code, "position": "shaft" if axis.rotary else "x", "temperature": "heat"}
        inputs |= (
            {"torque": "torque", "output_position": "output"}
            if isinstance(axis, Gearbox)
            else {"load": "force"}
        )
        text += f"\n[component.{name}]\n" + "".join(f'{key} = "{value}"\n' for key, value in inputs.items())
    return text


def block(axis, start_s, end_s, step_s=0.05):
    time_s = start_s + step_s * np.arange(round((end_s - start_s) / step_s))
    inputs = {"position": axis.position(time_s), "temperature_c": axis.temperature_c(time_s)}
    if isinstance(axis, Gearbox):
        inputs |= {"torque_nm": axis.load(time_s), "output_position_rev": axis.output_position_rev(time_s)}
    else:
        inputs["load_n"] = axis.load(time_s)
    return Block(time_s=time_s, **inputs)
