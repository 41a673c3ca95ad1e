"""`sensor_fault` alerts: one for a device or bus, however many signals and components it blinds."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from monitor.alerts import AlertBook, AlertKey, Condition
from monitor.tracking.tracker import Tracker


class SensorFault(NamedTuple):
    """A lasting fault. Its scope is a component when a formula fails on good readings."""

    scope: Literal["device", "bus", "component"]
    name: str
    components: tuple[str, ...]
    message: str
    action: str


def state_faults(
    book: AlertBook, faults: Iterable[SensorFault], trackers: Mapping[str, Tracker], now_s: float
) -> None:
    holding = {}
    for fault in faults:
        affected = [trackers[name] for name in fault.components if name in trackers]
        if affected := [tracker for tracker in affected if not tracker.past.out_of_service]:
            holding[AlertKey(fault.scope, fault.name, "sensor_fault")] = fault, affected
    ended = [
        key for key in book.latest if key.kind == "sensor_fault" and key not in holding and book.active(key)
    ]
    for key in ended:
        book.state(key, None, now_s)
    vacated = {book.latest[key]["component"] for key in ended}
    for key, (fault, affected) in holding.items():
        if (alert := book.active(key)) and alert["component"] in vacated:
            book.restate(key, now_s)
        names = () if fault.scope == "component" else tuple(tracker.name for tracker in affected)
        condition = Condition("critical", fault.message, fault.action, names)
        book.state(key, condition, now_s, reminder_s=affected[0].component.alerting.reminder_interval)
