"""The alert state machine. It has no I/O and no clock."""

from monitor.alerts.book import AlertBook, AlertKey, Condition, Scope, key_of
from monitor.alerts.health import health
from monitor.alerts.limits import Breach, Crossing, LimitWatch

__all__ = [
    "AlertBook",
    "AlertKey",
    "Breach",
    "Condition",
    "Crossing",
    "LimitWatch",
    "Scope",
    "health",
    "key_of",
]
