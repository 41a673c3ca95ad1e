"""The long-running process: it wires the drivers to the plant, the ledger and the outputs."""

from monitor.runtime.monitor import Monitor

__all__ = ["Monitor"]
