"""Streams for the life model, and ways to read its answers."""

import numpy as np

from monitor.life import Block, Model, Settings


def steady(part, seconds=100.0, step_s=1.0, settings=None, **inputs):
    """A model and its checks after a time with these constant inputs."""
    model = Model(part, Settings(**settings or {}))
    time_s = np.arange(round(seconds / step_s) + 1) * step_s
    return model, model.feed(Block(time_s=time_s, max_gap_s=max(2.0, 10 * step_s), **inputs))


def life_hours(part, settings=None, **inputs):
    """The life that the streaming model's rate of use comes to."""
    model, _ = steady(part, 3600.0, 1.0, settings, **inputs)
    return 1 / model.wear.life


def strokes(length, count, samples=50, stroke_s=1.0, dwell_samples=0):
    """Times and positions of `count` strokes at an even speed, out and back in turn."""
    out = np.concatenate((np.linspace(0, length, samples + 1)[1:], np.full(dwell_samples, length)))
    position = np.concatenate([[0.0], *(length - out if stroke % 2 else out for stroke in range(count))])
    return np.arange(len(position)) * stroke_s / samples, position


def cut(block, start, end):
    parts = {name: v[start:end] if isinstance(v, np.ndarray) else v for name, v in vars(block).items()}
    return Block(**parts)


def broken(checks):
    """The checks, by name, whose limit stays broken for their delay."""
    found = {}
    for check in checks:
        over = np.greater(check.value, check.limit) if check.upper else np.less(check.value, check.limit)
        edges = np.flatnonzero(np.diff(np.concatenate(([0], np.broadcast_to(over, check.time_s.shape), [0]))))
        if np.any(check.time_s[edges[1::2] - 1] - check.time_s[edges[::2]] >= check.on_delay_s):
            found[check.name] = check
    return found


def limit_of(checks, name):
    return float(np.ravel(next(check for check in checks if check.name == name).limit)[-1])
