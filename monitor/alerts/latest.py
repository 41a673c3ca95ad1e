"""Which transition speaks for a component's alert of one kind."""

from collections.abc import Iterable

from monitor.messages import Alert, AlertKind

Slot = tuple[str | None, AlertKind]
"""A component, or None for the gateway, and a kind: what has one topic, or one set of metrics."""


def sequence(alert: Alert) -> int:
    """The transition's place among all of its gateway's."""
    return int(alert["id"].rpartition(":")[2])


def slot_of(alert: Alert) -> Slot:
    return alert["component"], alert["kind"]


def latest_by_slot(alerts: Iterable[Alert]) -> dict[Slot, Alert]:
    """Two devices' faults can share a slot."""
    return {slot_of(alert): alert for alert in sorted(alerts, key=sequence)}
