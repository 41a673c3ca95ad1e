"""Which of a block's time was observed, and where its motion readings follow on from one another."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.life.block import Array
from monitor.life.deadband import Indices
from monitor.life.windows import Mask, joined

# Pieces of this many samples stay in the processor's cache.
_PIECE = 16384
# A step of exactly the longest allowed must be no gap, whatever the rounding.
_MARGIN = 1 + 1e-9


class Piece(NamedTuple):
    """Good samples in a row. After a gap, `anchor` is the sample before them, from which motion counts."""

    anchor: int | None
    samples: slice | Indices
    duration_s: Array


class Coverage(NamedTuple):
    observed_s: float
    unobserved_s: float
    bridged_s: float


@dataclass
class Timeline:
    newest_s: float | None = None
    newest_good_s: float | None = None

    def split(self, time_s: Array, good: Mask | None, max_gap_s: float) -> tuple[list[Piece], Coverage]:
        """`good` marks the good motion readings, or is None if they all are.

        The step up to a bad reading is unobserved. If the good readings around it are no gap apart, the
        motion between them still counts, and that time is bridged.
        """
        times_s = joined(time_s[0] if self.newest_s is None else self.newest_s, time_s)
        step_s = times_s[1:] - times_s[:-1]
        if not step_s.min() >= 0:
            raise ValueError("time_s must not go back; call interrupt() where a timeline starts again")
        elapsed_s = float(times_s[-1] - times_s[0])
        kept, duration_s = None, step_s
        if good is not None or self.newest_good_s != self.newest_s or self.newest_s is None:
            kept = None if good is None else good.nonzero()[0]
            step_s = step_s if kept is None else step_s[kept]
            start_s = -np.inf if self.newest_good_s is None else self.newest_good_s
            times_s = joined(start_s, time_s if kept is None else time_s[kept])
            duration_s = times_s[1:] - times_s[:-1]
        self.newest_s = float(time_s[-1])
        if not len(duration_s):
            return [], Coverage(0.0, elapsed_s, 0.0)
        self.newest_good_s = float(times_s[-1])

        is_gap = duration_s > min(max_gap_s * _MARGIN, 1e300)
        gaps: list[int] = is_gap.nonzero()[0].tolist()
        if duration_s is step_s and not gaps:
            coverage = Coverage(elapsed_s, 0.0, 0.0)
        else:
            observed_s = float(step_s[~is_gap].sum())
            bridged_s = float((duration_s - step_s)[~is_gap].sum())
            unobserved_s = float(step_s[is_gap].sum()) if kept is None else max(elapsed_s - observed_s, 0.0)
            coverage = Coverage(observed_s, unobserved_s, bridged_s)
        return _pieces(duration_s, gaps, kept), coverage


def _pieces(duration_s: Array, gaps: list[int], kept: Indices | None) -> list[Piece]:
    pieces = []
    for gap, end in zip([-1, *gaps], [*gaps, len(duration_s)], strict=True):
        anchor = None if gap < 0 else gap if kept is None else int(kept[gap])
        for start in range(gap + 1, max(end, gap + 2), _PIECE):
            steps = slice(start, min(start + _PIECE, end))
            pieces.append(Piece(anchor, steps if kept is None else kept[steps], duration_s[steps]))
            anchor = None
    return pieces
