"""Whether the poll rates are fast enough for the motion, before any of it has been seen."""

from collections.abc import Iterator, Mapping

from catalog import TelescopicRail
from monitor.config import Component, Config
from monitor.life import Model

_SAMPLES_A_STROKE = 20


def sampling_warnings(config: Config, rates_hz: Mapping[str, float]) -> Iterator[str]:
    """`rates_hz` is what each device can expect on its bus."""
    for component in config.components.values():
        source = component.inputs.get("position", component.inputs.get("speed"))
        if not isinstance(source, str):
            continue
        signal = config.signals[source]
        devices = {device for name in config.upstream(source) if (device := config.signals[name].device)}
        rate_hz = min((rates_hz[device] for device in devices if device in rates_hz), default=None)
        is_position = "position" in component.inputs
        stated = signal.max_rate * signal.unit.factor if is_position and signal.max_rate else None
        rated = _top_speed(component)
        if rate_hz is None or not (speeds := [speed for speed in (stated, rated) if speed]):
            continue
        wrap = (signal.wrap or signal.integer_span or 0) * signal.unit.factor
        if is_position and wrap and (needed_hz := 2 * speeds[0] / wrap) > rate_hz:
            yield (
                f"signal.{source}: at {'max_rate' if stated else 'the top speed'} it moves more than half "
                f"its wrap between two polls, and travel would be lost. It needs {needed_hz:.0f} polls a "
                f"second, not {rate_hz:.3g}. Poll faster, use a speed or a multi-turn position, or give the "
                "real top speed as max_rate"
            )
        if (stroke_m := _stroke_m(component)) and (
            samples := rate_hz * stroke_m / min(speeds)
        ) < _SAMPLES_A_STROKE:
            yield (
                f"component.{component.name}: the poll rate is too slow for the motion. A stroke of "
                f"{stroke_m * 1000:.0f} mm at {min(speeds):.3g} m/s gets {samples:.3g} samples, and "
                f"{_SAMPLES_A_STROKE} are advised. Poll faster, or use the drive's own counter as `travel`"
            )


def _top_speed(component: Component) -> float | None:
    """In the motion's base unit a second."""
    limits = Model(component.part, component.settings).present()
    return limits.max_speed_m_s or (limits.max_speed_rpm and limits.max_speed_rpm / 60)


def _stroke_m(component: Component) -> float | None:
    if component.settings.stroke_m is None and isinstance(component.part, TelescopicRail):
        return component.part.stroke_mm and component.part.stroke_mm / 1000
    return component.settings.stroke_m
