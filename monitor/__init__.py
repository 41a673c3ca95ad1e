"""The monitor: from timed readings to counters, alerts and their outputs."""
