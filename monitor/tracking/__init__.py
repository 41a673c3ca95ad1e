"""Components over time: their counters, alerts, history and service actions."""

from monitor.tracking.plant import Plant
from monitor.tracking.tracker import Tracker

__all__ = ["Plant", "Tracker"]
