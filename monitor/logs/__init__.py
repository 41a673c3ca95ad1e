"""Recorded files as chunks of timed readings.

`source` gives a file's lines, `sections` its rows of data by their `layout`, and `series` their times and
values. `timeline` puts those in order, and `log` hands them out.
"""

from monitor.logs.log import Chunk, Log, columns_for, open_log
from monitor.logs.options import Column, LogOptions
from monitor.logs.tally import Tally

__all__ = ["Chunk", "Column", "Log", "LogOptions", "Tally", "columns_for", "open_log"]
