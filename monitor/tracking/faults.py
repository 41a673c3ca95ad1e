"""`sensor_fault` alerts: one for a device or bus, however many signals and components it blinds."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from monitor.alerts import AlertBook, AlertKey, Condition, Scope
from monitor.messages import Alert
from monitor.tracking.tracker import Tracker


class SensorFault(NamedTuple):
    """A lasting fault. That of a formula has the scope of a component, and the signal's name."""

    scope: Scope
    name: str
    components: tuple[str, ...]
    message: str
    action: str


class FaultWatch:
    """A fault ends with good readings. One that has come back within `off_delay` must stay away that long."""

    def __init__(self, book: AlertBook) -> None:
        self._book = book
        self._seen_s: dict[AlertKey, float] = {}
        self._flapping: set[AlertKey] = set()

    def state(
        self,
        faults: Iterable[SensorFault],
        undecided: Collection[str],
        trackers: Mapping[str, Tracker],
        now_s: float,
    ) -> None:
        """`undecided` are the components whose signals are not yet known to be either good or faulty."""

        def in_service(names: Iterable[str]) -> tuple[str, ...]:
            return tuple(
                name for name in names if name in trackers and not trackers[name].past.out_of_service
            )

        def seen_lately(key: AlertKey, names: tuple[str, ...]) -> bool:
            off_delay_s = trackers[names[0]].component.alerting.off_delay
            return key in self._seen_s and abs(now_s - self._seen_s[key]) < off_delay_s

        book, holding = self._book, {}
        for fault in faults:
            if names := in_service(fault.components):
                owner = names[0] if fault.scope == "component" else fault.name
                key = AlertKey(fault.scope, owner, "sensor_fault")
                if not book.active(key) and seen_lately(key, names):
                    self._flapping.add(key)
                self._seen_s[key] = now_s
                holding[key] = Condition("critical", fault.message, fault.action, names)
        for key, alert in self._alerts().items():
            if key in holding or not alert["active"]:
                continue
            names = in_service(alert.get("components", ()))
            in_doubt = any(name in undecided for name in names)
            if key.scope == "component" and names[:1] != (key.name,):
                names = ()
            if names and (in_doubt or (key in self._flapping and seen_lately(key, names))):
                holding[key] = Condition("critical", alert["message"], alert["action"], names)
            else:
                self._flapping.discard(key)
                book.state(key, None, now_s)
        for key, condition in holding.items():
            reminder_s = trackers[condition.components[0]].component.alerting.reminder_interval
            book.state(key, condition, now_s, reminder_s=reminder_s)
        self._uncover(now_s)

    def _alerts(self) -> dict[AlertKey, Alert]:
        return {key: alert for key, alert in self._book.latest.items() if key.kind == "sensor_fault"}

    def _uncover(self, now_s: float) -> None:
        """Two devices' faults can share a retained topic, where an ended one must not hide the other."""
        for key, alert in self._alerts().items():
            if alert["active"] and self._book.is_hidden(key):
                self._book.restate(key, now_s)
