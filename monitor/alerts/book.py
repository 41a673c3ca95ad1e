"""The life of an alert, after ISA-18.2: raised, acknowledged, shelved, repeated and cleared."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, cast

from monitor.alerts.latest import latest_by_slot, slot_of
from monitor.messages import Alert, AlertEvent, AlertKind, Severity, format_time, parse_time

Scope = Literal["component", "device", "bus", "gateway"]

_RANK: dict[Severity, int] = {"warning": 0, "due": 1, "critical": 2}
# Samples reach the book late, but never by this much.
_SET_BACK_S = 3600.0


class AlertKey(NamedTuple):
    """Whose alert it is, and of what kind."""

    scope: Scope
    name: str
    kind: AlertKind


@dataclass(frozen=True)
class Condition:
    """Something that is wrong now. `components` are those that a device's or bus's fault affects."""

    severity: Severity
    message: str
    action: str
    components: tuple[str, ...] = ()


def key_of(alert: Alert) -> AlertKey:
    if "bus" in alert:
        return AlertKey("bus", alert["bus"], alert["kind"])
    if "device" in alert:
        return AlertKey("device", alert["device"], alert["kind"])
    return AlertKey("component" if alert["component"] else "gateway", alert["component"] or "", alert["kind"])


class AlertBook:
    """Every alert's latest transition. The owner states conditions as often as it likes; changes come out."""

    def __init__(self, gateway: str, latest: Iterable[Alert] = (), number: int = 0) -> None:
        self._gateway = gateway
        self.number = number
        self.latest: dict[AlertKey, Alert] = {key_of(alert): alert for alert in latest}
        self.transitions: list[Alert] = []
        self._shown = {slot: alert["active"] for slot, alert in latest_by_slot(self.latest.values()).items()}

    def active(self, key: AlertKey) -> Alert | None:
        alert = self.latest.get(key)
        return alert if alert and alert["active"] else None

    def is_hidden(self, key: AlertKey) -> bool:
        """Whether the last word for this alert's component and kind came from one that is not active."""
        return not self._shown[slot_of(self.latest[key])]

    def state(
        self, key: AlertKey, condition: Condition | None, now_s: float, *, reminder_s: float = 0
    ) -> None:
        """Say what holds now. While shelved, an alert may clear but neither return nor get worse."""
        last = self.latest.get(key)
        if condition is None:
            if last and last["active"]:
                self._emit(key, "cleared", now_s, active=False)
            return
        if last and last["active"] and condition.components:
            last = self._reassign(key, [*condition.components], now_s)
        age_s = now_s - parse_time(last["time"]) if last else 0.0
        # A clock that is set back must not stretch a shelf or put off the reminders.
        set_back = age_s < -_SET_BACK_S
        if last and last["shelved_until"] and now_s < parse_time(last["shelved_until"]) and not set_back:
            return
        news: dict[str, Any] = {
            "severity": condition.severity,
            "message": condition.message,
            "action": condition.action,
        }
        if last is None or not last["active"]:
            self._emit(key, "raised", now_s, **news, **self._opening(key, condition, now_s))
        elif last["severity"] != condition.severity:
            worse = _RANK[condition.severity] > _RANK[last["severity"]]
            acknowledged = last["acknowledged"] and not worse
            self._emit(key, "changed", now_s, **news, acknowledged=acknowledged, shelved_until=None)
        elif last["shelved_until"]:
            self._emit(key, "unshelved", now_s, **news, shelved_until=None)
        elif reminder_s and condition.severity != "warning" and (age_s >= reminder_s or set_back):
            self._emit(key, "reminder", now_s, **news)

    def _reassign(self, key: AlertKey, components: list[str], now_s: float) -> Alert:
        """A fault is filed under the first component that it affects, and ends there if that changes."""
        last = self.latest[key]
        if last["component"] != components[0]:
            self._emit(key, "cleared", now_s, active=False)
            self._emit(key, "raised", now_s, active=True, component=components[0], components=components)
        elif last.get("components") != components:
            self._emit(key, "changed", now_s, components=components)
        return self.latest[key]

    def acknowledge(self, key: AlertKey, now_s: float, *, acknowledged: bool = True) -> None:
        if self.latest[key]["acknowledged"] != acknowledged:
            self._emit(key, "acknowledged" if acknowledged else "changed", now_s, acknowledged=acknowledged)

    def shelve(self, key: AlertKey, until: str | None, now_s: float) -> None:
        """With no `until`, take the alert off the shelf."""
        if self.latest[key]["shelved_until"] != until:
            self._emit(key, "shelved" if until else "unshelved", now_s, shelved_until=until)

    def skip_ahead(self, now_s: float) -> None:
        """Number the waiting transitions, and all later ones, past any that a lost ledger could have used."""
        # In milliseconds, so that the clock outruns the jumps of a disk that fails again and again.
        self.number = max(self.number + 100_000, int(now_s * 1000))
        for alert in self.transitions:
            self.number += 1
            alert["id"] = f"{self._gateway}:{self.number}"

    def restate(self, key: AlertKey, now_s: float) -> None:
        """Send an alert again, because another one took its place on a retained topic."""
        self._emit(key, "reminder", now_s)

    def forget(self, key: AlertKey, now_s: float) -> None:
        """Clear an alert whose owner has left the config."""
        self.state(key, None, now_s)
        del self.latest[key]

    def rename(self, old: str, new: str, now_s: float) -> None:
        for key, alert in list(self.latest.items()):
            changes: dict[str, Any] = {"component": new} if alert["component"] == old else {}
            if old in alert.get("components", ()):
                changes["components"] = [new if name == old else name for name in alert["components"]]
            if key[:2] == ("component", old):
                del self.latest[key]
                self.latest[key._replace(name=new)] = alert
                self._emit(key._replace(name=new), "changed", now_s, **changes)
            elif changes:
                self._emit(key, "changed", now_s, **changes)

    def _opening(self, key: AlertKey, condition: Condition, now_s: float) -> dict[str, Any]:
        owner: dict[str, Any] = {"component": key.name or None}
        if condition.components:
            owner = {
                "component": condition.components[0],
                key.scope: key.name,
                "components": [*condition.components],
            }
        return {
            **owner,
            "active": True,
            "acknowledged": False,
            "shelved_until": None,
            "since": format_time(now_s),
        }

    def _emit(self, key: AlertKey, event: AlertEvent, now_s: float, **changes: Any) -> None:
        self.number += 1
        head = {"id": "", "component": None, "kind": key.kind, "event": event}
        stamp = {"id": f"{self._gateway}:{self.number}", "event": event, "time": format_time(now_s)}
        alert = cast(Alert, {**head, **self.latest.get(key, {}), **changes, **stamp})
        self.latest[key] = alert
        self._shown[slot_of(alert)] = alert["active"]
        self.transitions.append(alert)
