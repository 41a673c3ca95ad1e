"""The live monitor's signals and model, run over recorded logs."""

from monitor.replay.booker import Booker
from monitor.replay.result import Findings, LogSummary, Replay
from monitor.replay.run import replay

__all__ = ["Booker", "Findings", "LogSummary", "Replay", "replay"]
