"""Quality, unwrapping, formulas and alignment: timed readings in, blocks out."""

from monitor.signals.flow import SignalFlow
from monitor.signals.readings import Readings

__all__ = ["Readings", "SignalFlow"]
